"""What we read from a file or a folder, and what looks suspect in it."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..channels import find_channels, matches
from ..dataset import Dataset
from ..design_faults import faults_of_subject
from ..errors import InputError
from ..events import count_events, default_classes, in_no_class, name_by_class
from ..files import check_free
from ..folders.numbered_events import event_patterns
from ..folders.patterns import files_below
from ..folders.starter import guess_options, starter_pattern, starter_toml
from ..folders.study import Study
from ..markers import holds_markers, read_markers
from ..markers.folder import open_marked
from ..readers import RecordingFile
from ..readers.xdf import signal_streams
from ..recording import Recording
from ..sources import find_layout, loose_files
from ..text import listing, said_once
from .copies import Sketch, copy_notes
from .doubts import rate_doubts, signal_doubts
from .plot import MOST_CHANNELS, check_picture, save_plot

Summary = dict[str, Any]

_BATCH_BYTES = 2**27  # of a larger file, only some channels are in memory at a time
_MOST_BATCHES = 8  # each is a pass over the file
_FEWEST_EVENTS = 20  # a file with fewer is a part of an experiment, and has no design of its own
_NO_EVENTS = (
    "No events, so no trial can be cut. Name their column, variable or channel as `events` in dataset.toml, "
    "or take each file's class from its path with {class} in `files`."
)


def inspect_path(path: Path) -> Summary:
    """Plain values, fit for JSON. docs/data.md lists the keys."""
    if path.is_file() and holds_markers(path):
        return _inspect_markers(path)
    if (found := _layout(path)) is None:
        return _inspect_loose(loose_files(path))
    if isinstance(found, Study) and found.members[0].path == path:
        return _inspect_file(found)
    # A folder of marked artifacts has no trials, and so no design.
    summary = _inspect_dataset(found, has_design=isinstance(found, Study) or not _is_marked(path))
    if isinstance(found, Study) and found.classes is None:
        return summary | _starter(found, summary["files"])  # a BIDS root, whose events are seldom all classes
    return summary


def plot_path(path: Path, target: Path, summary: Summary, *, force: bool = False) -> str:
    """Draw the first recording in `summary`, which `inspect_path` gave, and return its name."""
    check_picture(target)
    if summary.get("format") == "markers":
        raise InputError(f"{path}: holds markers, but no signal to draw. Give its recording.")
    if summary["sfreq"] is None:
        raise InputError(f"{path}: cannot be drawn without its rate. Give `sfreq` in a dataset.toml.")
    check_free(target, [path], replace=force)
    found = _layout(path)
    first = summary.get("files", [summary])[0]
    used = first.get("used", first["channels"])
    if isinstance(found, Dataset):
        recording = found.load(found.subjects[0])[0]
    else:
        study = found or loose_files(path)
        options = study.options if found else guess_options(study)[0]
        member = next((one for one in study.members if one.name == first["file"]), study.members[0])
        channels = None if study.reader else used[:MOST_CHANNELS]
        recording = replace(study, options=replace(options, labelled=False)).read(member, channels)
        (recording,) = name_by_class([recording], study.classes or {})
    shown = slice(MOST_CHANNELS)
    recording = replace(recording, signal=recording.signal[shown], channels=recording.channels[shown])
    save_plot(target, recording, len(used))
    return recording.name


def _layout(path: Path) -> Study | Dataset | None:
    found = find_layout(path)
    if found is None and _is_marked(path):
        return open_marked(path)
    return found


def _is_marked(folder: Path) -> bool:
    return any(file.suffix.lower() == ".markers" for file in files_below(folder))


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
        recording = replace(study, options=replace(study.options, labelled=False)).read(member)
        summary = _summary(recording)
        return summary | {"warnings": summary["warnings"] + _design_doubts(recording, study)}
    file = RecordingFile(member.path, study.options)
    wanted = file.usual_channels
    size = sum(part.stat().st_size for part in (file.path, *file.stored.sidecars))
    n_batches = max(1, min(math.ceil(size / _BATCH_BYTES), len(wanted), _MOST_BATCHES))
    if file.stored.text:
        n_batches = 1
    parts = []
    for first in range(n_batches):
        recording = study.placed(file.read(wanted[first::n_batches]), member)
        parts.append(_summary(recording))
    summary = max(parts, key=lambda part: part["sfreq"])
    stored = file.stored
    used = [stored.channels[index] for index in find_channels(wanted, stored.channels, source=file.path)]
    warnings = dict.fromkeys(warning for part in parts for warning in part["warnings"])
    kind = file.format.name
    if stored.program not in ("", kind):
        kind += f", from {stored.program}"
    return summary | {
        "format": kind,
        # A table's other columns are no channels, though they can be asked for.
        "channels": list(stored.channels) if stored.other_columns is None else used,
        "used": used,
        "unused": [name for name in (*file.signals, *(stored.other_columns or ())) if name not in used],
        "triggers": [stored.channels[index] for index in file.triggers],
        "warnings": [*warnings, *_event_doubts([summary], study), *_design_doubts(recording, study)],
    }


def _design_doubts(recording: Recording, study: Study) -> list[str]:
    """Of a single file. Markers that each occur once are no classes, and have a note of their own."""
    counts = count_events([recording])
    if sum(counts.values()) < _FEWEST_EVENTS or (not study.classes and event_patterns([counts])):
        return []
    classes = study.classes or default_classes(counts)
    named = name_by_class([recording], classes)
    present = [name for name in classes if name in count_events(named)]
    return faults_of_subject(named, present)


def _event_doubts(files: list[Summary], study: Study) -> list[str]:
    counts = sum((Counter(file["events"]) for file in files), Counter[str]())
    if not counts:
        return [_NO_EVENTS]
    doubts = []
    if empty := [file["file"] for file in files if not file["events"]]:
        doubts.append(f"Files with no events: {listing(empty, 5)}.")
    if study.classes and not study.official and (unused := in_no_class(counts, study.classes)):
        doubts.append(f"Events in no class: {listing(f'{name!r} ({n})' for name, n in unused.items())}.")
    if not study.classes and (patterns := event_patterns(file["events"] for file in files)):
        doubts.append(
            "Markers carry a number that changes from trial to trial. Under [classes], a * stands for any "
            f"text, as in {min(patterns.values())!r}."
        )
    for spellings in default_classes(counts).values():
        if len(spellings) > 1 and not study.classes:
            doubts.append(f"Events that differ only in letter case, and count as one: {listing(spellings)}.")
    return doubts


def _inspect_dataset(found: Study | Dataset, *, has_design: bool) -> Summary:
    dataset = found.dataset() if isinstance(found, Study) else found
    files = []
    trials = {}
    sketches: list[Sketch] = []
    faults = []
    for subject in dataset.subjects:
        recordings = found.read_subject(subject) if isinstance(found, Study) else found.load(subject)
        files += [_summary(recording) | _origin(recording) for recording in recordings]
        sketches += map(Sketch.of, recordings)
        named = found.only_classes(recordings) if isinstance(found, Study) else recordings
        if has_design:
            faults += faults_of_subject(named, dataset.classes, dataset.test_sessions)
        counts = count_events(named)
        trials[subject] = {name: counts.get(name, 0) for name in dataset.classes}
    doubts = _event_doubts(files, found) if isinstance(found, Study) else []
    return _folder(dataset.name, files, sketches, [*dataset.notes, *doubts, *faults]) | {
        "official": dataset.official,
        "classes": list(dataset.classes),
        "subjects": list(dataset.subjects),
        "test_sessions": list(dataset.test_sessions),
        "trials": trials,
    }


def _inspect_loose(study: Study) -> Summary:
    options, rate_known = guess_options(study)
    study = replace(study, options=options)
    files: list[Summary] = []
    sketches = []
    errors = []
    for member in study.members:
        try:
            recording = study.read(member)
        except InputError as error:
            errors.append(str(error))
        else:
            files.append(_summary(recording, rate_known))
            sketches.append(Sketch.of(recording))
    if not files:
        raise InputError(errors[0])
    if strays := _strays(files):
        errors.append(f"Left out, since they share no channel with the others: {listing(strays, 5)}.")
        sketches = [sketch for sketch in sketches if sketch.name not in strays]
        files = [file for file in files if file["file"] not in strays]
    if options.signal and (first := study.folder / files[0]["file"]).suffix.lower() == ".xdf":
        streams = listing(map(repr, signal_streams(first)))
        errors.append(f"Of the streams {streams}, {options.signal!r} is read. Choose one as `signal`.")
    if not rate_known:
        errors.append("The files do not give their sampling rate. Fill in `sfreq`.")
        files = [file | {"sfreq": None, "seconds": None} for file in files]
    for key, what in (("sfreq", "rates"), ("channels", "channels")):
        if other := next((file for file in files if file[key] != files[0][key]), None):
            errors.append(f"{files[0]['file']} and {other['file']} have different {what}.")
    starter = _starter(study, files, rate_known)
    pattern, _ = starter_pattern(study, _events_by_file(files))
    if unmatched := [file["file"] for file in files if not pattern.match(Path(file["file"]))]:
        errors.append(f"The dataset.toml below leaves out what names no subject: {listing(unmatched, 5)}.")
    if "{class}" in pattern.text:
        errors.append(
            "The files hold no events, so the dataset.toml below takes each one's class from its path."
        )
        for file in files:
            match = pattern.match(Path(file["file"]))
            file["events"] = {match["class"]: file["n_epochs"] or 1} if match else {}
    return _folder(study.name, files, sketches, [*errors, *_event_doubts(files, study)]) | starter


def _strays(files: list[Summary]) -> list[str]:
    """The logs and other sensors' files that lie among the recordings, which hold the most values."""
    sizes: Counter[tuple[str, ...]] = Counter()
    for file in files:
        sizes[tuple(file["channels"])] += len(file["channels"]) * file["seconds"] * file["sfreq"]
    main = max(sizes, key=sizes.__getitem__)
    foreign = {layout for layout in sizes if not any(matches(name, main) for name in layout)}
    return [file["file"] for file in files if tuple(file["channels"]) in foreign]


