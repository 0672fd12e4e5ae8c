"""What each column of a table holds: by its name, or where there is no header, by its program's layout."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...channels import fold, matches, numbered_apart
from ...errors import InputError
from ...folders.description import ReadOptions
from ...text import listing
from ...units import microvolts_in
from .dialect import Dialect, unix_unit
from .headsets import BOARDS, OPENBCI, OPENVIBE, UNICORN, Headset, eeg_among, headset_of, named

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
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d:\d\d.*")


@dataclass(frozen=True, kw_only=True)
class Columns:
    """Columns are counted from 0."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    headed: bool
    kind: str = ""  # the program that wrote the table, where it is known
    signals: list[int] = field(default_factory=list)  # all that can be asked for as channels
    eeg: list[int] = field(default_factory=list)
    events: list[int] = field(default_factory=list)
    images: int | None = None
    time: int | None = None
    counter: int | None = None
    epoch: int | None = None
    invented: tuple[int, float] | None = None  # as in Headset
    dated: bool = False  # the times are dates or times of day
    time_unit: float | None = None  # in seconds, where the header says
    stated_rate: float | None = None
    usual_rate: float | None = None
    loose: bool = False  # the cells after the EEG differ from row to row, as in the early OpenBCI GUI
    notes: tuple[str, ...] = ()


def find_columns(path: Path, dialect: Dialect, options: ReadOptions) -> Columns:
    labels, units = list(dialect.names), list(dialect.units)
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
        columns = _by_names(columns, labels, dialect)
    elif not by_hand:
        columns = _by_layout(path, columns, dialect)
    return _as_asked(path, columns, labels, dialect, options)


def _check_holds_signal(path: Path, labels: list[str]) -> None:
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
    if named(r"(delta|alpha)_tp9|pow\..+", labels) and not headset_of(labels):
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
    if headset is OPENBCI and not markers and times and fold([*labels, ""][times[0] + 1]) == "other":
        markers = [times[0] + 1]  # version 5 leaves BrainFlow's marker column without a name
    axes = named("y", labels) if named("z", labels) else []
    usual = [column for column in named(_EVENTS, labels) if column not in axes][:1]
    if not markers or not set(usual) <= set(markers):  # labels that someone added go before the program's
        markers = usual or named(_OTHER_EVENTS, labels)[:1]
    invented = _first(named(facts.invented[0], labels))
    time = _first(times)
    return replace(
        columns,
        kind=facts.name,
        eeg=eeg_among(labels),
        events=markers,
        time=time,
        time_unit=None if time is None else _time_unit(labels[time], dialect.units[time]),
        counter=_first(named(facts.counter, labels) + named(_COUNTER, labels)),
        epoch=None if headset is OPENVIBE else _first(named(_EPOCH, labels)),
        invented=None if invented is None else (invented, facts.invented[1]),
        usual_rate=facts.usual_rate,
    )


def _time_unit(label: str, unit: str) -> float | None:
    found = re.search(r"(?:[\W_]|time|stamp|^)([mμun]?)(s|secs?|seconds)[)\]]?$", fold(f"{label} {unit}"))
    if not found or re.fullmatch(r"times|time[ _]?stamps", fold(f"{label} {unit}")):
        return None
    return {"": 1.0, "m": 1e-3, "μ": 1e-6, "u": 1e-6, "n": 1e-9}[found[1]]


def _by_layout(path: Path, columns: Columns, dialect: Dialect) -> Columns:
    """A table without a header."""
    if re.search(r"(?i)%\s*(openbci|obci)", dialect.title):
        return _early_openbci(columns, dialect)
    start = int(not dialect.names[0] and any(dialect.names))  # past the index that pandas adds
    stamped = [column for column in range(dialect.usual_width) if _holds_unix_times(dialect, column)]
    found = _brainflow(columns, dialect, start, stamped) or _bare_unicorn(path, columns, dialect)
    return found or replace(columns, time=_first(stamped))


