"""NPZ and MAT files: a continuous signal, or trials that are already cut."""

from collections.abc import Sequence
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from ..channels import matches, numbered_apart
from ..errors import InputError
from ..events import code_text, label_events
from ..folders.description import ReadOptions, how_to_give
from ..recording import Recording
from ..text import listing
from .archives import read_mat, read_npz
from .stored import Stored, check_size


def open_npz(path: Path, options: ReadOptions) -> Stored:
    return _open(_Variables(path, read_npz(path)), options)


def open_mat(path: Path, options: ReadOptions) -> Stored:
    return _open(_Variables(path, read_mat(path)), options)


class _Variables:
    """A file's variables by name, in any letter case. A struct's field is `struct.field`."""

    def __init__(self, path: Path, values: dict[str, Any]) -> None:
        self.path = path
        self.values = flattened(values)

    def first(self, *names: str) -> np.ndarray | None:
        for name in names:
            # `x` and `X` may both exist; and a field of a struct answers to its own name.
            fields = [key for key in self.values if name.lower() in (key.lower(), key.lower().split(".")[-1])]
            if key := name if name in self.values else fields[0] if len(fields) == 1 else None:
                if self.values[key] is None:
                    raise InputError(
                        f"{self.path}: {key!r} holds pickled Python objects, which could run code. "
                        "Save it as an array of numbers or text, as in np.array(names, dtype=str)."
                    )
                return np.asarray(self.values[key])
        return None

    def require(self, name: str, key: str) -> np.ndarray:
        if (value := self.first(name)) is None:
            raise InputError(
                f"{self.path}: has no variable {name!r}. It has: {listing(self.values)}. "
                f"Name the right one as `{key}` in dataset.toml. "
                "`eegrepro inspect` offers one for the file's folder."
            )
        return value

    def number(self, *names: str) -> float | None:
        value = self.first(*names)
        return None if value is None else float(value.item())


def _open(variables: _Variables, options: ReadOptions) -> Stored:
    path = variables.path
    x = variables.require(options.signal or "X", "signal")
    if x.dtype.kind not in "fiu" or not 1 <= x.ndim <= 3 or not x.size:
        raise InputError(
            f"{path}: the signal is {x.dtype} of shape {x.shape}. It must be numbers, as "
            "(trials, channels, samples) or (channels, samples). Check `signal` in dataset.toml."
        )
    stated = variables.first("ch_names", "channels", "channel_names")
    names = [] if stated is None else [code_text(name) for name in stated.ravel()]
    in_channel = bool(options.events and x.ndim < 3 and matches(options.events, names or options.channels))
    labels = None if in_channel else _labels(variables, options.events, "events", options)
    if not options.events and options.signal.lower() != "y":
        labels = variables.first("y")
    images = _labels(variables, options.images, "images", options)
    labels, images = (None if v is None else np.atleast_1d(v.squeeze()) for v in (labels, images))
    x = _oriented(path, np.atleast_2d(x), len(names or options.channels), labels)
    channels = _channel_names(path, names, options.channels, x.shape[-2])
    for key, vector in (("events", labels), ("images", images)):
        expected, each = (len(x), "trial") if x.ndim == 3 else (x.shape[1], "sample")
        if vector is not None and vector.shape != (expected,):
            raise InputError(
                f"{path}: its {key} have shape {vector.shape}, but there are {expected} {each}s. "
                f"Give one value for each {each}, or correct `{key}` in dataset.toml."
            )
    sfreq = variables.number("sfreq", "fs", "srate", "sampling_rate")
    if sfreq is None and not options.sfreq:
        sfreq = variables.number("sample_rate", "samplerate", "samplingrate", "sampling_frequency", "fsample")
    if (sfreq := options.sfreq if sfreq is None else sfreq) is None:
        remedy = how_to_give(path, "sfreq = 250")
        raise InputError(
            f"{path}: does not give its sampling rate. Add `sfreq` to it, or {remedy}, with your rate."
        )
    tmin = variables.number("tmin")

    def load(picks: list[int]) -> Recording:
        check_size(path, len(picks), x.size // len(channels))
        if x.ndim == 2:
            source = options.events.rpartition(".")[2] or "y"
            events, notes = (
                ([], []) if labels is None else label_events(labels, source, options.codes, images)
            )
            return Recording(signal=x[picks], sfreq=sfreq, channels=(), events=events, notes=tuple(notes))
        return Recording.from_trials(
            x[:, picks],
            [""] * len(x) if labels is None else [code_text(label) for label in labels],
            sfreq=sfreq,
            channels=(),
            tmin=(options.tmin or 0.0) if tmin is None else tmin,
            images=None if images is None else [code_text(image) for image in images],
        )

    check_size(path, len(channels))
    unit = variables.first("unit")
    units = ("" if unit is None else code_text(unit.ravel()[0]),) * len(channels)
    return Stored(channels=channels, units=units, load=load, has_events=x.ndim == 3 or labels is not None)


def _labels(variables: _Variables, name: str, key: str, options: ReadOptions) -> np.ndarray | None:
    if not name:
        return None
    return variables.require(name, key) if options.labelled else variables.first(name)


def _oriented(path: Path, x: np.ndarray, n_channels: int, labels: np.ndarray | None) -> np.ndarray:
    """As (channels, samples) or (trials, channels, samples), going by the number of names and labels."""
    if x.ndim == 2:
        return x.T if x.shape[0] > x.shape[1] else x
    fitting = [
        axes
        for axes in permutations(range(3))
        if (labels is None or x.shape[axes[0]] == len(labels))
        and x.shape[axes[1]] == (n_channels or x.shape[axes[1]])
    ]
    if not fitting or fitting[0] == (0, 1, 2):
        return x
    if len(fitting) > 1:
        raise InputError(
            f"{path}: the axes of its signal, of shape {x.shape}, cannot be told apart. Store it as "
            "(trials, channels, samples), or name every channel in dataset.toml."
        )
    return x.transpose(fitting[0])


def _channel_names(path: Path, stated: list[str], given: Sequence[str], count: int) -> tuple[str, ...]:
    numbered = numbered_apart([""] * count)
    names = stated or (numbered if set(given) <= set(numbered) else given)
    if len(names) != count:
        raise InputError(
            f"{path}: has {count} channels, but {len(names)} names are given ({listing(names)}). "
            "Name each one, in the stored order, in `ch_names` or under `channels` in dataset.toml."
        )
    return numbered_apart(names)


def flattened(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """With the fields of structs as `struct.field`."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        flat |= flattened(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat
