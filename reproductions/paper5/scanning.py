"""Fig. 15: a classifier of windows, slid over a whole recording."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...data.markers.marker import BLINK, CLASSES, GLOBAL, REST
from ...data.recording import Event, Recording
from ...decoders.marker.candidates import runs
from ...decoders.marker.marking import live_stretches
from .settings import ArtifactData
from .windows import fft_filter, window_labels

_STEPS = 16  # in which a window moves by its own length
_EDGE = 2  # steps at either end of a window, where it may see too little of an artifact to know it


def slid_windows(settings: ArtifactData, recording: Recording) -> list[np.ndarray]:
    """For each live stretch that holds a window, the first sample of each."""
    length, hop = _length_and_hop(settings, recording)
    stretches = (np.arange(start, stop - length + 1, hop) for start, stop in live_stretches(recording))
    return [firsts for firsts in stretches if len(firsts)]


def classify_windows(
    classify: Callable[[np.ndarray], np.ndarray], settings: ArtifactData, recording: Recording
) -> list[np.ndarray]:
    """The class of each of the `slid_windows`. `classify` maps (windows, 1, samples) to probabilities."""
    length, hop = _length_and_hop(settings, recording)
    classes = []
    for start, stop in live_stretches(recording):
        if stop - start >= length:
            x = fft_filter(recording.signal[0, start:stop], recording.sfreq, settings.low, settings.high)
            classes.append(classify(sliding_window_view(x, length)[::hop, None]).argmax(axis=1))
    return classes


def label_windows(marks: Sequence[Event], settings: ArtifactData, recording: Recording) -> list[np.ndarray]:
    """The class that `marks` give each of the `slid_windows`."""
    length, _ = _length_and_hop(settings, recording)
    return [window_labels(marks, firsts, length) for firsts in slid_windows(settings, recording)]


def marks_of(classes: list[np.ndarray], settings: ArtifactData, recording: Recording) -> list[Event]:
    """A window says only that it holds an artifact somewhere.

    So a moment is marked when every window that has it well inside says so, and blinks that are closer than
    a window's length become one mark.
    """
    length, hop = _length_and_hop(settings, recording)
    marks = []
    for firsts, own in zip(slid_windows(settings, recording), classes, strict=True):
        for name, first, last in _agreed(own, length // hop):
            marks.append(Event(int(firsts[0]) + first * hop, name, (last - first) * hop))
    return sorted(marks)


def count_window_hits(classes: list[np.ndarray], settings: ArtifactData, recording: Recording) -> np.ndarray:
    """Of the `slid_windows`: those rightly called a blink, all that were called one, and all that hold one.

    A perfect classifier of windows is perfect here, which it cannot be by its marks. Windows with a global
    artifact are left out, since a detector of blinks has no word for them.
    """
    counts = np.zeros(3, int)
    for claimed, actual in zip(classes, label_windows(recording.events, settings, recording), strict=True):
        clean = actual != CLASSES.index(GLOBAL)
        called = claimed[clean] == CLASSES.index(BLINK)
        holding = actual[clean] == CLASSES.index(BLINK)
        counts += [np.sum(called & holding), called.sum(), holding.sum()]
    return counts


def window_f1(counts: np.ndarray) -> float:
    """It is 1 where there was no blink and none was claimed."""
    hits, called, holding = counts.tolist()
    return 2 * hits / (called + holding) if called + holding else 1.0


def _length_and_hop(settings: ArtifactData, recording: Recording) -> tuple[int, int]:
    length = round(settings.window * recording.sfreq)
    return length, max(length // _STEPS, 1)


def _agreed(classes: np.ndarray, steps: int) -> list[tuple[str, int, int]]:
    """Name, first step and end of each artifact, from the class of the window that starts at each step."""
    padded = np.pad(classes, steps - 1 - _EDGE, mode="edge")
    covering = sliding_window_view(padded, steps - 2 * _EDGE)  # a row for each step
    is_global = (covering == CLASSES.index(GLOBAL)).all(axis=1)
    is_blink = (covering != CLASSES.index(REST)).all(axis=1) & (covering == CLASSES.index(BLINK)).any(axis=1)
    return [(name, *run) for name, mask in ((BLINK, is_blink), (GLOBAL, is_global)) for run in runs(mask)]
