"""BrainVision: a .vhdr or .ahdr header, a binary or text data file, and a marker file."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import islice
from pathlib import Path

import numpy as np

from ..channels import numbered_apart
from ..decoding import encoding_notes, find_encoding, read_text
from ..errors import InputError
from ..folders.description import ReadOptions
from ..markers import read_markers
from ..recording import Event, Recording
from .stored import JOINS, Stored, check_holds, check_size, read_multiplexed, sidecar, split_at

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def open_brainvision(path: Path, options: ReadOptions) -> Stored:
    header = _read_header(path)
    if header.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise InputError(f"{path}: holds a spectrum ({header['datatype']}). Export the signal over time.")
    sfreq = round(1e6 / float(header["samplinginterval"].replace(",", ".")), 6)
    names, resolutions, units = zip(*_channels(path, header), strict=True)
    data_file = sidecar(path, header["datafile"], [".eeg", ".dat"])
    marker_files = [sidecar(path, name, [".vmrk"]) for name in [header.get("markerfile")] if name]
    binary = header["dataformat"].upper() == "BINARY"

    def load(picks: list[int]) -> Recording:
        # V-Amp stores one more channel than its header lists.
        stored = len(names) + (path.suffix.lower() == ".ahdr")
        signal = (_read_binary if binary else _read_ascii)(data_file, header, stored, picks)
        if ((scales := np.array(resolutions)[picks, None]) != 1).any():
            signal = signal * scales
        events, starts = _events(marker_files[0]) if marker_files else ([], [])
        if header.get("segmentationtype", "NOTSEGMENTED").upper() != "NOTSEGMENTED":
            starts += range(0, signal.shape[1], int(header.get("segmentdatapoints", 0)) or signal.shape[1])
        breaks = split_at(starts, signal.shape[1])
        # Many a header is in a code page only for its µ, which needs no note.
        notes = () if "".join(names).isascii() else encoding_notes(find_encoding(path))
        started = _started(marker_files[0]) if marker_files else None
        return Recording(
            signal=signal,
            sfreq=sfreq,
            channels=(),
            events=events,
            breaks=breaks,
            started=started,
            notes=notes,
        )

    return Stored(
        channels=numbered_apart(names),
        units=units,
        load=load,
        text=not binary,
        sidecars=(data_file, *marker_files),
    )


def _read_header(path: Path) -> dict[str, str]:
    """Keys in lower case. The first of each counts: [Coordinates] has a `Ch1` too."""
    header: dict[str, str] = {}
    for key, value in re.findall(r"(?m)^[ \t]*(\w+)[ \t]*=(.*)", read_text(path).partition("[Comment]")[0]):
        header.setdefault(key.lower(), value.strip())
    for key in ("DataFile", "DataFormat", "NumberOfChannels", "SamplingInterval"):
        if key.lower() not in header:
            raise ValueError(f"it has no {key}")
    return header


def _channels(path: Path, header: dict[str, str]) -> Iterator[tuple[str, float, str]]:
    """Each one's name, resolution and unit. The last two may be left out."""
    check_size(path, count := int(header["numberofchannels"]))
    for number in range(1, count + 1):
        if (entry := header.get(f"ch{number}")) is None:
            raise ValueError(f"it has {count} channels, but no Ch{number}")
        name, _, resolution, unit = (cell.strip() for cell in f"{entry},,,".split(",")[:4])
        if unit.isdigit():
            raise InputError(
                f"{path}: the resolution in Ch{number}={entry} has a decimal comma. Write a point."
            )
        yield name.replace(r"\1", ","), float(resolution or 1), unit or "uV"


def _vectorized(header: dict[str, str]) -> bool:
    return header.get("dataorientation", "").upper() == "VECTORIZED"


def _read_binary(path: Path, header: dict[str, str], n_channels: int, picks: list[int]) -> np.ndarray:
    order = ">" if header.get("usebigendianorder", "").upper() == "YES" else "<"
    dtype = order + _TYPES[header.get("binaryformat", "INT_16").upper()]
    size = path.stat().st_size
    width = np.dtype(dtype).itemsize
    n_samples = int(header.get("datapoints", 0)) or max(1, -(-size // (n_channels * width)))
    check_holds(path, n_samples * n_channels * width, size)
    check_size(path, len(picks), n_samples)
    if _vectorized(header):
        return np.array(
            [np.fromfile(path, dtype, n_samples, offset=pick * n_samples * width) for pick in picks]
        )
    return read_multiplexed(path, dtype, (n_channels, n_samples), picks)


def _read_ascii(path: Path, header: dict[str, str], n_channels: int, picks: list[int]) -> np.ndarray:
    def lines() -> Iterator[list[str]]:
        with path.open(encoding="latin-1") as file:
            for line in filter(str.strip, islice(file, int(header.get("skiplines", 0)), None)):
                yield line.replace(header.get("decimalsymbol") or ".", ".").split()[skipped:]

    skipped = int(header.get("skipcolumns", 0))
    if _vectorized(header):
        rows = {number: np.array(cells, float) for number, cells in enumerate(lines()) if number in picks}
        signal = np.array([rows[pick] for pick in picks])
    else:
        values = (float(cells[pick]) for cells in lines() for pick in picks)
        signal = np.fromiter(values, float).reshape(-1, len(picks)).T
    if signal.shape[1] < int(header.get("datapoints", 1)):
        raise InputError(f"{path}: is cut off after {signal.shape[1]:,} samples. Copy or export it again.")
    return signal


def _events(path: Path) -> tuple[list[Event], list[int]]:
    """The markers as `Type/Description`, and the samples at which a new segment starts."""
    events = []
    starts = []
    for marker in read_markers(path).markers:
        if marker.type.lower() in JOINS or marker.description.lower() in JOINS:
            starts.append(marker.sample)
        else:
            events.append(Event(marker.sample, marker.name, marker.length if marker.length > 1 else 0))
    return events, starts


def _started(path: Path) -> datetime | None:
    """The date of the first segment. Programs that know none write zeros."""
    if date := re.search(r"(?i)= *new segment,.*, *(\d{14})\d{6}", read_text(path)):
        with suppress(ValueError):
            return datetime.strptime(date[1], "%Y%m%d%H%M%S")
    return None
