"""EDF, EDF+ and BDF. Read here because MNE joins the gaps of EDF+D and fails on Latin-1 annotations."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from ..channels import fold, numbered_apart
from ..decoding import decode
from ..errors import InputError
from ..folders.description import ReadOptions
from ..markers.triggers import find_triggers
from ..preprocessing.filters import resample
from ..recording import Event, Recording
from ..text import listing
from .stored import JOINS, Stored, check_holds, check_size, read_blocks, split_at

_HEADER_BYTES = 256  # of the fixed part, and again for each signal
# The header gives one field of all signals, then the next.
_FIELD_BYTES = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "low": 8,
    "high": 8,
    "digital_low": 8,
    "digital_high": 8,
    "filters": 80,
    "count": 8,
}
# A time-stamped annotation list: onset, optional duration, and texts that each end in byte 20.
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d*\.?\d*))?\x14([^\0]*)")
# Nihon Kohden's export starts the next list without the zero byte that should close the last.
_UNCLOSED = re.compile(rb"\x14(?=[+-]\d+\.\d+(?:\x15[\d.]*)?\x14[^\0\x14])")
_FIRST_YEAR = 1985  # of the two-digit years; its first day stands for an unknown date


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    gain: float
    offset: float
    count: int  # samples in a record
    columns: slice  # its bytes in a record

    @property
    def holds_annotations(self) -> bool:
        return fold(self.label) in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class _Header:
    signals: list[_Signal]
    annotations: list[_Signal]
    n_bytes: int
    n_records: int
    record_bytes: int
    record_seconds: float
    width: int  # bytes in a sample
    started: datetime | None


def open_edf(path: Path, options: ReadOptions) -> Stored:
    header = _read_header(path)
    channels = numbered_apart([signal.label for signal in header.signals])
    return Stored(
        channels=channels,
        units=tuple(signal.unit for signal in header.signals),
        load=partial(_load, path, header, find_triggers(channels, options)),
    )


def _read_header(path: Path) -> _Header:
    size = path.stat().st_size
    check_holds(path, _HEADER_BYTES, size)
    with path.open("rb") as file:
        fixed = file.read(_HEADER_BYTES)
        n_signals = int(_number(fixed[252:256]))
        check_size(path, n_signals)
        n_bytes = _HEADER_BYTES * (n_signals + 1)
        check_holds(path, n_bytes, size)
        fields = {
            name: [file.read(length) for _ in range(n_signals)] for name, length in _FIELD_BYTES.items()
        }
    width = 3 if fixed.startswith(b"\xff") else 2
    stored = []
    record_bytes = 0
    for index in range(n_signals):
        signal = _parse_signal({name: values[index] for name, values in fields.items()}, record_bytes, width)
        stored.append(signal)
        record_bytes = signal.columns.stop
    signals = [signal for signal in stored if not signal.holds_annotations]
    annotations = [signal for signal in stored if signal.holds_annotations]
    if not signals:
        raise InputError(
            f"{path}: holds only annotations and no signal, as a hypnogram does. "
            "Give the recording that it belongs to."
        )
    n_records = int(_number(fixed[236:244]))
    seconds = _number(fixed[244:252])
    if n_records == -1:  # the recorder was stopped before it could write the count
        n_records = (size - n_bytes) // record_bytes
    if n_records < 1 or not seconds > 0:
        raise ValueError(f"its header gives {n_records} records of {seconds:g} s")
    check_holds(path, n_bytes + n_records * record_bytes, size)
    started = _parse_start(fixed[168:184])
    return _Header(signals, annotations, n_bytes, n_records, record_bytes, seconds, width, started)


def _parse_signal(fields: dict[str, bytes], first_byte: int, width: int) -> _Signal:
    count = int(_number(fields["count"]))
    if count < 1:
        raise ValueError("a channel has no samples")
    low = _number(fields["low"])
    digital_low = _number(fields["digital_low"])
    span = _number(fields["high"]) - low
    digital_span = _number(fields["digital_high"]) - digital_low
    gain = span / digital_span if digital_span else 1.0
    return _Signal(
        label=_text(fields["label"]),
        unit=_text(fields["unit"]),
        gain=gain,
        offset=low - gain * digital_low,
        count=count,
        columns=slice(first_byte, first_byte + count * width),
    )


def _parse_start(field: bytes) -> datetime | None:
    with suppress(ValueError):
        day, month, year, hour, minute, second = map(int, re.findall(rb"\d\d", field))
        year = _FIRST_YEAR + (year - _FIRST_YEAR) % 100
        if (year, month, day) != (_FIRST_YEAR, 1, 1):
            return datetime(year, month, day, hour, minute, second)
    return None


def _load(path: Path, header: _Header, triggers: list[int], picks: list[int]) -> Recording:
    signals = [header.signals[pick] for pick in picks]
    count = max(signal.count for signal in signals)
    n_samples = count * header.n_records
    sfreq = round(count / header.record_seconds, 9)
    check_size(path, len(picks), n_samples)
    x = np.empty((len(picks), n_samples))
    texts: list[bytes] = []
    for first, block in read_blocks(path, header.n_bytes, header.n_records, header.record_bytes):
        for row, signal in zip(x, signals, strict=True):
            values = _integers(block[:, signal.columns], header.width)
            start = first * signal.count
            row[start : start + len(values)] = values
        if header.annotations:
            texts += [_annotation_text(record, header) for record in block]
    for row, signal, pick in zip(x, signals, picks, strict=True):
        stored = row[: signal.count * header.n_records]
        if header.width == 3 and fold(signal.label) == "status":
            stored %= 2**16  # BioSemi keeps the amplifier's state in the upper byte
        else:
            stored *= signal.gain
            stored += signal.offset
        if signal.count < count and pick in triggers:
            row[:] = stored[np.arange(n_samples) * signal.count // count]
        elif signal.count < count:
            row[:] = np.resize(resample(stored, signal.count, count), n_samples)
    notes = []
    if slower := [signal.label for signal in signals if signal.count < count]:
        notes.append(f"Resampled to {sfreq:g} Hz from a lower rate: {listing(slower)}.")
    events, starts = _events(texts, count, sfreq)
    return Recording(
        signal=x,
        sfreq=sfreq,
        channels=(),
        events=events,
        breaks=split_at(starts, n_samples),
        started=header.started,
        notes=tuple(notes),
    )


def _annotation_text(record: np.ndarray, header: _Header) -> bytes:
    text = b"\0".join(record[signal.columns].tobytes().rstrip(b"\0") for signal in header.annotations)
    stamp_end = text.find(b"\x14\x14") + 1
    if stamp_end and _UNCLOSED.match(text, stamp_end):
        return _UNCLOSED.sub(b"\x14\0", text)
    return text


def _events(texts: list[bytes], count: int, sfreq: float) -> tuple[list[Event], list[int]]:
    """The annotations at their stored samples, and the samples that follow a gap."""
    records = [_ANNOTATION.findall(text) for text in texts]
    if not records:
        return [], []
    clock = _record_starts(records, count, sfreq)
    # Stamps are rounded by the programs that write them, so a millisecond is no gap.
    before_gap = np.append(np.abs(np.diff(clock) - count) > max(0.5, sfreq / 1000), False)
    events = []
    starts = ((np.flatnonzero(before_gap) + 1) * count).tolist()
    for onset, duration, names in chain.from_iterable(records):
        if not names.strip(b"\x14"):
            continue
        time = float(onset) * sfreq
        record = max(0, int(clock.searchsorted(time + 0.5, "right")) - 1)
        sample = record * count + round(time - clock[record])
        if before_gap[record] and sample >= (record + 1) * count:
            continue  # it happened while nothing was recorded
        length = round(float(duration or 0) * sfreq)
        for name in map(_text, filter(bytes.strip, names.split(b"\x14"))):
            if fold(name) in JOINS:
                starts.append(sample)
            else:
                events.append(Event(sample, name, length))
    return events, starts


def _record_starts(records: list[list[tuple[bytes, ...]]], count: int, sfreq: float) -> np.ndarray:
    """In samples. A record's first list gives it, if that list's first text is empty."""
    starts = np.zeros(len(records))
    for number, lists in enumerate(records):
        if lists and lists[0][2].startswith(b"\x14"):
            starts[number] = float(lists[0][0]) * sfreq
        elif number:
            starts[number] = starts[number - 1] + count
    return starts


def _integers(raw: np.ndarray, width: int) -> np.ndarray:
    if width == 2:
        return np.ascontiguousarray(raw).view("<i2").ravel()
    widened = np.zeros((raw.size // 3, 4), np.uint8)
    widened[:, 1:] = raw.reshape(-1, 3)
    return widened.view("<i4").ravel() >> 8


def _text(field: bytes) -> str:
    return decode(field).strip("\0 ")


def _number(field: bytes) -> float:
    return float(_text(field).replace(",", "."))
