"""The events.tsv and channels.tsv beside a BIDS recording."""

import csv
import re
from dataclasses import replace
from pathlib import Path

from ..channels import find_channels, fold
from ..decoding import encoding_notes, find_encoding, read_text
from ..errors import InputError
from ..events import code_text
from ..folders.description import ANNOTATIONS, ReadOptions
from ..recording import Event, Recording
from ..text import listing
from .dialect import is_comment
from .stored import Stored

BIDS_STEM = re.compile(r"(sub-.+)_eeg")
_HEAD_LINES = 100


def with_bids_sidecars(path: Path, stored: Stored, options: ReadOptions) -> Stored:
    """`stored`, with the events and the EEG channels that its sidecars list."""
    if not (stem := BIDS_STEM.fullmatch(path.stem)):
        return stored
    channels, events = (path.with_name(f"{stem[1]}_{kind}.tsv") for kind in ("channels", "events"))
    if channels.is_file() and not options.channels:
        eeg = [row["name"] for row in _rows(channels, key="name") if fold(row.get("type", "")) == "eeg"]
        picks = sorted(find_channels(eeg, stored.channels, source=f"{path} (by {channels.name})"))
        preferred = tuple(stored.channels[pick] for pick in picks)
        stored = replace(stored, preferred=preferred, sidecars=(*stored.sidecars, channels))
    if options.events == ANNOTATIONS or not events.is_file():
        return stored
    rows = _rows(events, key="onset")
    wanted = [_column(options.events)] if options.events else ["trial_type", "value"]
    if (column := next((name for name in wanted if any(row.get(name) for row in rows)), None)) is None:
        return stored
    if (images := _column(options.images)) and images not in rows[0] and options.labelled:
        raise InputError(
            f"{events}: has no column {images!r}. It has: {listing(rows[0])}. "
            "Correct `images` in dataset.toml."
        )
    load = stored.load
    return replace(
        stored,
        load=lambda picks: _with_events(load(picks), events, rows, column, images),
        has_events=True,
        sidecars=(*stored.sidecars, events),
    )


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
        events, notes = list(recording.events), [f"{problem} The recording's own events are used."]
    return replace(recording, events=events, notes=(*recording.notes, *(f"events.tsv: {n}" for n in notes)))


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
