"""The events.tsv and channels.tsv beside a BIDS recording."""

import csv
import re
from dataclasses import replace
from pathlib import Path

from ..channels import fold
from ..decoding import read_text
from ..description import ANNOTATIONS, ReadOptions
from ..errors import InputError
from ..events import code_text
from ..listing import listing
from ..recording import Event, Recording
from .stored import Stored

BIDS_STEM = re.compile(r"(sub-.+)_eeg")


def with_bids_sidecars(path: Path, stored: Stored, options: ReadOptions) -> Stored:
    """`stored`, with the events and the EEG channels that its sidecars list."""
    if not (stem := BIDS_STEM.fullmatch(path.stem)):
        return stored
    channels, events = (path.with_name(f"{stem[1]}_{kind}.tsv") for kind in ("channels", "events"))
    if channels.is_file():
        eeg = {fold(row.get("name", "")) for row in _rows(channels) if fold(row.get("type", "")) == "eeg"}
        preferred = tuple(name for name in stored.channels if fold(name) in eeg)
        stored = replace(stored, preferred=preferred, sidecars=(*stored.sidecars, channels))
    if options.events == ANNOTATIONS or not events.is_file() or not (rows := _rows(events)):
        return stored
    wanted = [fold(options.events)] if options.events else ["trial_type", "value"]
    column = next((name for name in wanted if any(row.get(name) for row in rows)), None)
    if column is None:
        return stored
    load = stored.load
    return replace(
        stored,
        load=lambda picks: _with_events(load(picks), events, rows, column, fold(options.images)),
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

    for needed in filter(None, ("onset", images)):
        if needed not in rows[0]:
            raise InputError(f"{path}: has no column {needed!r}. It has: {listing(rows[0])}. Add it.")
    events = [
        Event(samples(row, "onset"), code_text(row[column]), samples(row, "duration"), row.get(images, ""))
        for row in rows
        if row.get(column) and row.get("onset")
    ]
    if 2 * sum(event.sample >= recording.signal.shape[1] for event in events) <= len(events):
        return replace(recording, events=events)
    problem = "Most onsets lie past the end of the recording, so they are not in seconds"
    if not recording.events:
        raise InputError(f"{path}: {problem}. Convert them.")
    note = f"{problem} in {path.name}. The recording's own events are used."
    return replace(recording, notes=(*recording.notes, note))


def _rows(path: Path) -> list[dict[str, str]]:
    """`n/a` becomes empty."""
    lines = [line for line in read_text(path).split("\n") if line.strip()]
    header, *rows = list(csv.reader(lines, delimiter="\t")) or [[]]
    return [
        {
            fold(key): "" if cell.strip() == "n/a" else cell.strip()
            for key, cell in zip(header, row, strict=False)
        }
        for row in rows
    ]
