"""What `eegrepro mark` does: from a recording's file to a marker file."""

import warnings
from pathlib import Path
from typing import NamedTuple

from ..data.errors import InputError
from ..data.files import check_free
from ..data.markers.folder import find_channel
from ..data.markers.formats import check_writable, write_markers
from ..data.markers.marker import BLINK, NEW_SEGMENT, Marker
from ..data.readers import RecordingFile
from ..data.recording import Event, Recording
from ..decoders.marker.candidates import believed, doubtful
from ..decoders.marker.marker_file import SHIPPED, read_marker
from ..decoders.marker.marking import find_candidates, live_stretches

_LOWEST_RATE = 20  # Hz; below it, a blink is two or three samples
_FEW_DOUBTS, _DOUBTFUL_SHARE = 5, 0.05  # the second is of the marked blinks
_PICTURES = (".png", ".pdf", ".svg")


class Marked(NamedTuple):
    recording: Recording  # the one channel
    marks: list[Event]
    notes: list[str]


def mark_file(
    path: Path,
    out: Path,
    *,
    model: Path | None = None,
    channel: str = "Fp1",
    sensitivity: float = 0.5,
    plot: Path | None = None,
    xml: bool = False,
    force: bool = False,
) -> Marked:
    """Every check comes before the signal is read, so that a long recording is not marked in vain."""
    if not 0 < sensitivity < 1:
        raise InputError(f"--sensitivity {sensitivity:g} is out of range. Give a number between 0 and 1.")
    file = RecordingFile(path)
    model = model or SHIPPED
    weights = read_marker(model)
    name = find_channel(channel, file.signals, source=path)
    for target in filter(None, (out, plot)):
        check_free(target, [path, *file.stored.sidecars, model], replace=force)
    check_writable(out, xml=xml)
    if plot and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"{plot}: has no suffix of a picture. Choose from: {', '.join(_PICTURES)}.")

    recording = file.read([name])
    if recording.sfreq < _LOWEST_RATE:
        raise InputError(
            f"{path}: has a rate of {recording.sfreq:g} Hz. Blinks need {_LOWEST_RATE} Hz or more."
        )
    if not live_stretches(recording):
        raise InputError(
            f"{path}: channel {name} is flat, empty or too short. Choose another with --channel."
        )
    candidates = find_candidates(weights, recording)
    marks = believed(candidates, sensitivity)
    doubts = doubtful(candidates, sensitivity)
    if doubts >= max(_FEW_DOUBTS, _DOUBTFUL_SHARE * sum(mark.name == BLINK for mark in marks)):
        warnings.warn(
            f"{path}: {doubts} possible blinks lie near the threshold, so the marks are unsure. Look at them "
            "with --plot. A higher --sensitivity misses fewer, and a lower one makes fewer false marks.",
            stacklevel=1,
        )

    markers = [NEW_SEGMENT._replace(sample=start) for start, _ in recording.segments]
    markers = sorted(markers + [Marker.of(mark, name) for mark in marks], key=lambda marker: marker.sample)
    data_file = next((one for one in file.stored.sidecars if one.suffix.lower() in (".eeg", ".dat")), path)
    write_markers(
        out, markers, recording.sfreq, channels=file.stored.channels, data_file=data_file.name, xml=xml
    )
    if plot:
        from ..decoders.marker.drawing import save_overview

        save_overview(plot, recording, marks)
    notes = list(recording.notes)
    if len(recording.segments) > 1:
        notes.append(
            f"{path.name} has {len(recording.segments)} segments. Each is marked by itself, and positions "
            "count the stored samples, without the gaps."
        )
    return Marked(recording, marks, notes)
