"""The reader of tables."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...channels import fold
from ...decoding import encoding_notes
from ...errors import InputError
from ...events import code_text, label_events, unjoined
from ...folders.description import ReadOptions
from ...recording import Event, Recording
from ..stored import Stored, check_size, split_at
from . import openvibe
from .cells import Block, Cells
from .columns import find_columns
from .dialect import MISSING, Dialect, find_dialect, is_number
from .headsets import OPENVIBE, named
from .labels import holds_labels, is_steady, label_notes
from .rate import Timing, find_timing, parse_times
from .roles import Columns

_NO_CODE = MISSING - {"none"}


def open_table(path: Path, options: ReadOptions) -> Stored:
    dialect = find_dialect(path)
    check_size(path, len(dialect.names))
    columns = find_columns(path, dialect, options)
    early_openvibe = fold(columns.names[0]) == "time (s)" and fold(columns.names[-1]) == "sampling rate"
    stimulations = openvibe.stimulation_file(path) if early_openvibe and not columns.events else None
    table = _Table(path, dialect, columns, options, stimulations)
    labels = _label_columns(table)
    label_names = tuple(columns.names[column] for column in labels)
    table = replace(table, columns=replace(columns, notes=columns.notes + label_notes(label_names)))
    used = {*columns.signals, *columns.events, columns.images, columns.time, columns.counter, columns.epoch}
    return Stored(
        channels=tuple(columns.names[column] for column in columns.signals),
        units=tuple(columns.units[column] for column in columns.signals),
        load=table.load,
        preferred=tuple(columns.names[column] for column in columns.eeg if column not in labels),
        labels=label_names,
        has_events=bool(columns.events or options.events),
        text=True,
        sidecars=(stimulations,) if stimulations else (),
        program=OPENVIBE.name if early_openvibe else columns.kind,
        other_columns=tuple(name for column, name in enumerate(columns.names) if column not in used),
    )


def _label_columns(table: "_Table") -> list[int]:
    """Those that would pass for EEG by their names. The file is read only if its first rows suggest one."""
    columns = table.columns
    if columns.kind or table.options.channels:
        return []
    suspects = [column for column in columns.eeg if is_steady(table.dialect.values(column))]
    if len(suspects) in (0, len(columns.eeg)):
        return []
    cells = Cells(table.path, table.dialect, columns)
    blocks = [[cells.numbers(block, column, strict=False) for column in suspects] for block in cells.blocks()]
    rows = zip(suspects, np.concatenate(blocks, axis=1), strict=True)
    return [column for column, values in rows if holds_labels(columns.names[column], values)]


@dataclass
class _Content:
    """What has been gathered from the blocks so far."""

    n_samples: int = 0
    signal: list[np.ndarray] = field(default_factory=list)
    by_column: defaultdict[int, list[np.ndarray]] = field(default_factory=lambda: defaultdict(list))
    row_events: list[Event] = field(default_factory=list)  # from rows that hold no signal
    stimulations: list[openvibe.Stimulation] = field(default_factory=list)

    def column(self, column: int | None) -> np.ndarray | None:
        return None if column is None else np.concatenate(self.by_column[column])


@dataclass(frozen=True)
class _Table:
    path: Path
    dialect: Dialect
    columns: Columns
    options: ReadOptions
    stimulation_file: Path | None

    def load(self, picks: list[int]) -> Recording:
        path = self.path
        columns = self.columns
        cells = Cells(path, self.dialect, columns)
        content = _Content()
        for block in cells.blocks():
            check_size(path, len(picks), content.n_samples + len(block.lines))
            self._gather(content, cells, block, [columns.signals[pick] for pick in picks])
        if content.n_samples < 2:
            raise InputError(f"{path}: has no rows of samples below its header. Export it again.")
        times = content.column(columns.time)
        counter = content.column(columns.counter)
        timing = find_timing(path, columns, times, counter, self.options)
        recording = Recording(
            signal=np.concatenate(content.signal, axis=1),
            sfreq=timing.sfreq,
            channels=(),
            breaks=split_at(timing.gaps, content.n_samples),
            started=timing.started,
            notes=(
                *encoding_notes(self.dialect.encoding),
                *(() if self.options.channels else columns.notes),
                *cells.notes,
                *timing.notes,
                *self._invented(content),
            ),
        )
        return self._as_epochs(recording, content, timing) or self._with_events(recording, content, timing)

    def _gather(self, content: _Content, cells: Cells, block: Block, picks: list[int]) -> None:
        columns = self.columns
        worded = [c for c in (*columns.events, columns.images, columns.epoch) if c is not None]
        texts = {column: _codes(block.cells[column]) for column in worded}
        sampled = self._sampled(block, texts)
        samples = content.n_samples + np.cumsum(sampled) - sampled  # of each row, or the one that follows it
        content.n_samples += int(sampled.sum())
        content.signal.append(np.array([cells.numbers(block, column)[sampled] for column in picks]))
        values = dict(texts)
        for column in (columns.counter, columns.invented and columns.invented[0]):
            if column is not None:
                values[column] = cells.numbers(block, column, strict=False)
        if columns.time is not None and columns.dated:
            values[columns.time] = parse_times(block.cells[columns.time])
        elif columns.time is not None:
            values[columns.time] = cells.numbers(block, columns.time, strict=not columns.loose)
        for column, array in values.items():
            content.by_column[column].append(array[sampled])
        for column in columns.events:
            if self._dates_events(column):
                for row in np.flatnonzero(texts[column] != "").tolist():
                    row_cells = [block.cells[c][row] for c in (column, *self._event_times())]
                    content.stimulations += openvibe.stimulations_in(row_cells, int(samples[row]))
            else:
                rows = np.flatnonzero(~sampled & (texts[column] != "") & (texts[column] != "0"))
                content.row_events += [Event(int(samples[row]), texts[column][row]) for row in rows]

    def _sampled(self, block: Block, texts: dict[int, np.ndarray]) -> np.ndarray:
        """Which rows are samples. Some programs give each event, or each other sensor, a row of its own."""
        blank = np.ones(len(block.lines), bool)
        if not self.columns.kind:
            blank &= np.any([texts[column] != "" for column in self.columns.events], axis=0)
        for column in self.columns.eeg:
            rows = np.flatnonzero(blank).tolist()
            blank[rows] = [not block.cells[column][row].strip() for row in rows]
        return ~blank

    def _dates_events(self, column: int) -> bool:
        return self.columns.kind == OPENVIBE.name and fold(self.columns.names[column]) == "event id"

    def _event_times(self) -> list[int]:
        dates = named("event date", self.columns.names)
        return dates and dates + named("event duration", self.columns.names)

    def _invented(self, content: _Content) -> list[str]:
        if not self.columns.invented:
            return []
        column, sound = self.columns.invented
        flags = np.concatenate(content.by_column[column])
        count = np.count_nonzero(np.isfinite(flags) & (flags != sound))
        return [f"{count} samples were lost, and the headset's program has filled them in."] if count else []

    def _epoch_starts(self, content: _Content, timing: Timing) -> np.ndarray:
        """Where the column of epochs changes, or else where the times start again."""
        if (epochs := content.column(self.columns.epoch)) is not None:
            return np.flatnonzero(np.append(True, epochs[1:] != epochs[:-1]))
        if timing.seconds is None:
            return np.array([0])
        starts = np.array([0, *timing.gaps])
        return starts[timing.seconds[starts] == timing.seconds[0]]

    def _as_epochs(self, recording: Recording, content: _Content, timing: Timing) -> Recording | None:
        """Trials that lie one below the other, each with the same times and one label, as MNE saves them."""
        columns = self.columns
        starts = self._epoch_starts(content, timing)
        length = content.n_samples // len(starts)
        alike = (np.diff(starts, append=content.n_samples) == length).all()
        if len(starts) < 2 or length < 2 or not alike:
            return None
        if timing.seconds is None or np.ptp(timing.seconds[starts]):
            return None
        labels = np.full(content.n_samples, "")
        if columns.events:
            labels = np.concatenate(content.by_column[columns.events[0]])
        names = labels[starts + length // 2]
        agreeing = (labels.reshape(-1, length) == names[:, None]).mean(axis=1)
        if (agreeing < np.where(np.isin(names, ("", "0")), 1, 0.9)).any():  # markers within the trials
            return None
        images = content.column(columns.images)
        tmin = 0.0 if columns.dated else float(timing.seconds[0])
        epochs = Recording.from_trials(
            recording.signal.reshape(len(recording.signal), len(starts), length).transpose(1, 0, 2),
            names.tolist(),
            sfreq=recording.sfreq,
            channels=(),
            tmin=tmin or self.options.tmin or 0.0,
            images=None if images is None else images[starts].tolist(),
        )
        return replace(epochs, notes=recording.notes)

    def _with_events(self, recording: Recording, content: _Content, timing: Timing) -> Recording:
        columns = self.columns
        codes = self.options.codes
        events = list(content.row_events)
        notes = list(recording.notes)
        starts = self._epoch_starts(content, timing)
        for column in columns.events:
            if not self._dates_events(column):
                labels = np.concatenate(content.by_column[column])
                trials = starts if _held(labels, starts) else starts[:1]
                name = columns.names[column]
                found, doubts = label_events(labels, name, codes, content.column(columns.images), trials)
                events = events + found
                notes = notes + doubts
        stimulations = content.stimulations
        if self.stimulation_file:
            stimulations = openvibe.listed_stimulations(self.stimulation_file)
            notes.append(f"Its events are read from {self.stimulation_file.name}.")
        if stimulations and timing.seconds is not None:
            source = self.stimulation_file or self.path
            events += openvibe.timed_events(source, stimulations, timing.seconds, timing.sfreq)
        return replace(recording, events=unjoined(events, codes), notes=tuple(notes))


def _held(labels: np.ndarray, starts: np.ndarray) -> bool:
    """Whether the label changes only where an epoch starts."""
    return bool(np.isin(np.flatnonzero(labels[1:] != labels[:-1]) + 1, starts).all())


def _codes(cells: Sequence[str]) -> np.ndarray:
    codes = {cell: _code(cell.strip()) for cell in set(cells)}
    return np.array([codes[cell] for cell in cells], object)


def _code(cell: str) -> str:
    if cell.lower() in _NO_CODE:
        return ""
    return code_text(cell.replace(",", ".") if is_number(cell) else cell)