def _early_openbci(columns: Columns, dialect: Dialect) -> Columns:
    """Versions 2 to 4: the counter, the EEG, other sensors, and from version 3 on one or two times."""
    last = dialect.rows[len(dialect.rows) // 2]
    clocks = [column for column, cell in enumerate(last) if _TIME_OF_DAY.fullmatch(cell)]
    stamped = [column for column in range(len(last)) if _holds_unix_times(dialect, column)]
    n_values = min([*clocks, *stamped, dialect.usual_width]) - 1
    if stated := re.search(r"(?i)number of channels *= *(\d+)", dialect.title):
        count = min(int(stated[1]), n_values)
    elif columns.stated_rate == 200:
        count = min(4, n_values)  # a Ganglion
    else:
        count = next((count for count in (16, 8, 4) if count <= n_values), n_values)
    in_marker_mode = n_values == count + 1 and bool(clocks or stamped)
    return replace(
        columns,
        kind=OPENBCI.name,
        eeg=list(range(1, count + 1)),
        counter=0,
        time=_first(stamped + clocks),
        events=[count + 1] * in_marker_mode,
        loose=True,
    )


def _brainflow(columns: Columns, dialect: Dialect, start: int, stamped: list[int]) -> Columns | None:
    """The last column is the marker; early versions have none."""
    width = dialect.usual_width - (dialect.rows[0][-1] == "")
    time = next((column for column in (width - 2, width - 1) if column in stamped), None)
    if time is None or (board := BOARDS.get(time - start + 2)) is None:
        return None
    if not _whole(counted := dialect.values(start + board.counter)) or counted.min() < 0:
        return None
    eeg = range(start + board.eeg.start, start + board.eeg.stop)
    notes: tuple[str, ...] = ()
    if board.rival and all(np.ptp(dialect.values(column)) == 0 for column in eeg[len(eeg) // 2 + 1 :]):
        eeg = eeg[: len(eeg) // 2]
    elif board.rival:
        notes = (
            f"It is read as from a {board.name}. If it is from {board.rival}, name those as `channels`.",
        )
    return replace(
        columns,
        kind="BrainFlow" if board.rival else f"BrainFlow ({board.name})",
        eeg=list(eeg),
        counter=start + board.counter,
        time=time,
        events=list(range(time + 1, width)),
        usual_rate=board.usual_rate,
        notes=notes,
    )


def _bare_unicorn(path: Path, columns: Columns, dialect: Dialect) -> Columns | None:
    """Eight channels; then, as far as they were switched on, motion, battery, counter and the trigger."""
    width = dialect.usual_width - (dialect.rows[0][-1] == "")
    counters = [c for c in range(8, min(width, 16)) if _mostly(np.diff(dialect.values(c)) == 1)]
    gravity = np.hypot.reduce([np.median([*dialect.values(c), 0]) for c in (8, 9, 10)]) if counters else 0
    by_content = 15 <= width <= 19 and counters and counters[0] >= 14 and abs(gravity - 1) < 0.3
    if not by_content and not (8 <= width <= 19 and "unicorn" in path.name.lower()):
        return None
    last = dialect.values(width - 1)
    triggered = width > 8 and _whole(last) and _mostly(last == 0)
    return replace(
        columns,
        kind=UNICORN.name,
        eeg=list(range(8)),
        counter=_first(counters),
        events=[width - 1] * triggered,
        usual_rate=UNICORN.usual_rate,
    )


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
    if columns.kind == OPENVIBE.name:  # which leaves channels without a name
        no_signal -= set(named("", labels))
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


def _holds_unix_times(dialect: Dialect, column: int) -> bool:
    values = dialect.values(column)
    unit = unix_unit(np.median(values)) if len(values) else None
    return unit is not None and _mostly(np.abs(values - np.median(values)) * unit < 86400)


def _whole(values: np.ndarray) -> bool:
    return len(values) > 0 and bool((values % 1 == 0).all())


def _mostly(flags: np.ndarray) -> bool:
    return len(flags) > 0 and bool(flags.mean() > 0.8)


def _first(columns: list[int]) -> int | None:
    return next(iter(columns), None)
