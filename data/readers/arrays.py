"""Arrays in NPZ and MAT files: a continuous signal, or trials that are already cut."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np

from ..channels import matches, numbered_apart
from ..errors import InputError
from ..events import code_text, label_events
from ..folders.description import ReadOptions, how_to_give
from ..markers.event_lists import listed_events
from ..markers.triggers import is_trigger
from ..recording import Recording
from ..text import listing
from .archives import Variables, read_npz
from .stored import Stored, check_size
from .tables.headsets import eeg_among
from .tables.labels import holds_labels, label_notes

_BBCI_STEP = 0.1  # µV in a step of the whole numbers in `cnt`
_SAMPLES_PER_CHANNEL = 4  # an axis that is so many times longer than the other is time


def open_npz(path: Path, options: ReadOptions) -> Stored:
    return open_variables(Variables(path, read_npz(path)), options)


def open_variables(variables: Variables, options: ReadOptions) -> Stored:
    path = variables.path
    name = options.signal or variables.key("X", "cnt") or "X"
    x = variables.require(name, "signal")
    if x.dtype.kind not in "fiu" or not 1 <= x.ndim <= 3 or not x.size:
        raise InputError(
            f"{path}: the signal is {x.dtype} of shape {x.shape}. It must be numbers, as "
            "(trials, channels, samples) or (channels, samples). Check `signal` in dataset.toml."
        )
    if name == "cnt" and x.dtype == np.int16 and variables.key("nfo.fs") and not options.unit:
        x = x * np.float32(_BBCI_STEP)
    if x.ndim == 3:
        return _open_trials(variables, x, options)
    x = np.atleast_2d(x)
    return _open_continuous(variables, x.T if x.shape[0] > x.shape[1] else x, options)


def _open_continuous(variables: Variables, x: np.ndarray, options: ReadOptions) -> Stored:
    path = variables.path
    n_samples = x.shape[1]
    channels = _channel_names(path, _stated_names(variables, [len(x)], options), options.channels, len(x))
    sfreq = _rate(variables, options)
    named = matches(options.events, channels) if options.events else []
    source = options.events or ("" if options.signal.lower() == "y" else "y")
    found = None if named else listed_events(variables, source, n_samples, sfreq, options.codes)
    if found is None:
        images = _vector(variables, options.images, "images", options)
        if named:
            labels = None if is_trigger(options.events) else x[named[0]]
        else:
            labels = _labels(variables, options)
        _check_lengths(path, labels, images, n_samples, "sample")
        if labels is not None:
            found = label_events(labels, source.rpartition(".")[2], options.codes, images)
    events, notes = found or ([], [])
    eeg = [row for row in eeg_among(channels) if row not in named and not is_trigger(channels[row])]
    label_rows = [] if options.channels else [row for row in eeg if holds_labels(channels[row], x[row])]
    if label_rows == eeg:
        label_rows = []
    label_names = tuple(channels[row] for row in label_rows)

    def load(picks: list[int]) -> Recording:
        check_size(path, len(picks), n_samples)
        said = (*notes, *label_notes(label_names))
        return Recording(signal=x[picks], sfreq=sfreq, channels=(), events=events, notes=said)

    return Stored(
        channels=channels,
        units=_units(variables, len(channels)),
        load=load,
        preferred=tuple(channels[row] for row in eeg if row not in label_rows),
        labels=label_names,
        has_events=found is not None,
    )


def _open_trials(variables: Variables, stored: np.ndarray, options: ReadOptions) -> Stored:
    path = variables.path
    names = _stated_names(variables, stored.shape, options)
    labels = _labels(variables, options)
    images = _vector(variables, options.images, "images", options)
    n_trials = _count_trials(variables, stored) if labels is None else len(labels)
    x, notes = _oriented(path, stored, n_trials, len(names or options.channels))
    channels = _channel_names(path, names, options.channels, x.shape[1])
    _check_lengths(path, labels, images, len(x), "trial")
    sfreq = _rate(variables, options)
    tmin = variables.number("tmin")

    def load(picks: list[int]) -> Recording:
        check_size(path, len(picks), x.size // len(channels))
        recording = Recording.from_trials(
            x[:, picks],
            [""] * len(x) if labels is None else [code_text(label) for label in labels],
            sfreq=sfreq,
            channels=(),
            tmin=(options.tmin or 0.0) if tmin is None else tmin,
            images=None if images is None else [code_text(image) for image in images],
        )
        return replace(recording, notes=notes)

    return Stored(channels=channels, units=_units(variables, len(channels)), load=load, has_events=True)


def _labels(variables: Variables, options: ReadOptions) -> np.ndarray | None:
    if options.events:
        return _vector(variables, options.events, "events", options)
    is_free = options.signal.lower() != "y" and variables.key("y")
    return _vector(variables, "y", "events", options) if is_free else None


def _vector(variables: Variables, name: str, option: str, options: ReadOptions) -> np.ndarray | None:
    if not name:
        return None
    value = variables.require(name, option) if options.labelled else variables.first(name)
    return None if value is None else np.atleast_1d(value.squeeze())


def _check_lengths(
    path: Path, labels: np.ndarray | None, images: np.ndarray | None, expected: int, each: str
) -> None:
    for option, vector in (("events", labels), ("images", images)):
        if vector is not None and vector.shape != (expected,):
            raise InputError(
                f"{path}: its {option} have shape {vector.shape}, but there are {expected} {each}s. "
                f"Give one value for each {each}, or correct `{option}` in dataset.toml."
            )


def _rate(variables: Variables, options: ReadOptions) -> float:
    sfreq = variables.number("sfreq", "fs", "srate", "sampling_rate")
    if sfreq is None:
        rarer = ("sample_rate", "samplerate", "samplingrate", "sampling_frequency", "fsample")
        sfreq = options.sfreq or variables.number(*rarer)
    if sfreq is None:
        remedy = how_to_give(variables.path, "sfreq = 250")
        raise InputError(
            f"{variables.path}: does not give its sampling rate. Add `sfreq` to it, or {remedy}, "
            "with your rate."
        )
    return sfreq


def _units(variables: Variables, count: int) -> tuple[str, ...]:
    return (next(iter(variables.texts("unit")), ""),) * count


def _stated_names(variables: Variables, counts: Sequence[int], options: ReadOptions) -> list[str]:
    if names := variables.texts("ch_names", "channels", "channel_names"):
        return names
    # The toolboxes' names count only where they fit, and dataset.toml has not given others.
    names = variables.texts("clab", "chan")
    fits = len(names) in counts and all(matches(name, names) for name in options.channels)
    return names if fits else []


def _count_trials(variables: Variables, x: np.ndarray) -> int:
    """Without labels, the other part of the data may tell: it differs in that length alone. Else 0."""
    for other in variables.arrays().values():
        if other.ndim == 3 and other.shape[:2] == x.shape[:2] and other.shape != x.shape:
            return x.shape[2]
    return 0


def _oriented(
    path: Path, x: np.ndarray, n_trials: int, n_channels: int
) -> tuple[np.ndarray, tuple[str, ...]]:
    """As (trials, channels, samples), and notes. A count that is not known is 0."""
    fitting = [
        axes
        for axes in permutations(range(3))
        if n_trials in (0, x.shape[axes[0]]) and n_channels in (0, x.shape[axes[1]])
    ]
    if not fitting or fitting[0] == (0, 1, 2):
        return x, ()
    if len(fitting) == 1:
        return x.transpose(fitting[0]), ()
    likely = [axes for axes in fitting if x.shape[axes[2]] >= _SAMPLES_PER_CHANNEL * x.shape[axes[1]]]
    if len(likely) != 1 or n_channels:
        raise InputError(
            f"{path}: the axes of its signal, of shape {x.shape}, cannot be told apart. Store it as "
            "(trials, channels, samples), or name every channel in dataset.toml."
        )
    x = x.transpose(likely[0])
    return x, (f"Its axes are a guess: {len(x)} trials of {x.shape[1]} channels and {x.shape[2]} samples.",)


def _channel_names(path: Path, stated: list[str], given: Sequence[str], count: int) -> tuple[str, ...]:
    check_size(path, count)
    numbered = numbered_apart([""] * count)
    names = stated or (numbered if set(given) <= set(numbered) else given)
    if len(names) != count:
        raise InputError(
            f"{path}: has {count} channels, but {len(names)} names are given ({listing(names)}). "
            "Name each one, in the stored order, in `ch_names` or under `channels` in dataset.toml."
        )
    return numbered_apart(names)
