"""The samples at a recording's ends that a program made up, to fill a record or a buffer."""

from dataclasses import replace

import numpy as np

from ..recording import Recording

_LEAST_SAMPLES = 8
_ENOUGH_SECONDS = 10  # so much signal is a recording, however long the padding beside it


def without_padding(recording: Recording) -> Recording:
    """Zeros at the start, and one value in each channel at the end, lie outside its segments."""
    signal = recording.signal
    n_samples = signal.shape[1]
    if recording.precut or not n_samples:
        return recording
    is_zero = np.ones(n_samples, bool)
    is_last = np.ones(n_samples, bool)
    for row in signal:
        is_zero &= row == 0
        is_last &= row == row[-1]
    head = _leading(is_zero)
    tail = _leading(is_last[::-1])
    between = (is_zero | is_last)[head : n_samples - tail]
    too_little = len(between) < min(n_samples / 2, _ENOUGH_SECONDS * recording.sfreq)
    if not (head or tail) or too_little or between.mean() > 0.5:  # then the signal itself is mostly flat
        return recording
    clipped = [(max(start, head), min(stop, n_samples - tail)) for start, stop in recording.segments]
    notes = [
        f"The {end} {count} samples are flat padding and are not used."
        for end, count in (("first", head), ("last", tail))
        if count
    ]
    breaks = [(start, stop) for start, stop in clipped if start < stop]
    return replace(recording, breaks=breaks, notes=(*recording.notes, *notes)) if breaks else recording


def _leading(flags: np.ndarray) -> int:
    count = int(np.argmin(flags))
    return count if count >= _LEAST_SAMPLES else 0
