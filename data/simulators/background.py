"""What every simulator needs: noise sources, and a scalp over which to spread them.

Positions are (right, front) on a flat map of the head: Cz at the origin, and Fpz, T8, Oz, T7 on the unit
circle.
"""

import re
from collections.abc import Callable, Sequence

import numpy as np
import scipy

from ..dataset import Dataset
from ..errors import InputError, unknown
from ..recording import Recording

_ROWS = {"N": 5, "FP": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0}
_ROWS |= {"CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4, "I": -5}
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def simulated(
    n_subjects: int, classes: tuple[str, ...], record: Callable[[str], list[Recording]], *, null: bool
) -> Dataset:
    """Subjects count from 1, and `record` makes one's recordings."""
    subjects = tuple(str(number + 1) for number in range(n_subjects))

    def load(subject: str) -> list[Recording]:
        if subject not in subjects:
            raise unknown("subject", subject, subjects)
        return record(subject)

    name = "simulated-null" if null else "simulated"
    return Dataset(name=name, subjects=subjects, classes=classes, load=load, simulated=True)


def pink_noise(rng: np.random.Generator, n_sources: int, n_samples: int, sfreq: float) -> np.ndarray:
    """(sources, samples) of unit variance, whose power falls as 1/f above 0.5 Hz and is level below."""
    return _shaped_noise(rng, n_sources, n_samples, sfreq, lambda f: np.maximum(f, 0.5) ** -0.5)


def rhythm(
    rng: np.random.Generator, n_sources: int, n_samples: int, sfreq: float, *, peak: float, width: float
) -> np.ndarray:
    """(sources, samples) of unit variance that wax and wane: noise in a bell of `peak` ± `width` Hz."""
    return _shaped_noise(rng, n_sources, n_samples, sfreq, lambda f: np.exp(-(((f - peak) / width) ** 2) / 4))


def _shaped_noise(
    rng: np.random.Generator,
    n_sources: int,
    n_samples: int,
    sfreq: float,
    amplitude: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    length = scipy.fft.next_fast_len(n_samples, real=True)
    gains = amplitude(scipy.fft.rfftfreq(length, 1 / sfreq)).astype(np.float32)
    gains[0] = 0
    spectrum = rng.standard_normal((n_sources, 2 * len(gains)), np.float32).view(np.complex64)
    noise = scipy.fft.irfft(spectrum * gains, length)[:, :n_samples]
    return noise / noise.std(axis=1, keepdims=True)


def scalp_positions(channels: Sequence[str]) -> np.ndarray:
    """(channels, 2): roughly where electrodes with these 10-10 names lie. Case does not matter."""
    return np.array([_position(name) for name in channels])


def _position(name: str) -> np.ndarray:
    match = re.fullmatch(r"([A-Z]+)(Z|[1-9]|10)", _OLD_NAMES.get(name.upper(), name.upper()))
    if not match or match[1] not in _ROWS:
        raise InputError(f"Cannot simulate channel {name!r}. Use 10-10 names, such as C3, FCz or PO8.")
    row = _ROWS[match[1]]
    number = 0 if match[2] == "Z" else int(match[2])
    # A row runs from the midline to the unit circle in four steps; Fp and O get there in one.
    outwards = (number + 1) // 2 / (4 if abs(row) < 4 else 1)
    angle = np.radians(18 * np.clip(row, -4, 4))
    midline = np.array([0, row / 4])
    rim = np.array([(-1) ** number * np.cos(angle), np.sin(angle)]) * max(1, abs(row) / 4)
    return midline + outwards * (rim - midline) if outwards <= 1 else outwards * rim


def even_net(n_channels: int, radius: float) -> np.ndarray:
    """(channels, 2): electrodes spread evenly over the head, as a sunflower's seeds are."""
    steps = np.arange(n_channels)[:, None]
    angle = steps * np.pi * (3 - np.sqrt(5))
    return radius * np.sqrt((steps + 0.5) / n_channels) * np.hstack([np.cos(angle), np.sin(angle)])


def scalp_patterns(positions: np.ndarray, centres: np.ndarray, width: float = 0.35) -> np.ndarray:
    """(channels, sources): 1 above each of `centres` (sources, 2), with the long tail of a radial dipole."""
    squared_distance = ((positions[:, None] - centres) ** 2).sum(axis=-1)
    return ((1 + squared_distance / width**2) ** -1.5).astype(np.float32)


def smooth_mixing(rng: np.random.Generator, positions: np.ndarray, n_sources: int) -> np.ndarray:
    """(channels, sources) for sources strewn over the head; unit sources give channels of unit variance."""
    radius = 1.2 * np.sqrt(rng.random(n_sources))
    angle = rng.uniform(0, 2 * np.pi, n_sources)
    centres = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    mixing = scalp_patterns(positions, centres, width=0.5)
    return mixing / np.linalg.norm(mixing, axis=1, keepdims=True)
