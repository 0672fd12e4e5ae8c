"""The events.tsv and channels.tsv of a BIDS recording, beside it or inherited from a folder above."""

import csv
import os
import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from ..channels import find_channels, fold, matches
from ..decoding import encoding_notes, find_encoding, read_text
from ..errors import InputError
from ..events import code_text, is_bad
from ..folders.description import ANNOTATIONS, ReadOptions
from ..recording import Event, Recording
from ..text import listing
from .stored import Stored
from .tables.dialect import is_comment

BIDS_STEM = re.compile(r"(sub-.+)_eeg")
_HEAD_LINES = 100
_MOST_CLASSES = 20


def with_bids_sidecars(path: Path, stored: Stored, options: ReadOptions) -> Stored:
    """`stored`, with the events and the EEG channels that its sidecars list."""
    if not (stem := BIDS_STEM.fullmatch(path.stem)):
        return stored
    if started := _acquired(path):
        undated = stored.load
        stored = replace(stored, load=lambda picks: replace(undated(picks), started=started))
    if channels := _sidecar(path, stem[1], "channels"):
        stored = _with_channels(stored, path, channels, options)
    if options.events == ANNOTATIONS or not (events := _sidecar(path, stem[1], "events")):
        return stored
    rows = _rows(events, key="onset")
    wanted = [_column(options.events)] if options.events else ["trial_type", "value"]
    column = next((name for name in wanted if any(row.get(name) for row in rows)), None)
    notes: list[str] = []
    if column is None:
        if not rows or options.events:
            return stored
        note = f"events.tsv: has no trial_type or value. Give one of {listing(rows[0])} as `events`."
        return replace(stored, load=lambda picks: _noted(stored.load(picks), [note]))
    if not options.events and column == "trial_type":
        rows, notes = _told_apart_by_value(rows, options.codes)
    if (images := _column(options.images)) and images not in rows[0] and options.labelled:
        raise InputError(
            f"{events}: has no column {images!r}. It has: {listing(rows[0])}. "
            "Correct `images` in dataset.toml."
        )
    load = stored.load
    return replace(
        stored,
        load=lambda picks: _noted(_with_events(load(picks), events, rows, column, images), notes),
        has_events=True,
        sidecars=(*stored.sidecars, events),
    )


def _acquired(path: Path) -> datetime | None:
    """Its `acq_time`, from the session's scans.tsv or the subject's sessions.tsv."""
    session = path.absolute().parent.parent
    tables = [(table, "filename", f"eeg/{path.name}") for table in session.glob("sub-*_scans.tsv")]
    tables += [(table, "session_id", session.name) for table in session.parent.glob("sub-*_sessions.tsv")]
    for table, key, value in tables:
        with suppress(ValueError, KeyError):  # a date is never worth a refusal
            (row,) = (row for row in _rows(table, key=key) if row[key] == value)
            return datetime.fromisoformat(row["acq_time"]).replace(tzinfo=None)
    return None


def _sidecar(path: Path, stem: str, kind: str) -> Path | None:
    """The nearest one whose name has no entity, such as `task-rest`, that the recording's lacks."""
    entities = set(stem.split("_"))
    folders = list(Path(os.path.abspath(path)).parents)  # noqa: PTH100 (a link to the signal must not be followed)
    top = next((depth + 1 for depth, folder in enumerate(folders[:3]) if folder.name.startswith("sub-")), 0)
    for folder in [path.parent, *folders[1 : top + 1]]:
        named = {other: other.name.split("_") for other in folder.glob(f"*{kind}.tsv") if other.is_file()}
        fitting = [other for other, parts in named.items() if set(parts) - entities == {f"{kind}.tsv"}]
        if fitting:
            return max(fitting, key=lambda other: len(named[other]))
    return None


def _with_channels(stored: Stored, path: Path, sidecar: Path, options: ReadOptions) -> Stored:
    rows = _rows(sidecar, key="name")
    if options.channels or sidecar.parent != path.parent:  # it may list more than this file has
        rows = [row for row in rows if matches(row["name"], stored.channels)]
    eeg = [row for row in rows if fold(row.get("type", "")) == "eeg"]
    triggers = [r for r in rows if fold(r.get("type", "")) == "trig" and matches(r["name"], stored.channels)]
    bad = [row for row in eeg if fold(row.get("status", "")) == "bad"]

    def names(rows: list[dict[str, str]]) -> tuple[str, ...]:
        source = f"{path} (by {sidecar.name})"
        picks = find_channels([row["name"] for row in rows], stored.channels, source=source)
        return tuple(stored.channels[pick] for pick in sorted(picks))

    return replace(
        stored,
        preferred=() if options.channels else names(eeg),
        triggers=names(triggers) or stored.triggers,
        bad=names(bad) or stored.bad,
        sidecars=(*stored.sidecars, *([] if options.channels else [sidecar])),
    )


