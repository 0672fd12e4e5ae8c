"""Finding what each column of a table holds: by its name, and by what dataset.toml says."""

import re
from dataclasses import replace
from pathlib import Path

from ...channels import fold, matches, numbered_apart
from ...errors import InputError
from ...folders.description import ReadOptions
from ...text import listing
from ...units import microvolts_in
from .dialect import Dialect
from .headsets import OPENBCI, OPENVIBE, UNICORN, Headset, eeg_among, headset_of, named
from .layouts import by_layout
from .roles import Columns

_TIME = r"(t|times?|time[ _]?stamps?|seconds|date[ _]?time)([ _]*[(\[]?(s|secs?|ms)[)\]]?)?"
_OTHER_TIME = (
    r"((unix|lsl|local|system|device|elapsed|relative|original)[ _]?)?time[ _]?(stamps?)?"
    r"([ _]*[(\[]?(s|secs?|seconds|[mµμun]s|unix|utc|formatted)[)\]]?)?|millis|micros"
)
_ROW_NUMBER = r"|index|samples?|unnamed: 0"
_COUNTER = r"sample[ _]?(index|number|counter|id)|counter|pack(et|age)[ _]?(id|num(ber)?|counter)"
_EPOCH = r"(epoch|trial)([ _]?(id|number|index))?"
_EVENTS = r"(marker|event|trig(ger)?|stim(ulus)?|label|class|annotation)s?\d*|y"
_OTHER_EVENTS = (
    r"(marker|event|trigger|stim|label|class)[ _]?(id|code|value|type|name|channel)|condition|target"
)
_RATE = r"sampl(e|ing)[ _]?(rate|frequency)|sfreq|srate|fs"
_RATE_IN_TITLE = re.compile(
    r"(?i)\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|sampling|sfreq|srate|fs)\b(?: *[(\[]hz[)\]])?"
    r'"?[ \t]*[:=,;\t][ \t"]*(?:eeg_)?(\d+(?:[.,]\d+)?)(?![\d.]| *[km]s\b) *(khz)?'
)
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[](\w+)[)\]]")


def find_columns(path: Path, dialect: Dialect, options: ReadOptions) -> Columns:
    labels = list(dialect.names)
    units = list(dialect.units)
    for column, label in enumerate(labels):
        if (parts := _WITH_UNIT.fullmatch(label)) and microvolts_in(parts[2]):
            labels[column], units[column] = parts.groups()
    _check_holds_signal(path, labels)
    headed = any(label and not label.isdigit() for label in labels)
    by_hand = not any(labels) and len(options.channels) == len(labels)
    by_hand = by_hand and not set(options.channels) & {"ch1", "ch2"}
    names = numbered_apart(options.channels if by_hand else labels)
    columns = Columns(names=names, units=tuple(units), headed=headed, stated_rate=_stated_rate(dialect))
    if headed:
        columns = replace(_by_names(columns, labels, dialect), notes=dialect.notes)
    elif not by_hand:
        columns = by_layout(path, columns, dialect)
    return _as_asked(path, columns, labels, dialect, options)


def _check_holds_signal(path: Path, labels: list[str]) -> None:
    if headset_of(labels):
        return
    names = list(map(fold, labels))
    if named(r"time: ?\d+(x\d+)*(:\d+)?", labels) and "end time" in names:
        raise InputError(f"{path}: holds OpenViBE's features or spectra. Export a stream of the type Signal.")
    if names[1:] == ["identifier", "duration"] or names[:2] in (
        ["onset", "duration"],
        ["latency", "duration"],
    ):
        raise InputError(
            f"{path}: is a list of events, with no signal. Give the recording that it belongs to."
        )
    if {"channel", "value"} <= set(names):
        raise InputError(
            f"{path}: has a row for each channel and sample. Save it with a column for each channel "
            "(in MNE, with long_format=False)."
        )
    if named(r"(delta|alpha)_tp9|pow\..+", labels):
        raise InputError(f"{path}: holds band powers, but no raw EEG. Record or export it with the raw EEG.")


def _stated_rate(dialect: Dialect) -> float | None:
    """From OpenViBE's first column, from a column of its own, or from a line above the header."""
    if found := re.fullmatch(r"time: ?(\d+\.?\d*) ?hz", fold(dialect.names[0])):
        return float(found[1])
    for column in named(_RATE, dialect.names):
        if len(rates := set(dialect.values(column)) - {0}) == 1:
            return float(rates.pop())
    if found := _RATE_IN_TITLE.search(dialect.title):
        number = re.sub(r",(?=\d{3}$)", "", found[1]).replace(",", ".")
        return float(number) * (1000 if found[2] else 1)
    return None


