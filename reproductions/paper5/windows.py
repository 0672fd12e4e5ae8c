"""Section IV: the FFT filter, windows of three classes, and blink augmentation."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ...data.markers.marker import BLINK, CLASSES, GLOBAL, REST
from ...data.recording import Event


class Window(NamedTuple):
    first: int  # sample
    artifact: Event | None  # the one that it was formed for


def fft_filter(x: np.ndarray, sfreq: float, low: float, high: float) -> np.ndarray:
    """Zero every frequency outside `low` to `high` Hz, over the last axis.

    The cosine transform is the FFT of the signal joined to its mirror image. The plain FFT would join the
    two ends of a drifting signal, and ring at the jump.
    """
    frequencies = np.arange(x.shape[-1]) * sfreq / (2 * x.shape[-1])
    return scipy.fft.idct(
        scipy.fft.dct(np.asarray(x, np.float64)) * ((low <= frequencies) & (frequencies <= high))
    )


def spectrogram_frames(sfreq: float, n_samples: int) -> tuple[int, int]:
    """The samples in a frame (half a second), and between frames."""
    frame = max(min(round(sfreq / 2), n_samples // 2), 2)
    return frame, max(frame // 8, 1)


def form_windows(artifacts: Sequence[Event], n_samples: int, length: int, rest_ratio: float) -> list[Window]:
    """The paper's `prepare_data`, for one unbroken stretch. The result depends on the arguments alone."""
    if n_samples < length:
        return []
    rng = np.random.default_rng([n_samples, *(artifact.sample for artifact in artifacts)])
    placed: list[Window] = []
    for artifact in artifacts:
        if artifact.name == BLINK:
            placed.append(Window(place_blink(artifact, n_samples, length, rng), artifact))
        else:
            firsts = range(artifact.sample, artifact.sample + artifact.length, length)
            placed += [Window(min(first, n_samples - length), artifact) for first in firsts]
    quiet = [
        first
        for start, stop in rests(artifacts, n_samples)
        for first in range(start, stop - length + 1, length)
    ]
    placed += [
        Window(int(first), None) for first in rng.permutation(quiet)[: round(rest_ratio * len(placed))]
    ]
    return sorted(placed, key=lambda window: window.first)


def place_blink(blink: Event, n_samples: int, length: int, rng: np.random.Generator) -> int:
    """The first sample of a window that holds the whole blink (or lies inside it), at random."""
    bounds = np.clip(sorted((blink.sample + blink.length - length, blink.sample)), 0, n_samples - length)
    return int(rng.integers(bounds[0], bounds[1], endpoint=True))


def window_labels(artifacts: Sequence[Event], firsts: np.ndarray, length: int) -> np.ndarray:
    """A global artifact if the window touches one, else a blink if it touches one, else rest."""
    labels = np.full(firsts.shape, CLASSES.index(REST))
    for name in (BLINK, GLOBAL):
        starts = np.sort([one.sample for one in artifacts if one.name == name])
        stops = np.sort([one.sample + one.length for one in artifacts if one.name == name])
        labels[starts.searchsorted(firsts + length) > stops.searchsorted(firsts, "right")] = CLASSES.index(
            name
        )
    return labels


def rests(artifacts: Sequence[Event], n_samples: int) -> Iterator[tuple[int, int]]:
    """[start, stop) of each span between artifacts."""
    start = 0
    for artifact in sorted([*artifacts, Event(n_samples, REST)]):
        if artifact.sample > start:
            yield start, artifact.sample
        start = max(start, artifact.sample + artifact.length)