def _told_apart_by_value(
    rows: list[dict[str, str]], codes: tuple[str, ...]
) -> tuple[list[dict[str, str]], list[str]]:
    """Where all trials have one type, their classes are in `value`: `stimulus/11`, as MNE-BIDS names them."""
    values: dict[str, list[str]] = {}
    for row in rows:
        if row["trial_type"] and row.get("value") and not is_bad(row["trial_type"]):
            values.setdefault(row["trial_type"], []).append(code_text(row["value"]))
    mixed = [kind for kind, found in values.items() if 1 < len(set(found)) <= len(found) / 2]
    asked = [kind for kind, found in values.items() if {f"{kind}/{value}" for value in found} & set(codes)]
    split = [kind for kind in asked or mixed * (len(values) == 1) if kind not in codes]
    rows = [
        row | {"trial_type": f"{row['trial_type']}/{code_text(row['value'])}"}
        if row["trial_type"] in split and row.get("value")
        else row
        for row in rows
    ]
    hinted = [kind for kind in mixed if len(set(values[kind])) <= _MOST_CLASSES]
    note = f'events.tsv: `value` tells kinds of {listing(hinted)} apart. To use it, give events = "value".'
    return rows, [note] if hinted and not split and not codes else []


def _noted(recording: Recording, notes: list[str]) -> Recording:
    return replace(recording, notes=(*recording.notes, *notes))


def _with_events(
    recording: Recording, path: Path, rows: list[dict[str, str]], column: str, images: str
) -> Recording:
    if recording.precut:
        return recording

    def samples(row: dict[str, str], key: str) -> int:
        try:
            return round(float(row.get(key, "").replace(",", ".") or 0) * recording.sfreq)
        except (ValueError, OverflowError):
            raise InputError(f"{path}: the {key} {row[key]!r} is not a number of seconds. Mend it.") from None

    named = [row for row in rows if row[column]]
    events = [
        Event(samples(row, "onset"), code_text(row[column]), samples(row, "duration"), row.get(images, ""))
        for row in named
        if row["onset"]
    ]
    notes = list(encoding_notes(find_encoding(path)))
    if untimed := len(named) - len(events):
        notes.append(f"Left out {untimed} events that have no onset.")
    if 2 * sum(event.sample >= recording.signal.shape[1] for event in events) > len(events):
        problem = "Most onsets lie past the end of the recording, so they are not in seconds."
        if not recording.events:
            raise InputError(f"{path}: {problem} Convert them.")
        events = list(recording.events)
        notes = [f"{problem} The recording's own events are used."]
    listed = {event[:2] for event in events}
    events += [event for event in recording.events if is_bad(event.name) and event[:2] not in listed]
    return _noted(replace(recording, events=events), [f"events.tsv: {note}" for note in notes])


def _rows(path: Path, *, key: str) -> list[dict[str, str]]:
    """The rows below the header, which is the first line with the column `key`. `n/a` becomes empty."""
    lines = read_text(path).split("\n")
    headers = (
        (number, delimiter, names)
        for number, line in enumerate(lines[:_HEAD_LINES], 1)
        for delimiter in "\t;,"
        if key in (names := list(map(_column, line.split(delimiter))))
    )
    if (header := next(headers, None)) is None:
        raise InputError(
            f"{path}: has no header with a column {key!r}. Add one, with tabs between the names."
        )
    number, delimiter, names = header
    width = max(index for index, name in enumerate(names, 1) if name)
    rows = []
    for row in (reader := csv.reader(lines[number:], delimiter=delimiter, skipinitialspace=True)):
        cells = ["" if fold(cell) == "n/a" else cell.strip() for cell in row]
        if not any(cells) or is_comment(cells[0]):
            continue
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{path}: line {number + reader.line_num} has {len(cells)} columns, not {width}. "
                "The file is cut off or damaged there: mend or remove the line."
            )
        rows.append({name: cell for name, cell in zip(names, cells, strict=False) if name})
    return rows


def _column(name: str) -> str:
    """`"Trial Type"` is `trial_type`."""
    return fold(name).strip('"').replace(" ", "_")
