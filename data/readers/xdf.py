"""XDF, in which LabRecorder stores several streams, each with its own clock. pyxdf reads and aligns them."""

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..channels import fold, matches, numbered_apart
from ..decoding import MAX_TEXT_BYTES
from ..errors import InputError
from ..events import code_text
from ..folders.description import ANNOTATIONS, ReadOptions, how_to_give
from ..recording import Event, Recording
from ..text import listing
from ..units import microvolts_in
from .stored import Stored, check_holds, check_size, split_at
from .timing import GAP, nominal_rate, read_clock
from .triggers import rising_events

_HEADER, _SAMPLES = 2, 3  # the tags of chunks
_EEG = ("eeg", "exg")
_MARKERS = re.compile(r"marker|event|trig|stim")


@dataclass
class _Stream:
    number: int
    name: str
    kind: str
    sfreq: float  # 0 for a stream with no regular rate
    text: bool
    channels: list[dict[str, str]]  # each one's label, type and unit
    n_samples: int = 0

    @property
    def holds_markers(self) -> bool:
        return bool(_MARKERS.search(self.kind)) or (self.text and not self.sfreq)


def signal_streams(path: Path) -> list[str]:
    """The names of the streams that may be the EEG."""
    return [stream.name for stream in _signals(_list_streams(path)[0])]


def open_xdf(path: Path, options: ReadOptions) -> Stored:
    streams, n_bytes = _list_streams(path)
    eeg = _choose(path, streams, options.signal)
    channels = numbered_apart([channel["label"] for channel in eeg.channels])
    kinds = [fold(channel["type"]) for channel in eeg.channels]
    markers = [stream for stream in streams if stream.holds_markers and stream is not eeg]
    in_channel = bool(options.events and matches(options.events, channels))
    if options.events not in ("", ANNOTATIONS) and not in_channel:
        markers = [streams[index] for index in matches(options.events, [stream.name for stream in streams])]
        if not markers and options.labelled:
            raise InputError(
                f"{path}: has no stream or channel {options.events!r}. Its streams are: "
                f"{listing(stream.name for stream in streams)}. Correct `events` in dataset.toml."
            )
    typed = tuple(name for name, kind in zip(channels, kinds, strict=True) if kind in _EEG)
    return Stored(
        channels=channels,
        units=tuple(channel["unit"] if microvolts_in(channel["unit"]) else "" for channel in eeg.channels),
        load=partial(_load, path, n_bytes, eeg, markers, options),
        preferred=typed,
        triggers=tuple(name for name, kind in zip(channels, kinds, strict=True) if _MARKERS.search(kind)),
        has_events=bool(options.events) and not in_channel,
        text=True,
    )


def _signals(streams: list[_Stream]) -> list[_Stream]:
    numeric = [stream for stream in streams if stream.n_samples and not stream.text]
    eeg = [stream for stream in numeric if stream.kind in _EEG]
    return eeg or [stream for stream in numeric if stream.sfreq and not stream.holds_markers]


def _choose(path: Path, streams: list[_Stream], name: str) -> _Stream:
    usable = [stream for stream in streams if stream.n_samples and not stream.text]
    found = [usable[i] for i in matches(name, [one.name for one in usable])] if name else _signals(streams)
    if len(found) == 1:
        return found[0]
    held = listing(
        f"{one.name!r} ({len(one.channels)} channels, {one.sfreq:g} Hz)" for one in found or usable
    )
    if found:
        remedy = how_to_give(path, f'signal = "{found[0].name}"')
        raise InputError(f"{path}: has several streams that may be the EEG: {held}. To choose one, {remedy}.")
    if name and usable:
        raise InputError(f"{path}: has no stream {name!r}. It has: {held}. Correct `signal` in dataset.toml.")
    raise InputError(
        f"{path}: has no stream with samples of EEG, only: {listing(one.name for one in streams)}. "
        "Record it again, with the amplifier's stream ticked."
    )


def _list_streams(path: Path) -> tuple[list[_Stream], int]:
    """The streams, and how many bytes the whole chunks fill. Their claims are checked before pyxdf reads."""
    streams: dict[int, _Stream] = {}
    size, end = path.stat().st_size, 4
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise ValueError("it does not begin as one")
        while end < size:
            length = _read_length(file)
            if file.tell() + length > size or length < 2:
                break
            end = file.tell() + length
            tag, number = int.from_bytes(file.read(2), "little"), int.from_bytes(file.read(4), "little")
            if tag == _HEADER:
                check_holds(path, length, MAX_TEXT_BYTES)
                streams[number] = _parse_header(path, number, file.read(length - 6))
            elif tag == _SAMPLES and number in streams:
                count = _read_length(file)
                check_holds(path, count * (1 + len(streams[number].channels)), length)
                streams[number].n_samples += count
            file.seek(end)
    if not streams:
        raise ValueError("it has no stream")
    names = numbered_apart([stream.name for stream in streams.values()])
    return [replace(stream, name=name) for stream, name in zip(streams.values(), names, strict=True)], end


def _read_length(file: BinaryIO) -> int:
    """0 where the bytes are no length."""
    width = int.from_bytes(file.read(1), "little")
    return int.from_bytes(file.read(width), "little") if width in (1, 4, 8) else 0


