"""From the network's probabilities to candidates for marks, each with a belief that it is an artifact."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from ...data.markers.marker import BLINK, GLOBAL
from ...data.recording import Event

SHORTEST, _LONGEST_BLINK, _SHORTEST_GLOBAL = 0.1, 1.8, 0.5  # seconds
_FAINTEST = 0.03  # the probability at which a candidate begins
_VALLEY = 0.2  # a dip this deep in the probability parts two artifacts
_SURE, _ENOUGH = 0.9, 5  # so many blinks of this belief teach the recording's own shape
_SHAPE_TIMES = np.linspace(-0.4, 0.5, 19)  # the edges of a shape's bins, in seconds from a mark's middle


class Candidate(NamedTuple):
    event: Event
    belief: float


def believed(candidates: Sequence[Candidate], sensitivity: float = 0.5) -> list[Event]:
    return [one.event for one in candidates if one.belief > 1 - sensitivity]


def doubtful(candidates: Sequence[Candidate], sensitivity: float) -> int:
    """How many blinks have odds within a factor of three of the threshold."""
    beliefs = np.array([one.belief for one in candidates if one.event.name == BLINK])
    return int(np.sum(np.abs(scipy.special.logit(beliefs) + scipy.special.logit(sensitivity)) < np.log(3)))


def runs(mask: np.ndarray, least: int = 1) -> list[tuple[int, int]]:
    """[start, stop) of each run of `least` or more true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop) for start, stop in edges[edges[:, 1] - edges[:, 0] >= least].tolist()]


def intervals(output: np.ndarray, rate: int) -> Iterator[tuple[str, int, int, float]]:
    """Name, first step, end and belief of each candidate in (steps, classes), at `rate` steps a second."""
    least = round(SHORTEST * rate)
    artifact = 1 - output[:, 0]
    steady = scipy.ndimage.uniform_filter1d(artifact, least)
    for begin, end in runs(artifact > _FAINTEST, least):
        valleys = begin + scipy.signal.find_peaks(-artifact[begin:end], prominence=_VALLEY)[0]
        for first, last in pairwise([begin, *valleys.tolist(), end]):
            core = first + np.flatnonzero(artifact[first:last] > artifact[first:last].max() / 2)
            start = int(core[0])
            stop = int(core[-1]) + 1
            _, blink, other = output[start:stop].T
            if stop - start > _LONGEST_BLINK * rate:
                masks = {BLINK: blink > other, GLOBAL: blink <= other}
                parts = [
                    (name, start + a, start + b) for name in masks for a, b in runs(masks[name], 2 * least)
                ]
            else:
                parts = [(BLINK if blink.sum() > other.sum() else GLOBAL, start, stop)] * (
                    stop - start >= least
                )
            for name, a, b in parts:
                # A global artifact must be sure throughout, and a brief one is doubted.
                lasting = artifact[a:b].mean() ** 3 * min(1, (b - a) / (_SHORTEST_GLOBAL * rate)) ** 2
                yield name, a, b, float(steady[a:b].max() if name == BLINK else lasting)


def by_own_shape(candidates: Sequence[Candidate], signal: np.ndarray, sfreq: float) -> list[Candidate]:
    """Blinks gain belief if they look like the recording's surest ones, and lose it if they are far smaller.

    The network sees a few seconds at a time, so it cannot know how this person blinks. For the same reason
    it takes a slow blinker's blinks for closed eyes, which here become blinks again.
    """
    events = [one.event for one in candidates]
    beliefs = np.array([one.belief for one in candidates])
    blinks = np.array([event.name == BLINK for event in events], bool)
    if np.sum(sure := blinks & (beliefs > _SURE)) < _ENOUGH:
        return list(candidates)
    shapes = np.array([_shape(signal, sfreq, event) for event in events])
    usual = np.median(shapes[sure], axis=0)
    norms = np.linalg.norm(shapes, axis=1).clip(1e-300)
    likeness = shapes @ usual / norms / np.linalg.norm(usual).clip(1e-300)
    size = norms * likeness.clip(0.5) / np.median(norms[sure])
    lengths = np.array([event.length for event in events])
    mistaken = (likeness > 0.8) & (lengths < 1.6 * np.median(lengths[sure]))
    change = np.interp(likeness, (0.5, 0.9), (-1, 1.5)) + np.interp(size, (0.25, 0.55), (-5, 0))
    revised = scipy.special.expit(scipy.special.logit(beliefs.clip(1e-3, 1 - 1e-3)) + change)
    return [
        Candidate(one.event._replace(name=BLINK), float(belief)) if blink else one
        for one, belief, blink in zip(candidates, revised, blinks | mistaken, strict=True)
    ]


def _shape(signal: np.ndarray, sfreq: float, event: Event) -> np.ndarray:
    """The signal's means in bins around the mark, less their own mean. Bins tame muscle noise and hum."""
    edges = np.rint(event.sample + event.length / 2 + _SHAPE_TIMES * sfreq).astype(int)
    window = signal[np.arange(edges[0], edges[-1] + 1).clip(0, len(signal) - 1)].astype(np.float64)
    sums = np.cumsum(np.nan_to_num(window - signal[event.sample], posinf=0, neginf=0))[edges - edges[0]]
    means = np.diff(sums) / np.diff(edges).clip(1)
    return means - means.mean()
