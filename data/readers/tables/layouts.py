"""Tables without a header: what their columns hold, by the layout of the program that wrote them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...channels import numbered_apart
from ...decoding import read_text
from .dialect import Dialect, unix_unit
from .headsets import BOARDS, OPENBCI, UNICORN, Board
from .roles import Columns

_ENOBIO_SIZES = (8, 20, 32)  # its channels, where no .info file says
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d:\d\d.*")


def by_layout(path: Path, columns: Columns, dialect: Dialect) -> Columns:
    if re.search(r"(?i)%\s*(openbci|obci)", dialect.title):
        return _early_openbci(columns, dialect)
    start = int(not dialect.names[0] and any(dialect.names))  # past the index that pandas adds
    stamped = [column for column in range(dialect.usual_width) if _holds_unix_times(dialect, column)]
    found = (
        _enobio(path, columns, dialect, stamped)
        or _brainflow(columns, dialect, start, stamped)
        or _bare_unicorn(path, columns, dialect)
    )
    if found or not stamped:
        return found or columns
    note = "It has no header, and no layout that is known, so its columns are a guess. Check `channels`."
    counts = _mostly(np.diff(dialect.values(start)) == 1)
    return replace(columns, time=stamped[0], counter=start if counts else None, notes=(note,))


def _enobio(path: Path, columns: Columns, dialect: Dialect, stamped: list[int]) -> Columns | None:
    """Whole numbers: the EEG in nV, perhaps three of acceleration, the marker, and the time in ms."""
    time = dialect.usual_width - 1 - (dialect.rows[0][-1] == "")
    if stamped[-1:] != [time] or unix_unit(dialect.values(time)[0]) != 1e-3:
        return None
    is_easy = path.suffix.lower() == ".easy"
    info = path.with_suffix(".info")
    about = read_text(info) if is_easy and info.is_file() else ""
    stated = re.search(r"(?i)total number of channels: *(\d+)", about)
    sizes = [int(stated[1])] if stated else _ENOBIO_SIZES
    count = next((size for size in sizes if time - 1 - size in (0, 1, 3, 4)), None)
    if count is None:
        return None
    if not is_easy:
        whole = all(_whole(dialect.values(column)) for column in range(time))
        if not (whole and _mostly(dialect.values(time - 1) == 0)) or _mostly(np.diff(dialect.values(0)) == 1):
            return None
    electrodes = dict(re.findall(r"(?im)^\s*channel (\d+): *(\S+)", about))
    names = [electrodes.get(str(number), name) for number, name in enumerate(columns.names, 1)]
    return replace(
        columns,
        kind="Enobio",
        names=numbered_apart(names),
        units=tuple("nV" if column < count else "" for column in range(len(names))),
        eeg=list(range(count)),
        events=[time - 1],
        time=time,
        usual_rate=500,
    )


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
        time=next(iter(stamped + clocks), None),
        events=[count + 1] if in_marker_mode else [],
        loose=True,
    )


def _brainflow(columns: Columns, dialect: Dialect, start: int, stamped: list[int]) -> Columns | None:
    """The last column is the marker; early versions have none."""
    width = dialect.usual_width - (dialect.rows[0][-1] == "")
    time = next((column for column in (width - 2, width - 1) if column in stamped), None)
    if time is None or (board := BOARDS.get(time - start + 2)) is None:
        return None
    if board.marker_first and time != width - 1:
        return None
    if not _whole(counted := dialect.values(start + board.counter)) or counted.min() < 0:
        return None
    board, notes = _told_from_rival(board, dialect, start)
    return replace(
        columns,
        kind=f"BrainFlow ({board.name})",
        eeg=[start + column for column in board.eeg],
        counter=start + board.counter,
        time=time,
        events=[time - 1] if board.marker_first else list(range(time + 1, width)),
        usual_rate=board.usual_rate,
        notes=notes,
    )


def _told_from_rival(board: Board, dialect: Dialect, start: int) -> tuple[Board, tuple[str, ...]]:
    """By the columns that are EEG on only one of them. Other sensors there change slowly, or not at all."""
    if board.rival is None:
        return board, ()
    disputed = [dialect.values(start + column) for column in board.eeg if column not in board.rival.eeg]
    changes = [np.count_nonzero(np.diff(values)) / max(1, len(values)) for values in disputed]
    if not any(changes[1:]):
        return board.rival, ()
    chosen, other = (board, board.rival) if np.median(changes) > 0.5 else (board.rival, board)
    note = (
        f"Two boards fit, and {chosen.name} is a guess. For {other.name}, "
        f"name ch{start + other.eeg.start + 1} to ch{start + other.eeg.stop} as `channels`."
    )
    return chosen, (note,)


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
        counter=next(iter(counters), None),
        events=[width - 1] if triggered else [],
        usual_rate=UNICORN.usual_rate,
    )


def _holds_unix_times(dialect: Dialect, column: int) -> bool:
    values = dialect.values(column)
    unit = unix_unit(np.median(values)) if len(values) else None
    return unit is not None and _mostly(np.abs(values - np.median(values)) * unit < 86400)


def _whole(values: np.ndarray) -> bool:
    return len(values) > 0 and bool((values % 1 == 0).all())


def _mostly(flags: np.ndarray) -> bool:
    return len(flags) > 0 and bool(flags.mean() > 0.8)
