"""How a text table is laid out: its separator, decimal mark and header."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...decoding import find_encoding
from ...errors import InputError
from ...units import microvolts_in

MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none"})
COMMENT = ("#", "%", "//")
_HEAD_LINES = 1000
_TAIL_BYTES = 4096
_LINE_CHARACTERS = 2**20
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_NUMBER = re.compile(r"[+−-]?(\d[\d.,' \xa0\u202f]*|[.,]\d+)([eE][+-]?\d+)?|[+-]?(?i:inf(inity)?|nan)")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eE][+-]?\d+)?")
_LABELS = re.compile(r"(?i)\blabels: *(\w+(?: +\w+)+)")  # older Emotiv programs name the columns in one cell
_SPACED_COMMAS = re.compile(
    r"\d+(, -?\d+,\d+){2}"
)  # an early OpenBCI GUI, where the comma is the decimal mark
_UNIX_TIMES = (1e9, 4e9)  # from 2001 to 2096


@dataclass(frozen=True, kw_only=True)
class Dialect:
    encoding: str
    delimiter: str
    decimal_comma: bool
    first_line: int  # of the data, from 0
    names: list[str]  # all empty where there is no header
    units: list[str]
    numeric: list[bool]
    ragged: bool  # whole rows may have fewer cells than the header
    usual_width: int  # the cells that most rows have
    below_header: int  # the line after the header; it comes before `first_line` if rows lack their numbers
    title: str  # the lines above the header
    rows: list[list[str]]  # the first of the data
    notes: tuple[str, ...] = ()

    def values(self, column: int) -> np.ndarray:
        """The numbers in the first rows of a column."""
        cells = (row[column].replace(",", ".").replace("−", "-") for row in self.rows if column < len(row))
        return np.array([float(cell) for cell in cells if _PLAIN_NUMBER.fullmatch(cell)])


def find_dialect(path: Path) -> Dialect:
    encoding = find_encoding(path)
    with path.open(encoding=encoding) as file:
        lines = list(islice(iter(lambda: file.readline(_LINE_CHARACTERS), ""), _HEAD_LINES))
    delimiter = _delimiter(lines)
    rows = {number: _cells(line, delimiter) for number, line in enumerate(lines)}
    rows = {number: row for number, row in rows.items() if any(row)}
    body = [row for row in rows.values() if any(map(is_number, row)) and not is_comment(row[0])]
    if not body:
        raise InputError(
            f"{path}: has no rows of numbers. A table needs a header, then a row for each sample. "
            "Check the suffix, or export it again."
        )
    body = body[len(body) // 2 :]  # what lies above the header is over by now
    width = Counter(map(len, body)).most_common(1)[0][0]
    numeric = [
        2 * sum(is_number(row[i]) for row in body if i < len(row))
        > sum(row[i].lower() not in MISSING for row in body if i < len(row))
        for i in range(width)
    ]
    # Slower measures, such as band powers, fill their columns only in some rows.
    dense = [2 * sum(is_number(row[i]) for row in body if i < len(row)) > len(body) for i in range(width)]
    dense = dense if any(dense) else numeric
    data = {number: row for number, row in rows.items() if _is_data(row, numeric, dense)}
    first = next(iter(data), None)
    if first is None:
        raise ValueError("its rows differ in length")
    labels = _LABELS.search("".join(lines[:first]))
    above = _header_lines({number: row for number, row in rows.items() if number < first}, dense)
    above = [number for number in above if not _LABELS.search(lines[number])]
    units: list[str] = []
    # Rows of data with text in a column of numbers: an event's name, or damage that the reader will report.
    while above and _is_measured([rows[number] for number in above[-2:]], dense):
        first = above.pop()
    if len(above) > 1 and len(rows[above[-2]]) >= width and _is_units(rows[above[-1]]):
        units = [cell.strip("[]()") for cell in rows[above.pop()]]
    names = list(rows[above[-1]]) if above else labels[1].split()[:width] if labels else []
    title = "".join(lines[: above[-1] if above else first])
    if not names and rows[first] == [str(column) for column in range(max(2, width))]:
        names, first = rows[first], first + 1  # pandas numbers the columns that have no name
    elif not names and rows[first] == ["", *(str(column) for column in range(width - 1))]:
        names, first = rows[first], first + 1  # and its index has none
    notes: tuple[str, ...] = ()
    if names:
        names[0] = names[0].lstrip("#%/ \ufeff")
        if above and _lacks_marker_name(_trimmed(names), [*body, *_last_rows(path, encoding, delimiter)]):
            names = [*_trimmed(names), "Marker"]
            notes = ("Its last column has no name, and is taken as the markers.",)
        if above and any(numeric[len(names) :]):
            raise InputError(
                f"{path}: the header in line {above[-1] + 1} has {len(names)} columns, but the rows have "
                f"{width}. Name every column. If numbers have decimal commas, separate them by semicolons."
            )
    usual_width = width
    width = max(width, len(names))
    return Dialect(
        encoding=encoding,
        delimiter=delimiter,
        decimal_comma=_decimal_comma(path, [cell for row in data.values() for cell in row]),
        first_line=first,
        names=(names + [""] * width)[:width],
        units=(units + [""] * width)[:width],
        numeric=(numeric + [False] * width)[:width],
        ragged=any(len(row) < width for row in body[:-1]),
        usual_width=usual_width,
        below_header=above[-1] + 1 + bool(units) if above else first,
        title=title,
        rows=[row for number, row in data.items() if number >= first],
        notes=notes,
    )


def unix_unit(time: float) -> float | None:
    """The seconds in a unit of `time`, if it is a Unix time in s, ms, µs or ns."""
    return next((u for u in (1, 1e-3, 1e-6, 1e-9) if _UNIX_TIMES[0] < time * u < _UNIX_TIMES[1]), None)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_comment(start: str) -> bool:
    """A spreadsheet's `#N/A` or `#DIV/0!` is a damaged cell, not a comment."""
    return start.startswith(COMMENT) and not _SPREADSHEET_ERROR.match(start)