def _starter(study: Study, files: list[Summary], rate_known: bool = True) -> Summary:
    channels = _shared_channels(files) or files[0]["channels"]
    return {"dataset_toml": starter_toml(study, _events_by_file(files), channels, rate_known)}


def _events_by_file(files: list[Summary]) -> dict[str, dict[str, int]]:
    return {file["file"]: file["events"] for file in files}


def _shared_channels(files: list[Summary]) -> list[str]:
    layouts = {tuple(file["channels"]) for file in files}
    return [name for name in files[0]["channels"] if all(matches(name, layout) for layout in layouts)]


def _folder(name: str, files: list[Summary], sketches: list[Sketch], notes: Sequence[str]) -> Summary:
    events: Counter[str] = Counter()
    warnings = [*notes, *copy_notes(sketches)]
    for file in files:
        events.update(file["events"])
        warnings += file["warnings"]
    return {
        "name": name,
        "channels": _shared_channels(files),
        "sfreq": files[0]["sfreq"],
        "events": dict(events),
        "files": files,
        "warnings": said_once(warnings),
    }


def _origin(recording: Recording) -> Summary:
    return {"subject": recording.subject, "session": recording.session, "condition": recording.condition}


def _summary(recording: Recording, rate_known: bool = True) -> Summary:
    doubts = [*(rate_doubts(recording.sfreq) if rate_known else ()), *signal_doubts(recording, rate_known)]
    segments = recording.segments
    stored = recording.signal.shape[1]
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
        "warnings": [*recording.notes, *(f"{recording.name}: {doubt}" for doubt in doubts)],
    }
