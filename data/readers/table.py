"""CSV and TSV: a row for each sample, a column for each channel."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ..channels import fold, matches, numbered_apart
from ..decoding import encoding_notes
from ..errors import InputError
from ..events import code_text, trigger_events
from ..folders.description import ReadOptions
from ..recording import Recording
from ..text import listing
from ..units import microvolts_in
from .dialect import COMMENT, MISSING, Dialect, find_dialect, is_comment, is_number, parse_rows
from .stored import Stored, check_size, split_at
from .timestamps import parse_times, rate_and_gaps

_TIME = re.compile(r"(t|times?|time[ _]?stamps?|seconds|date[ _]?time)([ _]*[(\[]?(s|secs?|ms)[)\]]?)?")
_COUNTER = re.compile(r"|index|samples?|sample[ _]?(index|number)|unnamed: 0")
_EVENTS = re.compile(r"(marker|event|trig(ger)?|stim(ulus)?|label|class|annotation)s?\d*|y")
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[](\w+)[)\]]")
_BLOCK_CELLS = 200_000


@dataclass(frozen=True, kw_only=True)
class _Table:
    path: Path
    dialect: Dialect
    options: ReadOptions
    names: tuple[str, ...]
    signals: list[int]  # this and the rest: column numbers
    time: int | None
    events: int | None
    images: int | None

    def load(self, picks: list[int]) -> Recording:
        columns = [self.signals[pick] for pick in picks]
        blocks, times, n_samples = [], [], 0
        texts: dict[int, list[str]] = {c: [] for c in (self.events, self.images) if c is not None}
        for lines, cells in self._blocks():
            check_size(self.path, len(columns), n_samples := n_samples + len(lines))
            blocks.append(np.array([self._numbers(cells[column], column, lines) for column in columns]))
            if self.time is not None and self.dialect.numeric[self.time]:
                times.append(self._numbers(cells[self.time], self.time, lines))
            elif self.time is not None:
                times.append(parse_times(self.path, cells[self.time]))
            for column, values in texts.items():
                codes = {cell: self._code(cell) for cell in set(cells[column])}
                values += map(codes.__getitem__, cells[column])
        sfreq = self.options.sfreq
        gaps: list = []
        if self.time is not None:
            sfreq, gaps = rate_and_gaps(self.path, np.concatenate(times), self.options)
        if sfreq is None:
            raise InputError(
                f"{self.path}: has no column of times, so its sampling rate is unknown. "
                "Give `sfreq` in a dataset.toml beside it."
            )
        labels, images = (
            None if c is None else np.array(texts[c], object) for c in (self.events, self.images)
        )
        return Recording(
            signal=np.concatenate(blocks, axis=1),
            sfreq=sfreq,
            channels=(),
            events=[] if labels is None else trigger_events(labels, images),
            breaks=split_at(gaps, n_samples),
            notes=encoding_notes(self.dialect.encoding),
        )

    def _blocks(self) -> Iterator[tuple[Sequence[int], Sequence[Sequence[str]]]]:
        """Yield line numbers and columns of cells, some thousand rows at a time."""
        delimiter, width = self.dialect.delimiter, len(self.names)
        first = self.dialect.first_line + 1
        with self.path.open(encoding=self.dialect.encoding) as file:
            remaining = islice(file, first - 1, None)
            while lines := list(islice(remaining, _BLOCK_CELLS // width + 1)):
                text = "".join(lines)
                cells = text.removesuffix("\n").replace("\n", delimiter).split(delimiter)
                even = {line.count(delimiter) for line in lines} == {width - 1}
                # Most files need no CSV parser, and are read three times as fast without one.
                if even and all(cells[::width]) and not any(mark in text for mark in (*COMMENT, *'" \x1a\0')):
                    yield range(first, first + len(lines)), [cells[i::width] for i in range(width)]
                elif rows := dict(self._rows(lines, first)):
                    yield list(rows), list(zip(*rows.values(), strict=True))
                first += len(lines)

    def _rows(self, lines: list[str], first: int) -> Iterator[tuple[int, list[str]]]:
        width = len(self.names)
        reader = parse_rows(lines, self.dialect.delimiter)
        for row in reader:
            if not "".join(row).strip(" \t\x1a\0") or is_comment(row[0]):
                continue
            line = first + reader.line_num - 1
            # Some programs leave out the empty cells at the end of a row.
            unfinished = not self.dialect.ragged and not lines[reader.line_num - 1].endswith("\n")
            if len(row) < (width if unfinished else self.signals[-1] + 1) or "".join(row[width:]).strip():
                raise InputError(
                    f"{self.path}: line {line} has {len(row)} columns, not {width}. "
                    "The file is cut off or damaged there: mend or remove the line."
                )
            yield line, (row + [""] * width)[:width]

    def _numbers(self, cells: Sequence[str], column: int, lines: Sequence[int]) -> np.ndarray:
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
                raise InputError(
                    f"{self.path}: line {lines[row]} has {cells[row][:40]!r} in column {self.names[column]}, "
                    "which is not a plain number. Mend or remove the line."
                ) from None
        return numbers

    def _code(self, cell: str) -> str:
        cell = cell.strip()
        return (
            ""
            if cell.lower() in MISSING - {"none"}
            else code_text(cell.replace(",", ".") if is_number(cell) else cell)
        )


def open_table(path: Path, options: ReadOptions) -> Stored:
    dialect = find_dialect(path)
    check_size(path, len(dialect.names))
    headed = any(dialect.names)
    labels, units = list(dialect.names), list(dialect.units)
    for column, label in enumerate(labels):
        if (parts := _WITH_UNIT.fullmatch(label)) and microvolts_in(parts[2]):
            labels[column], units[column] = parts.groups()
    if not headed and len(options.channels) == len(labels) and not set(options.channels) & {"ch1", "ch2"}:
        labels = list(options.channels)
    names = numbered_apart(labels)

    def usual(pattern: re.Pattern[str]) -> list[int]:
        found = [column for column, label in enumerate(labels) if headed and pattern.fullmatch(fold(label))]
        return [column for column in found if not matches(names[column], options.channels)]

    def named(name: str, key: str) -> int | None:
        found = matches(name, names) if name else []
        if name and not found and options.labelled:
            raise InputError(
                f"{path}: has no column {name!r}. It has: {listing(names)}. Correct `{key}` in dataset.toml."
            )
        return found[0] if found else None

    events = named(options.events, "events") if options.events else next(iter(usual(_EVENTS)), None)
    images = named(options.images, "images")
    others = {events, images, *usual(_TIME), *usual(_COUNTER), *usual(_EVENTS)}
    signals = [
        column
        for column, name in enumerate(names)
        if column not in others and (dialect.numeric[column] or matches(name, options.channels))
    ]
    table = _Table(
        path=path,
        dialect=dialect,
        options=options,
        names=names,
        signals=signals,
        time=next(iter(usual(_TIME)), None),
        events=events,
        images=images,
    )
    return Stored(
        channels=tuple(names[column] for column in signals),
        units=tuple(units[column] for column in signals),
        load=table.load,
        has_events=True,
        text=True,
    )
