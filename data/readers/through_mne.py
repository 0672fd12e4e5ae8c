"""FIF and GDF, which MNE reads for us; and what MNE has read, as a file of ours."""

import gzip
import struct
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..channels import numbered_apart
from ..decoding import decode
from ..errors import InputError
from ..folders.description import ReadOptions
from ..recording import Event, Recording
from .stored import JOINS, Stored, check_holds, check_size, check_unpacked, split_at

_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_GDF_SAMPLE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_FIF_TAG = struct.Struct(">iIii")  # kind, type, size, next
_FIF_BLOCK_START, _FIF_BLOCK_END = 104, 105
_FIF_CONTINUOUS, _FIF_EPOCHS, _FIF_AVERAGE = {102, 112, 119}, 373, 104  # kinds of block
_FIF_VOLT = 107
_SKIP = "BAD_ACQ_SKIP"  # MNE's annotation for a stretch in which nothing was recorded


def open_gdf(path: Path, options: ReadOptions) -> Stored:
    import mne

    units = _gdf_units(path)
    raw = mne.io.read_raw_gdf(path, stim_channel=None, verbose="error")
    scales = _gdf_scales(raw, units)
    return Stored(channels=numbered_apart(raw.ch_names), units=units, load=partial(_load, path, raw, scales))


def _gdf_scales(raw: Any, units: Sequence[str]) -> Sequence[float]:
    """What MNE multiplies each channel by. It converts some units to volts, and silently leaves others."""
    try:
        return raw._raw_extras[0]["units"]
    except (AttributeError, KeyError):  # that is private; these are the units that it converts today
        return [{"uV": 1e-6, "mV": 1e-3}.get(unit, 1.0) for unit in units]


def open_fif(path: Path, options: ReadOptions) -> Stored:
    import mne

    blocks = _fif_blocks(path)
    if _FIF_EPOCHS not in blocks and not blocks & _FIF_CONTINUOUS:
        held = "an average over trials" if _FIF_AVERAGE in blocks else "no signal"
        raise InputError(f"{path}: is a FIF file that holds {held}. Give the raw recording or its epochs.")
    if _FIF_EPOCHS in blocks:
        return from_mne(path, mne.read_epochs(path, proj=False, preload=False, verbose="error"))
    return from_mne(path, mne.io.read_raw_fif(path, verbose="error"))


def from_mne(path: Path, source: Any) -> Stored:
    """`source` is a recording or epochs."""
    import mne

    if isinstance(source, mne.BaseEpochs):
        load = partial(_load_epochs, path, source)
    else:
        load = partial(_load, path, source, [1.0] * len(source.ch_names))
    kinds = source.get_channel_types()
    return Stored(
        channels=tuple(source.ch_names),
        units=tuple(
            "V" if channel["unit"] == _FIF_VOLT and kind != "stim" else "other"
            for channel, kind in zip(source.info["chs"], kinds, strict=True)
        ),
        load=load,
        preferred=tuple(name for name, kind in zip(source.ch_names, kinds, strict=True) if kind == "eeg"),
        triggers=tuple(name for name, kind in zip(source.ch_names, kinds, strict=True) if kind == "stim"),
        bad=tuple(name for name in source.info["bads"] if kinds[source.ch_names.index(name)] == "eeg"),
    )


def _load(path: Path, raw: Any, scales: Sequence[float], picks: list[int]) -> Recording:
    check_size(path, len(picks), raw.n_times)
    sfreq = float(raw.info["sfreq"])
    signal = raw.get_data(picks, verbose="error")
    signal /= np.asarray(scales)[picks, None]
    events = []
    starts = []
    skipped = set()
    for annotation in raw.annotations:
        name = str(annotation["description"])
        sample = round((annotation["onset"] - raw.first_time) * sfreq)
        length = round(annotation["duration"] * sfreq)
        if name == _SKIP and length:
            starts += [sample, sample + length]
            skipped.add(sample)
        elif name.lower() in JOINS:
            starts.append(sample)
        else:
            events.append(Event(sample, name, length if length > 1 else 0))
    breaks = [(start, stop) for start, stop in split_at(starts, raw.n_times) if start not in skipped]
    date = raw.info["meas_date"]
    started = date and date.replace(tzinfo=None)
    return Recording(signal=signal, sfreq=sfreq, channels=(), events=events, breaks=breaks, started=started)


def _load_epochs(path: Path, epochs: Any, picks: list[int]) -> Recording:
    check_size(path, len(picks), len(epochs.events) * len(epochs.times))
    names = {code: name for name, code in epochs.event_id.items()}
    return Recording.from_trials(
        epochs.get_data(picks, verbose="error"),
        [names[code] for code in epochs.events[:, 2]],
        sfreq=float(epochs.info["sfreq"]),
        channels=(),
        tmin=float(epochs.tmin),
    )


def _gdf_units(path: Path) -> tuple[str, ...]:
    """Each channel's unit, once the file is seen to hold what its header claims."""
    size = path.stat().st_size
    check_holds(path, 256, size)
    with path.open("rb") as file:
        fixed = file.read(256)
        old = float(fixed[4:8]) < 1.9
        n_records, count = struct.unpack_from("<q8xI" if old else "<q8xH", fixed, 236)
        check_size(path, count)
        check_holds(path, 256 * (count + 1), size)
        fields = file.read(256 * count)
        lengths, types = np.frombuffer(fields, "<u4", 2 * count, 216 * count).reshape(2, count).tolist()
        record_bytes = sum(n * _GDF_SAMPLE_BYTES.get(kind, 1) for n, kind in zip(lengths, types, strict=True))
        end = 256 * (count + 1) + n_records * record_bytes
        check_holds(path, end, size)
        file.seek(end)
        if (table := file.read(8)) and table[0] in (1, 3):
            n_events = int.from_bytes(table[4:] if float(fixed[4:8]) < 1.94 else table[1:4], "little")
            check_holds(path, end + 8 + n_events * (12 if table[0] == 3 else 6), size)
    width = 8 if old else 6
    texts = [decode(fields[96 * count + width * i :][:width]).strip("\0 ") for i in range(count)]
    codes = [0] * count if old else np.frombuffer(fields, "<u2", count, 102 * count).tolist()
    return tuple(_GDF_UNITS.get(code, text) for code, text in zip(codes, texts, strict=True))


def _fif_blocks(path: Path) -> set[int]:
    """The kinds of its blocks. MNE reads what is left of a file that was cut off, so all tags are walked."""
    packed = path.suffix.lower() == ".gz"
    position = 0
    depth = 0
    blocks = set()
    with gzip.open(path) if packed else path.open("rb") as file:
        size = 0 if packed else path.stat().st_size
        while packed and (count := len(file.read(2**24))):
            check_unpacked(path, size := size + count)
        while position + _FIF_TAG.size <= size:
            file.seek(position)
            kind, _, length, following = _FIF_TAG.unpack(file.read(_FIF_TAG.size))
            if length < 0:
                raise ValueError("a tag has a negative size")
            check_holds(path, position := position + _FIF_TAG.size + length, size)
            if kind == _FIF_BLOCK_START:
                blocks.add(int.from_bytes(file.read(4), "big"))
            depth += (kind == _FIF_BLOCK_START) - (kind == _FIF_BLOCK_END)
            if following < 0:
                return blocks
            position = max(position, following)
    if depth or not blocks:
        raise ValueError("it ends inside a block")
    return blocks
