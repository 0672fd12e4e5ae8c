"""What MNE reads for us: FIF, GDF, and the formats of amplifiers' makers."""

import gzip
import io
import struct
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, redirect_stdout
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..channels import numbered_apart
from ..decoding import decode
from ..errors import InputError
from ..folders.description import ANNOTATIONS, ReadOptions
from ..recording import Event, Recording
from .stored import JOINS, Stored, check_holds, check_size, check_unpacked, split_at
from .tables.headsets import eeg_among, is_electrode

_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_GDF_SAMPLE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_FIF_TAG = struct.Struct(">iIii")  # kind, type, size, next
_FIF_BLOCK_START = 104
_FIF_BLOCK_END = 105
_FIF_CONTINUOUS, _FIF_EPOCHS, _FIF_AVERAGE = {102, 112, 119}, 373, 104  # kinds of block
_FIF_VOLT = 107
_SKIP = "BAD_ACQ_SKIP"  # MNE's annotation for a stretch in which nothing was recorded
_NEUROSCAN_HEADER_BYTES = 900
_NEUROSCAN_CHANNEL_BYTES = 75
_NEUROSCAN_COUNT_AT = 370
# The files beside a recording that hold a part of it, by what follows its stem.
_PARTS = (".21e", ".log", ".pnt", ".dap", ".rs3", ".cef", ".ceo", ".evt", ".head", ".dat")
_CURRY_8_PARTS = (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo")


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
    with _quiet():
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


def _quiet() -> AbstractContextManager:
    """mffpy prints remarks, which would spoil --json."""
    return redirect_stdout(io.StringIO())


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


def reader(name: str, package: str = "", **arguments: Any) -> Callable[[Path, ReadOptions], Stored]:
    """What opens a file through MNE's function `name`, which may need `package`."""
    return partial(_open_through, name, package, arguments)


def open_neuroscan(path: Path, options: ReadOptions) -> Stored:
    try:
        return _open_through("read_raw_cnt", "", {}, path, options)
    except RuntimeError:  # many a header miscounts the samples, from which MNE works out their width
        return _open_through("read_raw_cnt", "", {"data_format": _neuroscan_type(path)}, path, options)


def _open_through(
    name: str, package: str, arguments: dict[str, Any], path: Path, options: ReadOptions
) -> Stored:
    import mne

    try:
        with _quiet():
            source = getattr(mne.io, name)(path, **arguments, verbose="error")
    except Exception:
        if package and find_spec(package) is None:
            raise InputError(
                f"{path}: its format needs the package {package}. Install it with: pip install {package}"
            ) from None
        raise
    stored = from_mne(path, source)
    names = stored.channels
    # MNE goes by the names in some formats, and so takes Nihon Kohden's CZ for no EEG.
    eeg = [names[i] for i in eeg_among(names) if names[i] in stored.preferred or is_electrode(names[i])]
    parts = {(path.stem + suffix).lower() for suffix in (*_PARTS, *_CURRY_8_PARTS)} - {path.name.lower()}
    sidecars = (
        path.iterdir() if path.is_dir() else (p for p in path.parent.iterdir() if p.name.lower() in parts)
    )
    return replace(
        stored,
        units=tuple("V" if name in eeg else unit for name, unit in zip(names, stored.units, strict=True)),
        preferred=tuple(eeg),
        # EGI gives each event twice: by its name, and as a 1 in a channel of that name.
        has_events=name == "read_raw_egi" and options.events in ("", ANNOTATIONS),
        sidecars=tuple(sorted(filter(Path.is_file, sidecars))),
    )


def _neuroscan_type(path: Path) -> str:
    """Of a value of 32 bits, the upper half seldom changes."""
    count = int(np.fromfile(path, "<u2", 1, offset=_NEUROSCAN_COUNT_AT)[0])
    start = _NEUROSCAN_HEADER_BYTES + _NEUROSCAN_CHANNEL_BYTES * count
    n_rows = min(1000, (path.stat().st_size - start) // (4 * max(count, 1)))
    if not count or n_rows < 2:
        raise ValueError("it has no samples")
    halves = np.fromfile(path, "<i2", n_rows * count * 2, offset=start).reshape(n_rows, count, 2)
    lower_moves, upper_moves = (np.abs(np.diff(halves.astype(int), axis=0)) > 1).mean(axis=(0, 1))
    return "int32" if upper_moves < lower_moves / 10 else "int16"
