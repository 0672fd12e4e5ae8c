"""Events: from a trigger channel, and on to classes."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import pairwise

import numpy as np

from .channels import fold
from .errors import InputError
from .recording import Event, Recording
from .text import listing, natural_key

# Each class's event codes, as text.
Classes = Mapping[str, Sequence[str]]

_BAD = re.compile(r"(?i:bad[_ ].*)|BAD")  # MNE's BAD_movement, and Analyzer's Bad Interval
_LABELS = re.compile(r"(label|class|condition|target)(e?s)?([ _]?(id|code|name))?|y")
_LOW_BITS = 7  # codes up to this differ by a bit too often for that to mean a button
_JOINT = re.compile(r"\s*[:;|]\s*")


def code_text(value: object) -> str:
    """One spelling for a code, whether it came as 1, 1.0 or " 1.00". A missing one is empty."""
    text = (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
    if re.fullmatch(r"[+-]?\d{1,15}(\.\d*)?([eE][+-]?\d\d?)?", text) and float(text).is_integer():
        return str(int(float(text)))
    return "" if text.lower() == "nan" else text


def is_bad(name: str) -> bool:
    """Whether an annotation marks a span that is not to be used."""
    return _BAD.fullmatch(name) is not None


def trigger_events(
    values: np.ndarray, images: np.ndarray | None = None, *, zero: bool = False, trials: Iterable[int] = ()
) -> list[Event]:
    """An event wherever the value changes, or one of `trials` starts, as long as the value is held.

    A missing value is no event, and 0 is one only if `zero`.
    """
    missing = np.isnan(values) if values.dtype.kind == "f" else np.zeros(len(values), bool)
    changes = np.r_[True, (values[1:] != values[:-1]) & ~(missing[1:] & missing[:-1])]
    changes[list(trials)] = True
    starts = np.flatnonzero(changes)
    lengths = np.diff(starts, append=len(values))
    return [
        Event(start, name, length if length > 1 else 0, "" if images is None else code_text(images[start]))
        for start, length in zip(starts.tolist(), lengths.tolist(), strict=True)
        if (name := code_text(values[start])) and (zero or name != "0")
    ]


def label_events(
    values: np.ndarray,
    source: str,
    codes: Sequence[str],
    images: np.ndarray | None = None,
    trials: Iterable[int] = (),
) -> tuple[list[Event], list[str]]:
    """The events of the column or variable `source`, and notes. `codes` are those that classes name.

    Mostly 0 fills the time between events. It is an event itself if a class names it, or if every
    sample has a label and 0 is not just what lies between the others.
    """
    events: list[Event] = []
    starts = set(trials)
    for event in trigger_events(values, images, zero=True, trials=starts):
        if events and event.sample not in starts and _continues(events[-1], event, codes):
            events[-1] = events[-1]._replace(length=event.sample - events[-1].sample + max(event.length, 1))
        else:
            events.append(event)
    if not _LABELS.fullmatch(fold(source)):
        events = _without_returns(events)
    others = [event for event in events if event.name != "0"]
    if codes or not others or len(others) == len(events):
        return events if "0" in codes else others, []
    held = np.median([event.length for event in others])
    if (
        not _LABELS.fullmatch(fold(source))
        or held < np.median([e.length for e in events if e.name == "0"]) / 4
    ):
        return others, []
    adjoining = any("0" not in (one.name, next_one.name) for one, next_one in pairwise(events))
    amid = any(event.name == "0" for event in events[1:-1])
    if held and (len({event.name for event in others}) == 1 or (adjoining and amid)):
        return events, []
    return others, [f"In {source!r}, 0 is taken as no event. If it is a class, name it under [classes]."]


def _without_returns(events: list[Event]) -> list[Event]:
    """A button sets a high bit for a moment. The code that was held meanwhile does not start again."""
    kept: list[Event] = []
    latest: dict[str, int] = {}  # where each code last stands in `kept`
    for number, event in enumerate(events):
        if number > 1 and _is_interrupted(events[number - 2], events[number - 1], event):
            cue = kept[latest[event.name]]
            kept[latest[event.name]] = cue._replace(length=event.sample + max(event.length, 1) - cue.sample)
        else:
            latest[event.name] = len(kept)
            kept.append(event)
    return kept


def _is_interrupted(cue: Event, press: Event, after: Event) -> bool:
    if cue.name != after.name or not (cue.name.isdecimal() and press.name.isdecimal()):
        return False
    code = int(cue.name)
    bit = int(press.name) - code
    is_button = code > 0 and bit > max(code, _LOW_BITS) and bit.bit_count() == 1
    return is_button and press.sample + max(press.length, 1) == after.sample and cue.length > 0


def _continues(last: Event, event: Event, codes: Sequence[str]) -> bool:
    """Whether a held label goes on in another letter case."""
    adjoins = last.sample + max(last.length, 1) == event.sample
    return (
        adjoins
        and _caseless(last.name) == _caseless(event.name)
        and not {last.name, event.name} <= set(codes)
    )


def unjoined(events: Sequence[Event], codes: Sequence[str]) -> list[Event]:
    """`769:781` in one cell is two events, if its parts are numbers or one is an event by itself."""
    names = {event.name for event in events}
    known = names | set(codes)
    parts = {}
    for name in names - set(codes):
        pieces = [code_text(piece) for piece in _JOINT.split(name) if piece]
        if all(map(str.isdigit, pieces)) or known.intersection(pieces):
            parts[name] = pieces
    return [event._replace(name=part) for event in events for part in parts.get(event.name, [event.name])]


def default_classes(counts: Mapping[str, int]) -> Classes:
    """Each event but the bad spans is a class. `Left` joins `left`, under the commoner spelling."""
    spellings: dict[str, list[str]] = {}
    for name in counts:
        if not is_bad(name):
            spellings.setdefault(_caseless(name), []).append(name)
    return {max(names, key=counts.__getitem__): tuple(names) for names in spellings.values()}


def count_events(recordings: Iterable[Recording]) -> dict[str, int]:
    """How often each named event occurs, in natural order."""
    counts = Counter(event.name for recording in recordings for event in recording.events if event.name)
    return {name: counts[name] for name in sorted(counts, key=natural_key)}


def in_no_class(counts: Mapping[str, int], classes: Classes) -> dict[str, int]:
    """The part of `counts` that no class takes, without the bad spans."""
    taken = _class_of_each(counts, classes)
    return {name: count for name, count in counts.items() if name not in taken and not is_bad(name)}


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
        breaks = recording.breaks
        notes = recording.notes
        if recording.precut:
            breaks = [recording.segments[i] for i in members]
            if others := len(recording.events) - len(members):
                notes += (f"{recording.name}: left out {others} trials that belong to no class.",)
        kept.append(replace(recording, events=events, breaks=breaks, notes=notes))
    return kept


def _class_of_each(names: Iterable[str], classes: Classes) -> dict[str, str]:
    """Event name -> class. Letter case aside, a code matches loosely only if no event is spelt like it."""
    spellings = {name: _spellings(name) for name in names}
    exact = {code: name for name, codes in classes.items() for code in codes}
    loose = {_squeezed(code): name for code, name in exact.items() if code not in spellings}
    found = {event: loose[key] for event, keys in spellings.items() for key in keys if key in loose}
    owners: dict[str, set[str]] = {}
    for code, name in exact.items():
        owners.setdefault(_caseless(code), set()).add(name)
    found |= {event: min(owner) for event in spellings if len(owner := owners.get(_caseless(event), ())) == 1}
    found |= {event: exact[event] for event in spellings if event in exact}
    # A `*` that stands alone, or that an event has in its own name, is a speller's symbol.
    patterns = {
        code: exact[code] for code in exact if "*" in code and code.strip("*") and code not in spellings
    }
    for event in spellings:
        if event not in found and not is_bad(event) and (name := _class_by_pattern(event, patterns)):
            found[event] = name
    return found


def _class_by_pattern(event: str, patterns: Mapping[str, str]) -> str:
    """Where two fit, the one that spells the other out wins: `*nontarget*` over `*target*`."""
    fitting = [code for code in patterns if fnmatchcase(_squeezed(event), _as_glob(code))]
    if not fitting:
        return ""
    longest = max(fitting, key=len)
    for code in fitting:
        if patterns[code] != patterns[longest] and not fnmatchcase(_squeezed(longest), _as_glob(code)):
            raise InputError(
                f"The event {event!r} fits both {longest!r} and {code!r}, which are of different classes. "
                "Make them longer, under [classes] in dataset.toml."
            )
    return patterns[longest]


def _as_glob(code: str) -> str:
    """Only `*` is special."""
    return re.sub(r"[?\[]", r"[\g<0>]", _squeezed(code))


def _caseless(name: str) -> str:
    """Single letters keep their case: a speller's `a` and `A` are two stimuli."""
    return fold(name) if len(name) > 1 else name


def _spellings(name: str) -> list[str]:
    """BrainVision's `Stimulus/S  2` also answers to `S2` and to 2."""
    description = _squeezed(name.rpartition("/")[2])
    return [code_text(re.sub(r"^s(?=\d+$)", "", description)), description, _squeezed(name)]


def _squeezed(name: str) -> str:
    return fold(name).replace(" ", "")
