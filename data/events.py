"""Events: from a trigger channel, and on to classes."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from .channels import fold
from .errors import InputError
from .recording import Event, Recording
from .text import listing, natural_key

# Each class's event codes, as text.
Classes = Mapping[str, Sequence[str]]


def code_text(value: object) -> str:
    """One spelling for a code, whether it came as 1, 1.0 or " 1.00". A missing one is empty."""
    text = (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
    if re.fullmatch(r"[+-]?\d{1,15}(\.\d*)?([eE][+-]?\d\d?)?", text) and float(text).is_integer():
        return str(int(float(text)))
    return "" if text.lower() == "nan" else text


def trigger_events(values: np.ndarray, images: np.ndarray | None = None) -> list[Event]:
    """An event wherever the value changes to one that is neither 0 nor missing, as long as it is held."""
    values = np.nan_to_num(values) if values.dtype.kind == "f" else values
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    lengths = np.diff(starts, append=len(values))
    return [
        Event(start, name, length if length > 1 else 0, "" if images is None else code_text(images[start]))
        for start, length in zip(starts.tolist(), lengths.tolist(), strict=True)
        if (name := code_text(values[start])) not in ("", "0")
    ]


def count_events(recordings: Iterable[Recording]) -> dict[str, int]:
    """How often each named event occurs, in natural order."""
    counts = Counter(event.name for recording in recordings for event in recording.events if event.name)
    return {name: counts[name] for name in sorted(counts, key=natural_key)}


def name_by_class(recordings: Sequence[Recording], classes: Classes) -> list[Recording]:
    """Rename the events that belong to a class, and leave the others."""
    renames = _class_of_each(count_events(recordings), classes)
    return [
        replace(recording, events=[e._replace(name=renames.get(e.name, e.name)) for e in recording.events])
        for recording in recordings
    ]


def keep_classes(recordings: Sequence[Recording], classes: Classes, *, source: object) -> list[Recording]:
    """Keep only the events of `classes`, named by class. Every class must occur."""
    counts = count_events(recordings)
    renames = _class_of_each(counts, classes)
    for name, codes in classes.items():
        if name not in renames.values():
            raise InputError(
                f"{source}: the event {' or '.join(map(repr, codes))} of class {name!r} never occurs. "
                f"Events that do: {listing(f'{event!r} ({n})' for event, n in counts.items())}. "
                "Check the files, and `events` and [classes] in dataset.toml."
            )
    kept = []
    for recording in recordings:
        members = [i for i, event in enumerate(recording.events) if event.name in renames]
        events = [recording.events[i]._replace(name=renames[recording.events[i].name]) for i in members]
        breaks, notes = recording.breaks, recording.notes
        if recording.precut:
            breaks = [recording.segments[i] for i in members]
            if others := len(recording.events) - len(members):
                notes += (f"{recording.name}: left out {others} trials that belong to no class.",)
        kept.append(replace(recording, events=events, breaks=breaks, notes=notes))
    return kept


def _class_of_each(names: Iterable[str], classes: Classes) -> dict[str, str]:
    """Event name -> class. A code matches loosely only where no event is spelt exactly like it."""
    spellings = {name: _spellings(name) for name in names}
    exact = {code: name for name, codes in classes.items() for code in codes}
    loose = {_squeezed(code): name for code, name in exact.items() if code not in spellings}
    found = {event: loose[key] for event, keys in spellings.items() for key in keys if key in loose}
    return found | {event: exact[event] for event in spellings if event in exact}


def _spellings(name: str) -> list[str]:
    """BrainVision's `Stimulus/S  2` also answers to `S2` and to 2."""
    description = _squeezed(name.rpartition("/")[2])
    return [code_text(re.sub(r"^s(?=\d+$)", "", description)), description, _squeezed(name)]


def _squeezed(name: str) -> str:
    return fold(name).replace(" ", "")
