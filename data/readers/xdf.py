"""XDF, in which LabRecorder stores several streams, each with its own clock. pyxdf reads and aligns them."""

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..channels import fold, matches, numbered_apart
from ..errors import InputError
from ..events import code_text
from ..folders.description import ANNOTATIONS, ReadOptions, how_to_give
from ..markers.triggers import rising_events
from ..recording import Event, Recording
from ..text import listing
from ..units import microvolts_in
from .stored import Stored, check_size, split_at
from .tables.headsets import eeg_among
from .timing import GAP, nominal_rate, read_clock, straightened
from .xdf_chunks import MARKER_TYPES, Contents, Stream, list_contents

_EEG = ("eeg", "exg")
# Streams that do not say which of their channels are EEG: by their name and width, how many come first.
_LEADING_EEG = {(r"un-.*|.*unicorn.*", 17): 8}


def signal_streams(path: Path) -> list[str]:
    """The names of the streams that may be the EEG."""
    return [stream.name for stream in _signals(list_contents(path).streams)]


def open_xdf(path: Path, options: ReadOptions) -> Stored:
    contents = list_contents(path)
    streams = contents.streams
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
    return Stored(
        channels=channels,
        units=tuple(channel["unit"] if microvolts_in(channel["unit"]) else "" for channel in eeg.channels),
        load=partial(_load, path, contents, eeg, markers, options),
        preferred=_eeg_channels(eeg, channels, kinds),
        triggers=tuple(name for name, kind in zip(channels, kinds, strict=True) if MARKER_TYPES.search(kind)),
        has_events=bool(options.events) and not in_channel,
        text=True,
    )


def _eeg_channels(stream: Stream, names: tuple[str, ...], kinds: list[str]) -> tuple[str, ...]:
    """Many programs give every channel the stream's type, or none, so the names count too."""
    typed = [index for index, kind in enumerate(kinds) if kind in _EEG] or range(len(names))
    for (pattern, width), count in _LEADING_EEG.items():
        if len(names) == width and re.fullmatch(pattern, fold(stream.name)):
            typed = typed[:count]
    named = set(eeg_among(names))
    return tuple(names[index] for index in [index for index in typed if index in named] or typed)


def _signals(streams: list[Stream]) -> list[Stream]:
    numeric = [stream for stream in streams if stream.n_samples and not stream.text]
    eeg = [stream for stream in numeric if stream.kind in _EEG]
    return eeg or [stream for stream in numeric if stream.sfreq and not stream.holds_markers]


def _choose(path: Path, streams: list[Stream], name: str) -> Stream:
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


def _load(
    path: Path, contents: Contents, eeg: Stream, markers: list[Stream], options: ReadOptions, picks: list[int]
) -> Recording:
    check_size(path, len(eeg.channels), eeg.n_samples)  # pyxdf loads every channel
    loaded, notes = _read_streams(path, contents, [eeg, *markers])
    stamps = loaded[eeg.number]["time_stamps"]
    known = eeg.sfreq or options.sfreq
    clock = read_clock(stamps, options.gap or GAP, known)
    if clock and known and not clock.agrees(known):
        notes.append(f"It states a rate of {known:g} Hz, but its times give {clock.rate:.4g} Hz.")
    if not known and clock:
        known = nominal_rate(clock)
        notes.append(
            f"It states no rate. Its times give {clock.rate:.2f} Hz, which is taken as {known:g} Hz."
        )
    if not known:
        raise InputError(f"{path}: its stream {eeg.name!r} has no rate. Give `sfreq` in dataset.toml.")
    gaps = clock.gaps.tolist() if clock else []
    breaks = split_at(gaps + eeg.after_damage, len(stamps))
    times = stamps
    if clock:
        stretches = [straightened(stamps[start:stop], clock) for start, stop in breaks]
        times = np.concatenate([own for own, _ in stretches])
        if not all(is_straight for _, is_straight in stretches):
            notes.append(
                "Its times keep no steady pace, as when a few samples are lost. Markers follow the times, "
                "where pyxdf would spread the loss over the recording."
            )
    events, marker_notes = _events(times, known, [(one, loaded[one.number]) for one in markers], options)
    return Recording(
        signal=loaded[eeg.number]["time_series"][:, picks].T,
        sfreq=known,
        channels=(),
        events=events,
        breaks=breaks,
        started=contents.started,
        notes=(*notes, *marker_notes),
    )


