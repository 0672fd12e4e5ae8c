"""Section IV's data analysis of one recording, and an excerpt of it for the figures."""

from collections import Counter

import numpy as np

from ...data.markers.marker import ALL_CHANNELS, BLINK, CLASSES, GLOBAL
from ...data.recording import Recording
from ...decoders.marker.marking import as_rows, live_stretches
from .cutting import cut_windows, prepare
from .settings import ArtifactData
from .windows import fft_filter, rests

_EXCERPT = 24  # seconds


def analyse(recording: Recording, settings: ArtifactData) -> dict[str, np.ndarray]:
    """Times are in seconds, and values in microvolts."""
    prepared = prepare(recording, settings)
    windows = cut_windows(prepared, settings)
    counts = Counter((event.channel or ALL_CHANNELS, event.name) for event in recording.events)
    quiet = [stop - start for start, stop in rests(prepared.events, prepared.signal.size)]
    return {
        "sfreq": np.array(recording.sfreq),
        "seconds": np.array(recording.signal.shape[1] / recording.sfreq),
        "artifacts": as_rows(prepared.events, prepared.sfreq),
        "rests": np.array(quiet) / prepared.sfreq,
        "counted": np.array(list(counts), str).reshape(-1, 2),  # channel and kind
        "counts": np.array(list(counts.values()), int),
        "file_range": _range(recording.signal),
        "window_range": _range(windows.x),
        "windows": np.bincount(windows.y, minlength=len(CLASSES)),
        **_excerpt(prepared, settings),
    }


def _range(x: np.ndarray) -> np.ndarray:
    x = x[np.isfinite(x)]
    return np.array([x.min(), x.max()] if x.size else [np.nan, np.nan])


def _excerpt(recording: Recording, settings: ArtifactData) -> dict[str, np.ndarray]:
    """Of the longest stretch, the part with the best mix of labels. No method's output has a say in it."""
    if not (stretches := live_stretches(recording)):
        return {}
    start, stop = max(stretches, key=lambda stretch: stretch[1] - stretch[0])
    x = recording.signal[0, start:stop]
    length = round(_EXCERPT * recording.sfreq)
    firsts = np.arange(0, max(len(x) - length, 0) + 1, round(recording.sfreq))
    variety = np.zeros(len(firsts))
    for name, most in ((BLINK, 8), (GLOBAL, 2)):
        onsets = np.array([e.sample - start for e in recording.events if e.name == name])
        inside = onsets.searchsorted(firsts + 0.9 * length) - onsets.searchsorted(firsts + 0.05 * length)
        variety += np.minimum(inside / most, 1) - inside / 1000
    part = slice(first := firsts[variety.argmax()], first + length)
    filtered = fft_filter(x, recording.sfreq, settings.low, settings.high)
    time = (start + np.arange(len(x))[part]) / recording.sfreq
    return {"excerpt": np.stack([time, x[part], filtered[part]]), "variety": np.array(variety.max())}
