"""What looks suspect in a recording."""

import hashlib
import re
from collections.abc import Iterator

import numpy as np

from ..recording import Recording
from ..text import listing
from ..units import typical_amplitude

_USUAL_MICROVOLTS = (0.1, 2000.0)
_USUAL_HERTZ = (40, 40_000)
_CLIPPED_SHARE = 0.002
_HUGE_JUMP = 5000.0  # µV from one sample to the next; blinks and muscles stay far below
_CALM = 5.0  # seconds without a jump that end a span of them
_CALM_SAMPLES = 1000  # the same, where the rate is unknown
_OTHER_ORGANS = re.compile(r"(?i)[hv]?eog|e[ckm]g|^[hv]eo[lru]?$")


def rate_doubts(sfreq: float) -> Iterator[str]:
    if sfreq < _USUAL_HERTZ[0]:
        yield (
            f"Impossible rate: {sfreq:g} Hz is too slow for EEG. Check the times and `sfreq`. If the program "
            "saved only some samples, have it save all (in Mind Monitor, the interval Constant)."
        )
    if sfreq > _USUAL_HERTZ[1]:
        yield f"Impossible rate: {sfreq:g} Hz is too fast for EEG. Check the times and `sfreq`."


def signal_doubts(recording: Recording, rate_known: bool = True) -> Iterator[str]:
    signal = recording.signal[:, : recording.segments[-1][1]]
    faults: dict[str, list[str]] = {}
    for name, row in zip(recording.channels, signal, strict=True):
        for fault in _faults(row[recording.segments[0][0] :]):
            faults.setdefault(fault, []).append(name)
    for fault, names in faults.items():
        yield f"{fault}: {listing(names)}."
    if others := [name for name in recording.channels if _OTHER_ORGANS.search(name)]:
        yield (
            f"Channels of the eyes, heart or muscles, which a decoder may read in place of the brain: "
            f"{listing(others)}. To leave them out, name the others as `channels`."
        )
    amplitude = typical_amplitude(signal)
    if amplitude and not _USUAL_MICROVOLTS[0] <= amplitude <= _USUAL_MICROVOLTS[1]:
        yield f"Doubtful unit: the amplitude is {amplitude:.2g} µV, where EEG has 1 to 100. Check `unit`."
    yield from _huge_jumps(recording, rate_known)
    if recording.precut:
        distinct = {
            hashlib.sha256(signal[:, start:stop].tobytes()).digest() for start, stop in recording.segments
        }
        if copies := len(recording.segments) - len(distinct):
            yield f"Duplicate trials: {copies}."
        return
    if gaps := len(recording.segments) - 1:
        yield f"Gaps, which no trial will span: {gaps}."
    if recording.bad_spans:
        yield f"Spans annotated as bad, which no trial will touch: {len(recording.bad_spans)}."
    if outside := sum(not 0 <= event.sample <= recording.signal.shape[1] for event in recording.events):
        yield f"Events outside the recording, which may be cut off: {outside}."


def _faults(row: np.ndarray) -> Iterator[str]:
    finite = row[np.isfinite(row)]
    if len(finite) < len(row):
        yield "Channels with NaN or infinite values"
    if not len(finite):
        return
    low = finite.min()
    high = finite.max()
    if low == high:
        yield "Flat channels"
        return
    held = (finite[1:] == finite[:-1]) & ((finite[1:] == low) | (finite[1:] == high))
    if held.sum() > max(4, _CLIPPED_SHARE * len(finite)):
        yield "Clipped channels"
    elif len(finite) > 200 and np.mean(finite[1:] > finite[:-1]) > 0.98:
        yield "Channels that only rise, as a counter or a clock does"


def _huge_jumps(recording: Recording, rate_known: bool) -> Iterator[str]:
    n_samples = recording.segments[-1][1]
    largest = np.zeros(max(n_samples - 1, 0))
    names = []
    for name, row in zip(recording.channels, recording.signal[:, :n_samples], strict=True):
        steps = np.abs(np.diff(np.where(np.isfinite(row), row, np.nan)))
        steps[[start - 1 for start, _ in recording.segments if start]] = 0
        moves = steps[:: len(steps) // 10_000 + 1]
        # Against the channel's calmest part too, or a wrong unit would make every step a jump.
        if len(moves := moves[moves > 0]):
            limit = max(_HUGE_JUMP, 200 * float(np.quantile(moves, 0.1)))
            largest = np.maximum(largest, np.where(steps > limit, steps, 0))
            if (steps > limit).any():
                names.append(name)
    if not largest.any():
        return
    spans = _spans(np.flatnonzero(largest) + 1, recording.sfreq if rate_known else None)
    size = f"{largest.max() / 1e6:,.0f} V" if largest.max() > 1e7 else f"{largest.max() / 1e3:,.0f} mV"
    yield (
        f"Huge jumps of up to {size} in {listing(names, 5)}, as when an electrode is loose or the cap is "
        f"off: {listing(spans, 4)}."
    )


def _spans(samples: np.ndarray, sfreq: float | None) -> list[str]:
    """Where they lie: in seconds, or without a rate by the number of the sample, from 1."""
    calm = _CALM * sfreq if sfreq else _CALM_SAMPLES
    spans = []
    for run in np.split(samples, np.flatnonzero(np.diff(samples) > calm) + 1):
        if sfreq is None:
            spans.append(f"from sample {run[0] + 1:,} to {run[-1] + 1:,}")
        elif np.ptp(run) > 0.1 * sfreq:
            spans.append(f"from {run[0] / sfreq:.1f} to {run[-1] / sfreq:.1f} s")
        else:
            spans.append(f"at {run[0] / sfreq:.1f} s")
    return spans