def _parse_header(path: Path, number: int, xml: bytes) -> _Stream:
    from defusedxml.ElementTree import fromstring

    info = fromstring(xml.decode(errors="replace"))
    check_size(path, count := int(info.findtext("channel_count")))
    described = [
        {key: (channel.findtext(key) or "").strip() for key in ("label", "name", "type", "unit")}
        for channel in info.findall("desc/channels/channel")
    ]
    channels = [channel | {"label": channel["label"] or channel["name"]} for channel in described]
    return _Stream(
        number=number,
        name=info.findtext("name") or "",
        kind=fold(info.findtext("type") or ""),
        sfreq=float(info.findtext("nominal_srate") or 0),
        text=info.findtext("channel_format") == "string",
        channels=(channels + [{"label": "", "type": "", "unit": ""}] * count)[:count],
    )


def _load(
    path: Path, n_bytes: int, eeg: _Stream, markers: list[_Stream], options: ReadOptions, picks: list[int]
) -> Recording:
    check_size(path, len(eeg.channels), eeg.n_samples)  # pyxdf loads every channel
    loaded, notes = _read_streams(path, n_bytes, [eeg, *markers])
    times = loaded[eeg.number]["time_stamps"]
    known = eeg.sfreq or options.sfreq
    clock = read_clock(times, options.gap or GAP, known)
    if clock and known and not clock.agrees(known):
        notes.append(f"It states a rate of {known:g} Hz, but its times give {clock.rate:.4g} Hz.")
    if not known and clock:
        known = nominal_rate(clock)
        notes.append(
            f"It states no rate. Its times give {clock.rate:.2f} Hz, which is taken as {known:g} Hz."
        )
    if not known:
        raise InputError(f"{path}: its stream {eeg.name!r} has no rate. Give `sfreq` in dataset.toml.")
    breaks = split_at(clock.gaps if clock else [], len(times))
    times = times if not clock or clock.pace else _straightened(times, breaks)
    found = [one for stream in markers for one in _markers(stream, loaded[stream.number], options)]
    samples = _nearest(times, np.array([time for time, _ in found]), max(1.5 / known, 0.05))
    events = [Event(int(at), name) for at, (_, name) in zip(samples, found, strict=True) if at >= 0]
    if missed := len(found) - len(events):
        notes.append(f"Left out {missed} of {len(found)} markers, which lie where no EEG was recorded.")
    signal = loaded[eeg.number]["time_series"][:, picks].T
    return Recording(
        signal=signal, sfreq=known, channels=(), events=events, breaks=breaks, notes=tuple(notes)
    )


def _read_streams(path: Path, n_bytes: int, streams: list[_Stream]) -> tuple[dict[int, Any], list[str]]:
    import pyxdf

    notes = []
    with path.open("rb") as file, _errors_logged() as errors:
        source: BinaryIO = file
        if lost := path.stat().st_size - n_bytes:
            notes.append(
                f"It is cut off or damaged: its last {lost:,} bytes cannot be read and are left out."
            )
            source = io.BytesIO(file.read(n_bytes))
        # pyxdf's own removal of jitter would spread a gap of under 500 samples over the whole recording.
        loaded, _ = pyxdf.load_xdf(source, [stream.number for stream in streams], dejitter_timestamps=False)
    if errors:
        notes.append("It is damaged in places, and what lies there is left out.")
    return {stream["info"]["stream_id"]: stream for stream in loaded}, notes


@contextmanager
def _errors_logged() -> Iterator[list[logging.LogRecord]]:
    """pyxdf logs damage and reads on. This keeps its errors, and its log off the screen."""
    errors: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        errors.extend([record] * (record.levelno >= logging.ERROR))
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        yield errors
    finally:
        logger.removeFilter(keep)


def _straightened(times: np.ndarray, breaks: list[tuple[int, int]]) -> np.ndarray:
    """Without their jitter: a straight line through each unbroken stretch."""
    times = times.copy()
    for start, stop in breaks:
        if stop - start > 1:
            places = np.arange(stop - start)
            times[start:stop] = np.polynomial.Polynomial.fit(places, times[start:stop], 1)(places)
    return times


def _markers(stream: _Stream, loaded: dict[str, Any], options: ReadOptions) -> list[tuple[float, str]]:
    """Each one's time and name. Of several channels, the one with the marker's value counts."""
    labels = [fold(channel["label"]) for channel in stream.channels]
    column = next((index for index, label in enumerate(labels) if "value" in label), 0)
    values, times = [row[column] for row in loaded["time_series"]], loaded["time_stamps"]
    if stream.sfreq and not stream.text and values and len(values) > stream.sfreq * np.ptp(times) / 2:
        held, _ = rising_events(
            np.array(values), stream.name, options.codes
        )  # sampled like a trigger channel
        return [(times[event.sample], event.name) for event in held]
    return [(time, name) for time, value in zip(times, values, strict=True) if (name := code_text(value))]


def _nearest(times: np.ndarray, wanted: np.ndarray, within: float) -> np.ndarray:
    """The sample nearest each wanted time; -1 where none is `within` so many seconds."""
    order = np.argsort(times, kind="stable")
    after = times[order].searchsorted(wanted)
    neighbours = order[np.clip([after - 1, after], 0, len(times) - 1)]
    distances = np.abs(times[neighbours] - wanted)
    nearest = np.where(distances[0] < distances[1], *neighbours)
    return np.where(distances.min(axis=0) <= within, nearest, -1)
