"""A whole recording at another rate."""

from dataclasses import replace

import numpy as np

from ..recording import Recording
from .filters import resample


def at_rate(recording: Recording, sfreq: float) -> Recording:
    """Each unbroken stretch is resampled by itself, and its events move with it."""
    ratio = sfreq / recording.sfreq
    segments = recording.segments
    parts = [_resampled(recording.signal[:, start:stop], recording.sfreq, sfreq) for start, stop in segments]
    edges = np.cumsum([0, *(part.shape[1] for part in parts)]).tolist()
    starts = np.array([start for start, _ in segments])

    def moved(sample: int, segment: int | None = None) -> int:
        if segment is None:
            segment = max(0, int(starts.searchsorted(sample, "right")) - 1)
        return edges[segment] + round((sample - int(starts[segment])) * ratio)

    events = [
        event._replace(
            sample=moved(event.sample, number if recording.precut else None),
            length=round(event.length * ratio),
        )
        for number, event in enumerate(recording.events)
    ]
    return replace(
        recording,
        signal=np.concatenate(parts, axis=1),
        sfreq=sfreq,
        events=events,
        breaks=list(zip(edges, edges[1:], strict=False)),
        bad_spans=[(moved(start), moved(stop - 1) + 1) for start, stop in recording.bad_spans],
    )


def _resampled(signal: np.ndarray, sfreq: float, target: float) -> np.ndarray:
    if signal.shape[1] < 2:
        return signal
    # The filter's ripple would turn an electrode's offset of many millivolts into a tone.
    offset = np.nan_to_num(np.median(signal, axis=1, keepdims=True)).astype(np.float64)
    return resample(signal - offset, sfreq, target) + offset
