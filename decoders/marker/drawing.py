"""A signal with its marks: blinks green, and global artifacts red and hatched."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...data.files import atomic
from ...data.markers.marker import BLINK, CLASSES, GLOBAL
from ...data.recording import Event, Recording
from .marking import as_rows

# Okabe and Ito's green and red, which most colour-blind readers can tell apart; the hatching serves the rest.
_LOOKS: dict[str, dict[str, Any]] = {
    BLINK: {"facecolor": "#009E7360", "label": "Blink"},
    GLOBAL: {"facecolor": "#D5301050", "edgecolor": "#D53010", "hatch": "//", "label": "Global artifact"},
}
_ROW_SECONDS = 30
_MOST_ROWS = 12
_MOST_COLUMNS = 3000


def draw_marked(axes: Axes, time: np.ndarray, signal: np.ndarray, marks: np.ndarray) -> None:
    """`marks` are rows of start, stop and class."""
    axes.plot(time, signal, color="black", linewidth=0.6)
    for name, look in _LOOKS.items():
        shown = marks[
            (marks[:, 2] == CLASSES.index(name)) & (marks[:, 1] > time[0]) & (marks[:, 0] < time[-1])
        ]
        spans = [(start, stop - start) for start, stop, _ in shown]
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), linewidth=0, **look)
    axes.set_xlim(time[0], time[-1])


def add_legend(drawing: Figure) -> None:
    handles = [Patch(linewidth=0, **look) for look in _LOOKS.values()]
    drawing.legend(handles=handles, loc="outside lower right", ncols=2, frameon=False)


def save_overview(path: Path, recording: Recording, marks: Sequence[Event]) -> None:
    """The whole first channel, row below row. Rows are 30 s long, or longer where 12 would not do."""
    signal = recording.signal[0]
    sfreq = recording.sfreq
    rows = as_rows(marks, recording.sfreq)
    n_rows = min(math.ceil(len(signal) / sfreq / _ROW_SECONDS), _MOST_ROWS)
    drawing = Figure((14, 1.3 * n_rows + 1.2), layout="constrained")
    edges = np.linspace(0, len(signal), n_rows + 1).astype(int)
    for axes, start, stop in zip(
        drawing.subplots(n_rows, squeeze=False).flat, edges, edges[1:], strict=False
    ):
        # Each column's least and greatest value, so that no peak is lost however long the row.
        columns = np.arange(start, stop, math.ceil((stop - start) / _MOST_COLUMNS))
        extremes = [extreme.reduceat(signal[:stop], columns) for extreme in (np.fmin, np.fmax)]
        draw_marked(axes, np.repeat(columns / sfreq, 2), np.stack(extremes, axis=1).ravel(), rows)
        axes.ticklabel_format(useOffset=False)
    axes.set_xlabel("Time (s)")
    drawing.supylabel(f"{recording.channels[0]} (µV)", parse_math=False, fontsize="medium")
    drawing.suptitle(f"{recording.name}, model-labelled", parse_math=False)
    add_legend(drawing)
    with atomic(path) as scratch:
        drawing.savefig(scratch, dpi=120)
