"""What we read from a file or a folder, and what looks suspect in it."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .dataset import Dataset
from .errors import InputError
from .events import count_events
from .folders.patterns import files_below
from .folders.starter import guess_options, starter_toml
from .folders.study import Study
from .markers import holds_markers, read_markers
from .markers.folder import open_marked
from .readers import RecordingFile
from .recording import Recording
from .sources import find_layout, loose_files
from .text import listing
from .units import typical_amplitude

Summary = dict[str, Any]

_USUAL_MICROVOLTS = (0.1, 2000.0)
_CLIPPED_SHARE = 0.002
_BATCH_BYTES = 2**27  # of a larger file, only some channels are in memory at a time
_MOST_BATCHES = 8  # each is a pass over the file


def inspect_path(path: Path) -> Summary:
    """Plain values, fit for JSON. docs/data.md lists the keys."""
    if path.is_file() and holds_markers(path):
        return _inspect_markers(path)
    found = find_layout(path)
    if found is None and any(file.suffix.lower() == ".markers" for file in files_below(path)):
        found = open_marked(path)
    if found is None:
        return _inspect_loose(loose_files(path))
    if isinstance(found, Study) and found.members[0].path == path:
        return _inspect_file(found)
    summary = _inspect_dataset(found)
    if isinstance(found, Study) and found.classes is None:
        return summary | _starter(found, summary)  # a BIDS root, whose events are seldom all classes
    return summary


def _inspect_markers(path: Path) -> Summary:
    file = read_markers(path)
    events = Counter(marker.name for marker in file.markers)
    return {
        "file": path.name,
        "format": "markers",
        "sfreq": file.sfreq,
        "events": dict(events),
        "warnings": file.problems,
    }


def _inspect_file(study: Study) -> Summary:
    member = study.members[0]
    if study.reader:
        return _summary(replace(study, options=replace(study.options, labelled=False)).read(member))
    file = RecordingFile(member.path, study.options)
    wanted = study.options.channels or file.signals
    size = sum(part.stat().st_size for part in (file.path, *file.stored.sidecars))
    n_batches = (
        1 if file.stored.text else min(math.ceil(size / _BATCH_BYTES), len(wanted), _MOST_BATCHES) or 1
    )
    parts = [_summary(file.read(wanted[first::n_batches])) for first in range(n_batches)]
    return max(parts, key=lambda part: part["sfreq"]) | {
        "format": file.format.name,
        "channels": list(file.stored.channels),
        "triggers": [file.stored.channels[index] for index in file.triggers],
        "warnings": list(dict.fromkeys(warning for part in parts for warning in part["warnings"])),
    }


def _inspect_dataset(found: Study | Dataset) -> Summary:
    dataset = found.dataset() if isinstance(found, Study) else found
    files, trials = [], {}
    digests: list = []
    for subject in dataset.subjects:
        recordings = found.read_subject(subject) if isinstance(found, Study) else found.load(subject)
        files += [_summary(recording) | _origin(recording) for recording in recordings]
        digests += map(_digest, recordings)
        counts = count_events(found.only_classes(recordings) if isinstance(found, Study) else recordings)
        trials[subject] = {name: counts.get(name, 0) for name in dataset.classes}
    return _folder(dataset.name, files, digests, dataset.notes) | {
        "official": dataset.official,
        "classes": list(dataset.classes),
        "subjects": list(dataset.subjects),
        "test_sessions": list(dataset.test_sessions),
        "trials": trials,
    }


def _inspect_loose(study: Study) -> Summary:
    options, rate_known = guess_options(study)
    study = replace(study, options=options)
    files, digests, errors = [], [], []
    for member in study.members:
        try:
            recording = study.read(member)
        except InputError as error:
            errors.append(str(error))
        else:
            files.append(_summary(recording))
            digests.append(_digest(recording))
    if not files:
        raise InputError(errors[0])
    if not rate_known:
        errors.append("The files do not give their sampling rate. Fill in `sfreq`.")
        files = [file | {"sfreq": None, "seconds": None} for file in files]
    for key, what in (("sfreq", "rates"), ("channels", "channels")):
        if other := next((file for file in files if file[key] != files[0][key]), None):
            errors.append(f"{files[0]['file']} and {other['file']} have different {what}.")
    summary = _folder(study.name, files, digests, errors)
    return summary | _starter(study, summary)


def _starter(study: Study, summary: Summary) -> Summary:
    files, rate_known = [file["file"] for file in summary["files"]], summary["sfreq"] is not None
    return {"dataset_toml": starter_toml(study, files, summary["channels"], summary["events"], rate_known)}


def _folder(name: str, files: list[Summary], digests: list[bytes], notes: Sequence[str]) -> Summary:
    events: Counter[str] = Counter()
    copies: dict[bytes, list[str]] = {}
    for file, digest in zip(files, digests, strict=True):
        copies.setdefault(digest, []).append(file["file"])
        events.update(file["events"])
    duplicates = [
        f"Duplicate files, with the same signal: {listing(names)}." for names in copies.values() if names[1:]
    ]
    return {
        "name": name,
        "channels": [c for c in files[0]["channels"] if all(c in file["channels"] for file in files)],
        "sfreq": files[0]["sfreq"],
        "events": dict(events),
        "files": files,
        "warnings": [*notes, *duplicates, *(warning for file in files for warning in file["warnings"])],
    }


def _origin(recording: Recording) -> Summary:
    return {"subject": recording.subject, "session": recording.session, "condition": recording.condition}


def _digest(recording: Recording) -> bytes:
    return hashlib.sha256(np.ascontiguousarray(recording.signal, np.float32).data).digest()


def _summary(recording: Recording) -> Summary:
    segments, stored = recording.segments, recording.signal.shape[1]
    return {
        "file": recording.name,
        "channels": list(recording.channels),
        "sfreq": recording.sfreq,
        "n_samples": segments[0][1] - segments[0][0] if recording.precut else stored,
        "n_epochs": len(segments) if recording.precut else None,
        "seconds": stored / recording.sfreq,
        "n_segments": len(segments),
        "gaps": [] if recording.precut else [int(start) for start, _ in segments[1:]],
        "padding": int(stored - segments[-1][1]),
        "events": count_events([recording]),
        "warnings": [*recording.notes, *(f"{recording.name}: {doubt}" for doubt in _doubts(recording))],
    }


def _doubts(recording: Recording) -> Iterator[str]:
    signal = recording.signal[:, : recording.segments[-1][1]]
    faults: dict[str, list[str]] = {}
    for name, row in zip(recording.channels, signal, strict=True):
        for fault in _faults(row):
            faults.setdefault(fault, []).append(name)
    for fault, names in faults.items():
        yield f"{fault}: {listing(names)}."
    amplitude = typical_amplitude(signal)
    if amplitude and not _USUAL_MICROVOLTS[0] <= amplitude <= _USUAL_MICROVOLTS[1]:
        yield f"Doubtful unit: the amplitude is {amplitude:.2g} µV, where EEG has 1 to 100. Check `unit`."
    if recording.precut:
        distinct = {
            hashlib.sha256(signal[:, start:stop].tobytes()).digest() for start, stop in recording.segments
        }
        if copies := len(recording.segments) - len(distinct):
            yield f"Duplicate trials: {copies}."
        return
    if gaps := len(recording.segments) - 1:
        yield f"Gaps, which no trial will span: {gaps}."
    if outside := sum(not 0 <= event.sample <= recording.signal.shape[1] for event in recording.events):
        yield f"Events outside the recording, which may be cut off: {outside}."


def _faults(row: np.ndarray) -> Iterator[str]:
    finite = row[np.isfinite(row)]
    if len(finite) < len(row):
        yield "Channels with NaN or infinite values"
    if not len(finite):
        return
    low, high = finite.min(), finite.max()
    if low == high:
        yield "Flat channels"
        return
    held = (finite[1:] == finite[:-1]) & ((finite[1:] == low) | (finite[1:] == high))
    if held.sum() > max(4, _CLIPPED_SHARE * len(finite)):
        yield "Clipped channels"
