"""The formats of amplifiers' makers that MNE reads for us."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..folders.description import ANNOTATIONS, ReadOptions
from .stored import Stored
from .tables.headsets import eeg_among, is_electrode
from .through_mne import from_mne

_NEUROSCAN_HEADER_BYTES = 900
_NEUROSCAN_CHANNEL_BYTES = 75
_NEUROSCAN_COUNT_AT = 370
# The files beside a recording that hold a part of it, by what follows its stem.
_PARTS = (".21e", ".log", ".pnt", ".dap", ".rs3", ".cef", ".ceo", ".evt", ".head", ".dat")
_CURRY_8_PARTS = (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo")


def reader(name: str, package: str = "", **arguments: Any) -> Callable[[Path, ReadOptions], Stored]:
    """What opens a file through MNE's function `name`, which may need `package`."""
    return partial(_open, name, package, arguments)


def open_neuroscan(path: Path, options: ReadOptions) -> Stored:
    try:
        return _open("read_raw_cnt", "", {}, path, options)
    except RuntimeError:  # many a header miscounts the samples, from which MNE works out their width
        return _open("read_raw_cnt", "", {"data_format": _neuroscan_type(path)}, path, options)


def _open(name: str, package: str, arguments: dict[str, Any], path: Path, options: ReadOptions) -> Stored:
    import mne

    try:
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
