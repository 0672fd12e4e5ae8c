"""What kind of experiment some recordings hold, so that defaults can suit it."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..data.dataset import Dataset
from ..data.errors import InputError
from ..data.recording import Recording

RARE = 0.3  # of two classes, one with less than this share of the trials is rare
_BRISK_SECONDS, _SHORT_SECONDS = 3.0, 1.5  # imagery has slower cues and longer trials than these


@dataclass(frozen=True)
class Paradigm:
    evoked: bool  # brief responses to stimuli, and not seconds of imagery
    evidence: str  # why, as a clause
    span: tuple[float, float]  # what a trial can take, in seconds after its event
    sfreq: float
    channels: tuple[str, ...]
    sessions: int
    rarest: int  # the number of trials in the smallest class
    is_fixed: bool = False  # the data set gives `span` as the window to use

    @classmethod
    def of(
        cls, recordings: Sequence[Recording], classes: Sequence[str], evoked: bool | None = None
    ) -> "Paradigm":
        """From one subject's recordings. It counts the classes' trials, but reads no signal."""
        first = recordings[0]
        counts = Counter(e.name for one in recordings for e in one.events if e.name in classes)
        if not counts:
            raise InputError(f"{first.name}: no event is one of {', '.join(classes)}. Check the classes.")
        timings = np.concatenate([_timing(one, classes) for one in recordings])
        start, stop, spacing, length = (float(np.median(column)) for column in timings.T)
        rarest = min(counts[name] for name in classes)
        if evoked is not None:
            evidence = "the data set says so"
        elif len(classes) == 2 and rarest < RARE * counts.total():
            evoked = True
            evidence = f"one of the two classes has only {rarest / counts.total():.0%} of the trials"
        elif first.precut or np.isinf(spacing):
            evoked = stop - start <= _SHORT_SECONDS
            evidence = f"a trial lasts {stop - start:.1f} s"
        else:
            evoked = spacing < _BRISK_SECONDS
            evidence = f"events come {spacing:.1f} s apart"
        if not evoked and not first.precut:  # imagery ends with its event, or at the next cue
            stop = min(stop, length if length >= 1 else spacing)
        sessions = len({one.session for one in recordings})
        return cls(evoked, evidence, (start, stop), first.sfreq, first.channels, sessions, rarest)

    def window(self, tmin: float, tmax: float) -> dict[str, float]:
        """The part of that window which the trials have; or, if that is next to nothing, their start."""
        start, stop = self.span
        if self.is_fixed:
            return {"tmin": start, "tmax": stop}
        if min(tmax, stop) - max(tmin, start) < 0.2:
            tmin, tmax = start, start + tmax - tmin
        return {"tmin": max(tmin, start), "tmax": min(tmax, stop)}


def paradigm_of(dataset: Dataset, subject: str) -> Paradigm:
    """The subject is read once, however often this is asked."""
    found = _paradigm(dataset.load, subject, dataset.classes, dataset.evoked)
    if dataset.window is None:
        return found
    # Imagery after a cue keeps each method's own window, within the data set's.
    return replace(found, span=dataset.window, is_fixed=found.evoked or dataset.window[0] < 0)


@lru_cache(maxsize=4)
def _paradigm(
    load: Callable[[str], list[Recording]], subject: str, classes: tuple[str, ...], evoked: bool | None
) -> Paradigm:
    return Paradigm.of(load(subject), classes, evoked)


def _timing(recording: Recording, classes: Sequence[str]) -> np.ndarray:
    """For each trial, in seconds from its event: its segment's start and end, the next trial, its length."""
    numbers = [number for number, event in enumerate(recording.events) if event.name in classes]
    samples = np.array([recording.events[number].sample for number in numbers], int)
    lengths = np.array([recording.events[number].length for number in numbers], int)
    segments = np.array(recording.segments)
    own = segments[numbers if recording.precut else segments[:, 0].searchsorted(samples, "right") - 1]
    gaps = np.diff(samples, append=np.inf)
    return np.column_stack([own - samples[:, None], gaps, lengths]) / recording.sfreq
