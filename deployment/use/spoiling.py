"""The parts of a trial, and how one is spoiled: it is taken from another trial.

That ends its link to the label, and leaves its size and spectrum as a model knows them.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...data.trials import Trials

_BAND_EDGES = (4.0, 8.0, 13.0, 20.0, 30.0, 45.0, 70.0)  # Hz
_STRETCHES = (0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 5.0)  # seconds
_MOST_STRETCHES = 10


class Part(NamedTuple):
    kind: str  # channel, band or time
    name: str
    span: tuple[float, float]  # in Hz or in seconds after the event; a channel's place in the order
    of: Callable[[np.ndarray], np.ndarray]  # (trials, channels, samples) -> that share of them

    def spoiled(self, x: np.ndarray, donors: np.ndarray) -> np.ndarray:
        """Trial i gets this part from trial `donors[i]`."""
        return x + self.of(x[donors] - x)


def parts_of(trials: Trials, high: float, tmax: float) -> list[Part]:
    """Beyond the decoder's `high` and `tmax`, a trial is not divided further."""
    return [*_channels(trials), *_bands(trials, high), *_stretches(trials, tmax)]


def _channels(trials: Trials) -> Iterator[Part]:
    for index, name in enumerate(trials.channels):
        inside = np.arange(len(trials.channels)) == index
        yield Part("channel", name, (index, index + 1), partial(np.multiply, inside[:, None]))


def _bands(trials: Trials, high: float) -> Iterator[Part]:
    highest = trials.sfreq / 2
    inner = [edge for edge in _BAND_EDGES if edge < min(high, highest)]
    length = trials.x.shape[2]
    band_of = np.digitize(np.arange(length) * trials.sfreq / (2 * length), inner)
    for index, (start, stop) in enumerate(pairwise([0, *inner, highest])):
        yield Part("band", f"{start:g} to {stop:g} Hz", (start, stop), partial(_waves, band_of == index))


def _waves(inside: np.ndarray, x: np.ndarray) -> np.ndarray:
    return fft.idct(fft.dct(x) * inside)


def _stretches(trials: Trials, tmax: float) -> Iterator[Part]:
    seconds = tmax - trials.tmin
    fitting = [one for one in _STRETCHES if seconds / one <= _MOST_STRETCHES and one * trials.sfreq >= 2]
    step = min(fitting, default=seconds / _MOST_STRETCHES)
    multiples = range(math.ceil(trials.tmin / step + 0.4), math.floor(tmax / step - 0.4) + 1)
    inner = [round(multiple * step, 6) for multiple in multiples]
    times = trials.tmin + np.arange(trials.x.shape[2]) / trials.sfreq
    stretch_of = np.digitize(times + 1e-9, inner)
    for index, (start, stop) in enumerate(pairwise([trials.tmin, *inner, tmax])):
        name = f"{round(start, 3):g} to {round(stop, 3):g} s"
        yield Part("time", name, (start, stop), partial(np.multiply, stretch_of == index))