def parse_rows(lines: Iterable[str], delimiter: str) -> Any:
    """A csv.reader."""
    if delimiter == ", ":
        lines = (line.replace(", ", "\t") for line in lines)
        delimiter = "\t"
    lines = map(str.strip, lines) if delimiter == " " else lines
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in next(parse_rows([line], delimiter), [])]


def _last_rows(path: Path, encoding: str, delimiter: str) -> list[list[str]]:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _TAIL_BYTES))
        lines = file.read().decode(encoding, errors="ignore").splitlines()
    return [_cells(line, delimiter) for line in lines[1:] if "\0" not in line]


def _trimmed(row: list[str]) -> list[str]:
    """Without the empty cells at its end."""
    return row[: max((place for place, cell in enumerate(row, 1) if cell), default=0)]


def _lacks_marker_name(names: list[str], rows: list[list[str]]) -> bool:
    """muse-lsl writes its header before the first marker arrives, and adds their column from then on."""
    longer = [row for row in map(_trimmed, rows) if len(row) == len(names) + 1 and is_number(row[0])]
    markers = [row[-1] for row in longer]
    mostly_none = 2 * sum(cell in ("0", "0.0") for cell in markers) > len(markers)
    # With a point in them, the numbers are not split by decimal commas, nor moved by a row's number.
    return mostly_none and all("." in row[0] for row in longer)


def _delimiter(lines: list[str]) -> str:
    """The comma comes late, since it may be a decimal mark."""
    lines = [line for line in lines if line.strip() and not is_comment(line)]
    lines = lines[len(lines) // 2 :][-50:]
    if 2 * sum(bool(_SPACED_COMMAS.match(line)) for line in lines) > len(lines):
        return ", "
    for delimiter in "\t;|, ":
        rows = [_cells(line, delimiter) for line in lines]
        if 2 * sum(len(row) > 1 and any(map(is_number, row)) for row in rows) > len(rows):
            return delimiter
    return ","


def _header_lines(rows: dict[int, list[str]], numeric: list[bool]) -> list[int]:
    """Which of the rows above the data may be its header, as opposed to a title or a comment."""
    filled = {number: sum(map(bool, row)) for number, row in rows.items()}
    plain = [number for number, row in rows.items() if not is_comment(row[0])]
    return (
        [number for number in plain if filled[number] >= sum(numeric) - 1]
        or [number for number in list(rows)[-1:] if filled[number] == len(numeric)]  # NumPy's, after a #
        or [number for number in plain[-1:] if filled[number] > 1]  # too short, which the caller reports
    )


def _is_measured(last_rows: list[list[str]], dense: list[bool]) -> bool:
    """Whether the last row is mostly numbers, and these cannot be a header that numbers the channels."""
    numbers = list(filter(is_number, last_rows[-1]))
    after_header = len(last_rows) > 1 and len(last_rows[0]) >= len(dense)
    return 2 * len(numbers) >= sum(dense) and (after_header or not all(map(str.isdigit, numbers)))


def _is_units(row: list[str]) -> bool:
    """It names a voltage, or mostly has dashes in place of units."""
    dashes = sum(re.fullmatch(r"[\[(]?[-–—=]+[\])]?", cell) is not None for cell in row)
    return 2 * dashes >= len(row) or any(microvolts_in(cell.strip("[]()")) for cell in row)


def _is_data(row: list[str], numeric: list[bool], dense: list[bool]) -> bool:
    cells = [cell for cell, wanted in zip(row, numeric, strict=False) if wanted]
    return (
        not is_comment(row[0])
        and 2 * sum(map(is_number, cells)) >= max(1, sum(dense))
        and all(is_number(cell) or cell.lower() in MISSING for cell in cells)
    )


def _decimal_comma(path: Path, cells: list[str]) -> bool:
    commas = [cell for cell in cells if "," in cell and is_number(cell)]
    points = [cell for cell in cells if "." in cell and is_number(cell)]
    if commas and points:
        raise InputError(
            f"{path}: has numbers with a comma ({commas[0]!r}) and with a point ({points[0]!r}). "
            "Save it with one decimal mark and without thousands separators."
        )
    return bool(commas)
