"""EDF, EDF+ and BDF. Read here because MNE joins the gaps of EDF+D and fails on Latin-1 annotations."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ..channels import fold, numbered_apart
from ..decoding import decode
from ..errors import InputError
from ..folders.description import ReadOptions
from ..preprocessing.filters import resample
from ..recording import Event, Recording
from ..text import listing
from .stored import JOINS, Stored, check_holds, check_size, read_blocks, split_at
from .triggers import find_triggers

_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)
# A time-stamped annotation list: onset, optional duration, and texts that each end in byte 20.
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d*\.?\d*))?\x14([^\0]*)")


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    gain: float
    offset: float
    count: int  # samples in a record
    columns: slice  # its bytes in a record


@dataclass(frozen=True)
class _Header:
    signals: list[_Signal]
    annotations: list[_Signal]
    n_bytes: int
    n_records: int
    record_bytes: int
    record_seconds: float
    width: int  # bytes in a sample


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
    check_holds(path, 256, size)
    with path.open("rb") as file:
        fixed = file.read(256)
        n_signals = int(_number(fixed[252:256]))
        check_size(path, n_signals)
        n_bytes = 256 * (n_signals + 1)
        check_holds(path, n_bytes, size)
        fields = [[file.read(width) for _ in range(n_signals)] for width in _FIELD_WIDTHS]
    width = 3 if fixed.startswith(b"\xff") else 2
    signals, annotations, record_bytes = list[_Signal](), list[_Signal](), 0
    for label, _, unit, *ranges, _, count in zip(*fields, strict=True):
        low, high, digital_low, digital_high = map(_number, ranges)
        if (count := int(_number(count))) < 1:
            raise ValueError("a channel has no samples")
        gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low else 1.0
        columns = slice(record_bytes, record_bytes := record_bytes + count * width)
        signal = _Signal(_text(label), _text(unit), gain, low - gain * digital_low, count, columns)
        (annotations if fold(signal.label)[1:] == "df annotations" else signals).append(signal)
    if not signals:
        raise InputError(
            f"{path}: holds only annotations and no signal, as a hypnogram does. "
            "Give the recording that it belongs to."
        )
    n_records, seconds = int(_number(fixed[236:244])), _number(fixed[244:252])
    if n_records == -1:  # the recorder was stopped before it could write the count
        n_records = (size - n_bytes) // record_bytes
    if n_records < 1 or not seconds > 0:
        raise ValueError(f"its header gives {n_records} records of {seconds:g} s")
    check_holds(path, n_bytes + n_records * record_bytes, size)
    return _Header(signals, annotations, n_bytes, n_records, record_bytes, seconds, width)


def _load(path: Path, header: _Header, triggers: list[int], picks: list[int]) -> Recording:
    signals = [header.signals[pick] for pick in picks]
    count = max(signal.count for signal in signals)
    n_samples, sfreq = count * header.n_records, round(count / header.record_seconds, 9)
    check_size(path, len(picks), n_samples)
    x = np.empty((len(picks), n_samples))
    texts: list[bytes] = []
    for first, block in read_blocks(path, header.n_bytes, header.n_records, header.record_bytes):
        for row, signal in zip(x, signals, strict=True):
            values = _integers(block[:, signal.columns], header.width)
            row[first * signal.count :][: len(values)] = values
        if header.annotations:
            texts += [
                b"\0".join(r[a.columns].tobytes().rstrip(b"\0") for a in header.annotations) for r in block
            ]
    for row, signal, pick in zip(x, signals, picks, strict=True):
        stored = row[: signal.count * header.n_records]
        if header.width == 3 and fold(signal.label) == "status":
            stored %= 2**16  # BioSemi keeps the amplifier's state in the upper byte
            stored[: np.argmax(stored != stored[0]) or None] = 0  # the level at the start is no event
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
    if padding := _padding(x, count):
        notes.append(f"The last {padding} samples are flat padding and are not used.")
    events, starts = _events(texts, count, sfreq)
    breaks = split_at(starts, n_samples - padding)
    return Recording(signal=x, sfreq=sfreq, channels=(), events=events, breaks=breaks, notes=tuple(notes))


def _events(texts: list[bytes], count: int, sfreq: float) -> tuple[list[Event], list[int]]:
    """The annotations at their stored samples, and the samples that follow a gap."""
    records = [_ANNOTATION.findall(text) for text in texts]
    if not records:
        return [], []
    clock = np.empty(len(records))  # when each record starts, in samples
    for number, lists in enumerate(records):
        stamped = lists and lists[0][2].startswith(b"\x14")
        clock[number] = float(lists[0][0]) * sfreq if stamped else clock[number - 1] + count if number else 0
    # Stamps are rounded by the programs that write them, so a millisecond is no gap.
    before_gap = np.append(np.abs(np.diff(clock) - count) > max(0.5, sfreq / 1000), False)
    events = []
    for onset, duration, names in (entry for lists in records for entry in lists if entry[2].strip(b"\x14")):
        time = float(onset) * sfreq
        record = max(0, int(clock.searchsorted(time + 0.5, "right")) - 1)
        sample = record * count + round(time - clock[record])
        if before_gap[record] and sample >= (record + 1) * count:
            continue  # it happened while nothing was recorded
        length = round(float(duration or 0) * sfreq)
        events += [Event(sample, _text(name), length) for name in names.split(b"\x14") if name.strip()]
    starts = [*(np.flatnonzero(before_gap) + 1) * count, *(e.sample for e in events if fold(e.name) in JOINS)]
    return [event for event in events if fold(event.name) not in JOINS], starts


def _padding(x: np.ndarray, count: int) -> int:
    """How many samples were added to fill the last record."""
    tail = x[:, -count:]
    flat = int(np.argmax((tail != tail[:, -1:]).any(axis=0)[::-1]))
    return flat if flat >= 8 else 0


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
