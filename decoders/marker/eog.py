"""The classical reference: MNE's blink detector, with its defaults."""

from ...data.markers.marker import BLINK
from ...data.recording import Event, Recording
from .marking import live_stretches

_HALF_BLINK = 0.2  # seconds; MNE finds peaks, and a mark is an interval


def mark_peaks(recording: Recording) -> list[Event]:
    import mne

    info = mne.create_info(["EOG"], recording.sfreq, "eog")
    marks = []
    for start, stop in live_stretches(recording):
        raw = mne.io.RawArray(recording.signal[:1, start:stop] * 1e-6, info, verbose="error")
        for peak in start + mne.preprocessing.find_eog_events(raw, verbose="error")[:, 0]:
            half = int(min(_HALF_BLINK * recording.sfreq, peak - start, stop - peak))
            marks.append(Event(int(peak) - half, BLINK, max(2 * half, 1)))
    return marks