def _by_names(columns: Columns, labels: list[str], dialect: Dialect) -> Columns:
    headset = headset_of(labels)
    if not headset and named(UNICORN.eeg, labels) == list(range(8)) and len(labels) <= 9:
        headset = None if named(_TIME, labels) else UNICORN  # with its other sensors switched off
    facts = headset or Headset("", eeg="", beside="")
    times = named(facts.time, labels) + named(_TIME, labels)
    times = times or named(_OTHER_TIME, labels)
    if named("time_stamp_ms", labels) and named("time_stamp_s", labels):
        times = []  # Emotiv's two halves of one time; its counter serves better
    markers = named(facts.markers, labels)
    if facts.name == OPENBCI.name and not markers and times and fold([*labels, ""][times[0] + 1]) == "other":
        markers = [times[0] + 1]  # version 5 leaves BrainFlow's marker column without a name
    axes = named("y", labels) if named("z", labels) else []
    channels = _openvibe_channels(labels) if headset is OPENVIBE else []
    usual = [column for column in named(_EVENTS, labels) if column not in (*axes, *channels)][:1]
    if not markers or not set(usual) <= set(markers):  # labels that someone added go before the program's
        markers = usual or [column for column in named(_OTHER_EVENTS, labels) if column not in channels][:1]
    invented = _first(named(facts.invented[0], labels))
    time = _first(times)
    return replace(
        columns,
        kind=facts.name,
        eeg=eeg_among(labels) or channels,
        events=markers,
        time=time,
        time_unit=None if time is None else _time_unit(labels[time], dialect.units[time]),
        counter=None if channels else _first(named(facts.counter, labels) + named(_COUNTER, labels)),
        epoch=None if headset is OPENVIBE else _first(named(_EPOCH, labels)),
        invented=None if invented is None else (invented, facts.invented[1]),
        usual_rate=facts.usual_rate,
    )


def _openvibe_channels(labels: list[str]) -> list[int]:
    """Whatever they are called, they lie between its epoch and its events."""
    return list(range(2, min(named(OPENVIBE.markers, labels), default=0)))


def _time_unit(label: str, unit: str) -> float | None:
    found = re.search(r"(?:[\W_]|time|stamp|^)([mμun]?)(s|secs?|seconds)[)\]]?$", fold(f"{label} {unit}"))
    if not found or re.fullmatch(r"times|time[ _]?stamps", fold(f"{label} {unit}")):
        return None
    return {"": 1.0, "m": 1e-3, "μ": 1e-6, "u": 1e-6, "n": 1e-9}[found[1]]


def _as_asked(
    path: Path, columns: Columns, labels: list[str], dialect: Dialect, options: ReadOptions
) -> Columns:
    """What dataset.toml names goes before what is usual."""
    names = columns.names

    def find(name: str, key: str) -> list[int]:
        found = matches(name, names)[:1] if name else []
        if name and not found and options.labelled:
            raise InputError(
                f"{path}: has no column {name!r}. It has: {listing(names)}. Correct `{key}` in dataset.toml."
            )
        return found

    asked = {column for column, name in enumerate(names) if matches(name, options.channels)}
    events = [column for column in columns.events if column not in asked]
    if options.events:
        events = find(options.events, "events")
    images = _first(find(options.images, "images"))
    time, counter, epoch = (None if c in asked else c for c in (columns.time, columns.counter, columns.epoch))
    no_signal = {time, counter, epoch}
    if any(labels):
        for pattern in (_TIME, _OTHER_TIME, _ROW_NUMBER, _COUNTER, _EVENTS, _OTHER_EVENTS, _RATE):
            no_signal.update(named(pattern, labels))
    if columns.kind == OPENVIBE.name:  # which may leave channels without a name
        no_signal -= {*named("", labels), *_openvibe_channels(labels)}
    signals = [
        column
        for column in range(len(names))
        if column not in (*events, images)
        and (column in asked or column not in no_signal and dialect.numeric[column])
    ]
    return replace(
        columns,
        signals=signals,
        eeg=[column for column in signals if column in columns.eeg] or signals,
        events=events,
        images=images,
        time=time,
        dated=time is not None and not dialect.numeric[time],
        counter=counter if counter is not None and dialect.numeric[counter] else None,
        epoch=epoch,
    )


def _first(columns: list[int]) -> int | None:
    return next(iter(columns), None)