def _read_streams(path: Path, contents: Contents, streams: list[Stream]) -> tuple[dict[int, Any], list[str]]:
    import pyxdf

    notes = []
    with path.open("rb") as file, _errors_logged() as errors:
        source: BinaryIO = file
        if contents.lost_bytes:
            notes.append(
                f"It is cut off or damaged: {contents.lost_bytes:,} bytes cannot be read and are left out."
            )
            source = io.BytesIO()
            for start, stop in contents.sound:
                file.seek(start)
                source.write(file.read(stop - start))
            source.seek(0)
        # pyxdf's own removal of jitter would spread a gap of under 500 samples over the whole recording.
        found, _ = pyxdf.load_xdf(source, [stream.number for stream in streams], dejitter_timestamps=False)
    loaded = {stream["info"]["stream_id"]: stream for stream in found}
    if errors:
        notes.append("It is damaged in places, and what lies there is left out.")
    for stream in streams:
        surplus = stream.n_samples - len(loaded[stream.number]["time_stamps"])
        if surplus > 0 and not errors:
            notes.append(
                f"Left out the last {surplus} samples of {stream.name!r}, as pyxdf does: the stream's footer "
                "does not count them, and its clock was failing."
            )
    return loaded, notes


@contextmanager
def _errors_logged() -> Iterator[list[logging.LogRecord]]:
    """pyxdf logs damage and reads on. This keeps its errors, and its log off the screen."""
    errors: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record)
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        yield errors
    finally:
        logger.removeFilter(keep)


def _events(
    times: np.ndarray, sfreq: float, streams: list[tuple[Stream, dict[str, Any]]], options: ReadOptions
) -> tuple[list[Event], list[str]]:
    """The markers of `streams`, each at the sample whose time is nearest; and notes."""
    found = []
    notes = []
    for stream, loaded in streams:
        markers, doubts = _markers(stream, loaded, options)
        found += markers
        notes += doubts
    samples = _nearest(times, np.array([time for time, _ in found]), max(1.5 / sfreq, 0.05))
    events = [Event(int(at), name) for at, (_, name) in zip(samples, found, strict=True) if at >= 0]
    if missed := len(found) - len(events):
        notes.append(f"Left out {missed} of {len(found)} markers, which lie where no EEG was recorded.")
    return events, notes


def _markers(
    stream: Stream, loaded: dict[str, Any], options: ReadOptions
) -> tuple[list[tuple[float, str]], list[str]]:
    """Each one's time and name; and notes. Of several channels, the one with the marker's value counts."""
    labels = [fold(channel["label"]) for channel in stream.channels]
    column = next((index for index, label in enumerate(labels) if "value" in label), 0)
    values = [row[column] for row in loaded["time_series"]]
    times = loaded["time_stamps"]
    if stream.sfreq and not stream.text and values and len(values) > stream.sfreq * np.ptp(times) / 2:
        # It is sampled like a trigger channel, and its stamps jitter like the EEG's.
        if clock := read_clock(times, options.gap or GAP, stream.sfreq):
            times = np.concatenate([straightened(part, clock)[0] for part in np.split(times, clock.gaps)])
        events, notes = rising_events(np.array(values), stream.name, options.codes)
        return [(times[event.sample], event.name) for event in events], notes
    return [(time, name) for time, value in zip(times, values, strict=True) if (name := code_text(value))], []


def _nearest(times: np.ndarray, wanted: np.ndarray, within: float) -> np.ndarray:
    """The sample nearest each wanted time; -1 where none is `within` so many seconds."""
    order = np.argsort(times, kind="stable")
    after = times[order].searchsorted(wanted)
    neighbours = order[np.clip([after - 1, after], 0, len(times) - 1)]
    distances = np.abs(times[neighbours] - wanted)
    nearest = np.where(distances[0] < distances[1], *neighbours)
    return np.where(distances.min(axis=0) <= within, nearest, -1)
