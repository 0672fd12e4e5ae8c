"""A table's cells, some thousand rows at a time, so that a long file never lies in memory as text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from ...errors import InputError
from .dialect import COMMENT, MISSING, Dialect, is_comment, parse_rows
from .roles import Columns

_BLOCK_CELLS = 200_000


@dataclass(frozen=True)
class Block:
    lines: Sequence[int]  # each row's number in the file, from 1
    cells: Sequence[Sequence[str]]  # by column


@dataclass(frozen=True)
class Cells:
    path: Path
    dialect: Dialect
    columns: Columns
    notes: list[str] = field(default_factory=list)  # filled while reading

    def blocks(self) -> Iterator[Block]:
        delimiter = self.dialect.delimiter
        width = len(self.columns.names)
        # Mind Monitor begins with rows that hold only an event.
        first = 1 + (self.dialect.below_header if self.columns.kind else self.dialect.first_line)
        with self.path.open(encoding=self.dialect.encoding) as file:
            remaining = islice(file, first - 1, None)
            while lines := list(islice(remaining, _BLOCK_CELLS // width + 1)):
                text = "".join(lines)
                cells = text.removesuffix("\n").replace("\n", delimiter).split(delimiter)
                even = delimiter != " " and {line.count(delimiter) for line in lines} == {width - 1}
                plain = not any(mark in text for mark in (*COMMENT, *'"\x1a\0'))
                # Most files need no CSV parser, and are read three times as fast without one.
                if even and plain and all(map(str.strip, cells[::width])):
                    yield Block(range(first, first + len(lines)), [cells[i::width] for i in range(width)])
                elif rows := dict(self._rows(lines, first)):
                    yield Block(list(rows), list(zip(*rows.values(), strict=True)))
                first += len(lines)

    def numbers(self, block: Block, column: int, *, strict: bool = True) -> np.ndarray:
        """An empty cell is NaN. So is one that holds text, unless `strict`."""
        cells = block.cells[column]
        plain = [cell.replace(",", ".") for cell in cells] if self.dialect.decimal_comma else cells
        try:
            return np.array(plain, np.float64)
        except ValueError:
            numbers = np.full(len(cells), np.nan)
        for row, cell in enumerate(plain):
            try:
                if cell.strip().lower() not in MISSING:
                    numbers[row] = float(cell.replace("−", "-"))
            except ValueError:
                if strict:
                    raise InputError(
                        f"{self.path}: line {block.lines[row]} has {cells[row].strip()[:40]!r} in column "
                        f"{self.columns.names[column]}, which is not a plain number. Mend or remove the line."
                    ) from None
        return numbers

    def _rows(self, lines: list[str], first: int) -> Iterator[tuple[int, list[str]]]:
        dialect = self.dialect
        columns = self.columns
        width = len(self.columns.names)
        reader = parse_rows(lines, dialect.delimiter)
        for row in reader:
            if not "".join(row).strip(" \t\x1a\0") or is_comment(row[0]):
                continue
            line = first + reader.line_num - 1
            unfinished = not lines[reader.line_num - 1].endswith("\n")
            if unfinished and columns.kind and len(row) < dialect.usual_width:
                self.notes.append(f"Its last line, {line}, is cut off and is left out.")
                continue
            # Some programs leave out the empty cells at the end of a row.
            least = width if unfinished and not dialect.ragged else columns.eeg[-1] + 1
            if len(row) < least or (not columns.loose and "".join(row[width:]).strip()):
                raise InputError(
                    f"{self.path}: line {line} has {len(row)} columns, not {width}. "
                    "The file is cut off or damaged there: mend or remove the line."
                )
            yield line, (row + [""] * width)[:width]
