"""The text form of a .Markers file, as BrainVision Analyzer exports it."""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..errors import InputError
from .marker import Marker, MarkerFile, escape, parse_marker, parse_rate

_COLUMNS = ("type", "description", "position", "length", "channel")
_SYNONYMS = {"points": "length", "size": "length"}


def parse_text(path: Path, text: str) -> MarkerFile:
    lines = enumerate(text.split("\n"), 1)
    sfreq, delimiter, header = _read_head(path, lines)
    rows = []
    for number, line in lines:
        cells = _cells(path, line, delimiter)
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {number}: has {len(cells)} cells, but the header has {len(header)}. "
                r"Correct the row; a comma inside a text is written \1."
            )
        if any(cells):
            named = dict(zip(header, cells, strict=False))
            rows.append(parse_marker(path, number, (named.get(column, "") for column in _COLUMNS)))
    return MarkerFile.of(path, rows, sfreq)


def format_text(markers: Sequence[Marker], sfreq: float) -> str:
    lines = [
        f"Sampling rate: {sfreq:.12g}Hz, SamplingInterval: {1000 / sfreq:.12g}ms",
        ", ".join(map(str.capitalize, _COLUMNS)),
    ]
    for marker in markers:
        cells = (marker.type, marker.description, marker.sample + 1, marker.length, marker.channel)
        lines.append(", ".join(_quoted(escape(str(cell))) for cell in cells))
    return "\r\n".join([*lines, ""])


def _read_head(path: Path, lines: Iterator[tuple[int, str]]) -> tuple[float | None, str, list[str]]:
    """The rate, the delimiter and the columns. The interval is often rounded, so the rate alone counts."""
    sfreq = None
    for _, line in lines:
        if found := re.search(r"samplingrate[:=,;\"]*(.*?)(hz|[,;\"]*sampl|[,;\"]*$)", _squeezed(line)):
            sfreq = parse_rate(path, found[1])
        for delimiter in ",;\t|":
            names = [_squeezed(cell) for cell in _cells(path, line, delimiter)]
            header = [_SYNONYMS.get(name, name) for name in names]
            if all(header.count(column) == 1 for column in _COLUMNS[:4]):
                return sfreq, delimiter, header
    raise InputError(
        f"{path}: has no header row `Type, Description, Position, Length, Channel`. "
        "Add it above the markers, or export them again."
    )


def _cells(path: Path, line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        raise InputError(f"{path}: is no marker file ({error}). Export the markers again.") from None


def _squeezed(text: str) -> str:
    return "".join(text.lower().split())


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell
