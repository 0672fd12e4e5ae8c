"""A value for each electrode, drawn on the head."""

from collections.abc import Sequence

import mne
import numpy as np
from matplotlib.axes import Axes

_LEAST_FOR_A_MAP = 8  # with fewer electrodes, a map would be nearly all interpolation


def draw_scalp(axes: Axes, values: np.ndarray, channels: Sequence[str], label: str) -> None:
    """A map where the channels have standard positions, else one bar each."""
    montage = mne.channels.make_standard_montage("easycap-M1")
    standard = {name.lower(): name for name in montage.ch_names}
    placed = {standard[name.lower()]: i for i, name in enumerate(channels) if name.lower() in standard}
    if len(placed) < 3:
        axes.bar(range(len(channels)), values, tick_label=list(channels) if len(channels) <= 24 else None)
        axes.set(xlabel="Channel", ylabel=label)
        return
    info = mne.create_info(list(placed), 1.0, "eeg")
    info.set_montage(montage)
    sparse = len(placed) < _LEAST_FOR_A_MAP
    image, _ = mne.viz.plot_topomap(
        values[list(placed.values())],
        info,
        axes=axes,
        names=list(placed) if sparse else None,
        image_interp="nearest" if sparse else "cubic",
        extrapolate="head" if sparse else "local",
        cmap="cividis",
        contours=0,
        vlim=(values.min(), values.max() + 1e-9),
        show=False,
    )
    for name in axes.texts:
        name.set(fontsize=8, bbox={"facecolor": "white", "edgecolor": "none", "pad": 1})
    axes.figure.colorbar(image, ax=axes, label=label, shrink=0.7)
