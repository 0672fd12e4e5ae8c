"""Recordings to trials."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..recording import Event, Recording
from ..text import said_once
from ..trials import PAST_A_GAP, Dropped, Trials
from .filters import resample
from .memory import memory_limit

# Applied to each unbroken stretch before it is cut: (signal (channels, samples), sfreq) -> signal.
Transform = Callable[[np.ndarray, float], np.ndarray]
_NO_CLASS = "\0"  # not the empty name, which unlabelled trials have
_COPIES = 2  # of the trials, which are in memory while they are gathered
_IN_BAD_SPAN = "overlap a span annotated as bad"


class NoTrials(InputError):
    def __str__(self) -> str:
        remedy = "Check the events and the unit, or change the window (--set tmin=... --set tmax=...)."
        return f"{self.args[0]} {remedy}"


def cut_trials(
    recordings: Sequence[Recording],
    classes: tuple[str, ...],
    *,
    tmin: float,
    tmax: float,
    transform: Transform | None = None,
    sfreq: float | None = None,
    reject: float | None = None,
) -> Trials:
    """Transform, resample to `sfreq`, and cut [tmin, tmax) seconds around each event of `classes`.

    A trial that would span a gap or touch a bad span, or whose peak-to-peak amplitude exceeds `reject`,
    is dropped, and counted in the result's notes.
    """
    if round((tmax - tmin) * (sfreq or recordings[0].sfreq)) < 2:
        raise InputError(f"The window from {tmin:g} to {tmax:g} s is empty. Set tmax above tmin.")
    _check_fits(recordings, classes, tmin, tmax, sfreq)
    trials = Trials.concatenate(
        [_cut(recording, classes, tmin, tmax, transform, sfreq, reject) for recording in recordings]
    )
    if not len(trials):
        why = " ".join(trials.notes[-1:]) or f"No event is one of {', '.join(classes)}."
        raise NoTrials(
            f"{recordings[0].name}: no trial is left in the window from {tmin:g} to {tmax:g} s. {why}"
        )
    return replace(trials, notes=tuple(said_once(trials.notes)))


def _check_fits(
    recordings: Sequence[Recording], classes: tuple[str, ...], tmin: float, tmax: float, sfreq: float | None
) -> None:
    n_trials = 0
    n_bytes = 0.0
    for recording in recordings:
        longest = max(stop - start for start, stop in recording.segments)
        if round((tmax - tmin) * recording.sfreq) <= longest:  # or else it gives no trial at all
            count = sum(event.name in classes for event in recording.events)
            length = (tmax - tmin) * (sfreq or recording.sfreq)
            n_trials += count
            n_bytes += count * len(recording.channels) * length * np.dtype(np.float32).itemsize
    if _COPIES * n_bytes > (limit := memory_limit()):
        raise InputError(
            f"{recordings[0].name}: {n_trials:,} trials from {tmin:g} to {tmax:g} s would take "
            f"{n_bytes / 1e9:,.1f} GB, and twice that while they are cut, but the memory has "
            f"{limit / 1e9:,.1f} GB. Shorten the window (--set tmin=... --set tmax=...), lower the rate "
            "(--set resample=...), or keep fewer channels."
        )


def _cut(
    recording: Recording,
    classes: tuple[str, ...],
    tmin: float,
    tmax: float,
    transform: Transform | None,
    sfreq: float | None,
    reject: float | None,
) -> Trials:
    rate = float(sfreq or recording.sfreq)
    length = round((tmax - tmin) * rate)
    windows = []
    kept = []
    lost: dict[str, Counter[str]] = {}  # for each cause, the trials of each class
    wanted = Counter(event.name for event in recording.events if event.name in classes)
    recording = _without_bad_trials(recording, tmin, tmax)
    lost[_IN_BAD_SPAN] = wanted - Counter(event.name for event in recording.events)
    for (start, stop), events in _stretches(recording, classes, tmin, tmax):
        signal = recording.signal[:, start:stop].astype(np.float64)
        signal = resample(transform(signal, recording.sfreq) if transform else signal, recording.sfreq, rate)
        for event in events:
            first = round(((event.sample - start) / recording.sfreq + tmin) * rate)
            first = max(0, min(first, signal.shape[1] - length))  # resampling may round past an end
            window = signal[:, first : first + length]
            if window.shape[1] < length:
                continue
            if reject and np.ptp(window, axis=1).max() > reject:
                lost.setdefault(f"exceed {reject:g} µV peak to peak", Counter())[event.name] += 1
            else:
                windows.append(window.astype(np.float32))
                kept.append(event)
    lost[PAST_A_GAP] = wanted - sum(lost.values(), Counter(event.name for event in kept))
    notes = [
        f"{recording.name}: dropped {counts.total()} of {wanted.total()} trials that {cause}."
        for cause, counts in lost.items()
        if counts
    ]
    onsets = np.array([event.sample for event in kept]) / recording.sfreq + tmin
    return Trials(
        x=np.array(windows, np.float32).reshape(len(kept), len(recording.channels), length),
        y=np.array([classes.index(event.name) for event in kept], np.int64),
        subject=np.full(len(kept), recording.subject),
        session=np.full(len(kept), recording.session),
        condition=np.full(len(kept), recording.condition),
        recording=np.full(len(kept), recording.name),
        source=np.array([f"{recording.name}@{event.sample}" for event in kept], str),
        image=np.array([event.image for event in kept], str),
        start=onsets,
        stop=onsets + length / rate,
        classes=classes,
        channels=recording.channels,
        sfreq=rate,
        tmin=tmin,
        notes=(*recording.notes, *notes),
        dropped=tuple(
            Dropped(recording.subject, name, cause)
            for cause, counts in lost.items()
            for name in counts.elements()
        ),
    )


def _without_bad_trials(recording: Recording, tmin: float, tmax: float) -> Recording:
    """An event whose trial would touch a bad span loses its name, so that the others keep their places."""
    if not recording.bad_spans:
        return recording
    lead = round(tmin * recording.sfreq)
    length = round((tmax - tmin) * recording.sfreq)
    starts, stops = np.sort(recording.bad_spans, axis=0).T
    firsts = np.array([event.sample + lead for event in recording.events])
    touched = starts.searchsorted(firsts + length) > stops.searchsorted(firsts, "right")
    events = [
        e._replace(name=_NO_CLASS) if bad else e for e, bad in zip(recording.events, touched, strict=True)
    ]
    return replace(recording, events=events)


def _stretches(
    recording: Recording, classes: tuple[str, ...], tmin: float, tmax: float
) -> Iterator[tuple[tuple[int, int], list[Event]]]:
    """Each unbroken, finite stretch that holds whole trials, with those trials' events."""
    lead = round(tmin * recording.sfreq)
    length = round((tmax - tmin) * recording.sfreq)
    segments = np.array(recording.segments)
    missing = np.flatnonzero(~np.isfinite(recording.signal).all(axis=0))
    found: dict[tuple[int, int], list[Event]] = {}
    for number, event in enumerate(recording.events):
        first = event.sample + lead
        start, stop = segments[
            number if recording.precut else segments[:, 0].searchsorted(first, "right") - 1
        ]
        if event.name not in classes or first < start or first + length > stop:
            continue
        # A filter would spread a missing value over all that follows, so the stretch ends there.
        after = missing.searchsorted(first)
        if after < len(missing):
            if missing[after] < first + length:
                channel = recording.channels[np.argmin(np.isfinite(recording.signal[:, missing[after]]))]
                raise InputError(
                    f"{recording.name}: trial {number + 1} has a NaN or infinite value in channel {channel}. "
                    "Repair or remove the trial, or leave the channel out."
                )
            stop = min(stop, missing[after])
        if after:
            start = max(start, missing[after - 1] + 1)
        found.setdefault((int(start), int(stop)), []).append(event)
    yield from found.items()
