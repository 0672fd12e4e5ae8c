"""MAT files: plain arrays, a cell of runs that each hold such arrays, or FieldTrip's struct."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..channels import numbered_apart
from ..errors import InputError
from ..events import code_text
from ..folders.description import ReadOptions
from ..recording import Event, Recording
from .archives import Variables, read_mat
from .arrays import open_variables
from .stored import Stored, check_size


def open_mat(path: Path, options: ReadOptions) -> Stored:
    variables = Variables(path, read_mat(path))
    if struct := _fieldtrip_struct(variables, options.signal):
        return _open_fieldtrip(variables, struct, options)
    for name, value in variables.values.items():
        own = replace(options, signal=_field(options.signal, name), events=_field(options.events, name))
        runs = [Variables(path, run) for run in _structs(value)]
        is_named = own.signal != options.signal
        if runs and runs[0].key(own.signal or "X") and (is_named or not variables.key(own.signal or "X")):
            return _joined(path, [open_variables(run, own) for run in runs])
    return open_variables(variables, options)


def _structs(value: Any) -> list[dict[str, Any]]:
    is_cell = isinstance(value, list) and all(isinstance(item, dict) for item in value)
    return value if is_cell else []


def _field(name: str, struct: str) -> str:
    return "" if name == struct else name.removeprefix(f"{struct}.")


def _joined(path: Path, runs: list[Stored]) -> Stored:
    """One after the other, each a stretch of its own."""
    if len({run.channels for run in runs}) > 1:
        raise InputError(f"{path}: its runs have different channels. Save each run as a file of its own.")

    def load(picks: list[int]) -> Recording:
        parts = [run.load(picks) for run in runs]
        if len({(part.sfreq, part.precut) for part in parts}) > 1:
            raise InputError(f"{path}: its runs differ in rate or form. Save each run as a file of its own.")
        check_size(path, len(picks), sum(part.signal.shape[1] for part in parts))
        events: list[Event] = []
        breaks = []
        offset = 0
        for part in parts:
            events += [event._replace(sample=event.sample + offset) for event in part.events]
            breaks += [(start + offset, stop + offset) for start, stop in part.segments]
            offset += part.signal.shape[1]
        return replace(
            parts[0],
            signal=np.concatenate([part.signal for part in parts], axis=1),
            events=events,
            breaks=breaks,
            notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        )

    return replace(runs[-1], load=load)


def _fieldtrip_struct(variables: Variables, signal: str) -> str:
    """The name of the struct, with its dot. Trials that are one array are read as any other, if named."""
    for key, value in variables.values.items():
        struct, _, field = key.rpartition(".")
        is_whole = field == "trial" and {f"{struct}.time", f"{struct}.label"} <= variables.values.keys()
        is_cell = isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object)
        if is_whole and (signal in ("", struct) or (signal == key and is_cell)):
            return f"{struct}."
    return ""


def _open_fieldtrip(variables: Variables, struct: str, options: ReadOptions) -> Stored:
    path = variables.path
    channels = numbered_apart(variables.texts(struct + "label"))
    check_size(path, len(channels))
    times = variables.values[struct + "time"]
    stored = variables.values[struct + "trial"]
    if np.ndim(times[0]) == 0:  # there is one trial, or all share their times
        stored = np.reshape(stored, (-1, len(channels), len(times)))
        times = [times] * len(stored)
    trials = [np.reshape(x, (len(channels), len(own))) for x, own in zip(stored, times, strict=True)]
    sfreq = variables.number(struct + "fsample") or round(1 / float(np.median(np.diff(times[0]))), 6)
    edges = np.cumsum([0, *map(len, times)]).tolist()
    is_cut = len(trials) > 1
    if is_cut:
        labels = _trial_labels(variables, options.events or struct + "trialinfo", len(trials))
        zeros = [start - round(own[0] * sfreq) for start, own in zip(edges, times, strict=False)]
        events = [Event(zero, label) for zero, label in zip(zeros, labels, strict=True)]
    else:
        events = _fieldtrip_events(variables, struct)

    def load(picks: list[int]) -> Recording:
        check_size(path, len(picks), edges[-1])
        signal = np.concatenate([x[picks] for x in trials], axis=1)
        breaks = list(pairwise(edges))
        return Recording(signal=signal, sfreq=sfreq, channels=(), events=events, breaks=breaks, precut=is_cut)

    units = ("",) * len(channels)
    return Stored(channels=channels, units=units, load=load, has_events=is_cut, program="FieldTrip")


def _trial_labels(variables: Variables, name: str, n_trials: int) -> list[str]:
    """Of several columns, the first that has classes: neither one value, nor a new one for most trials."""
    if (table := variables.first(name)) is None:
        return [""] * n_trials
    columns = [[code_text(cell) for cell in column] for column in table.reshape(n_trials, -1).T]
    return next((column for column in columns if 1 < len(set(column)) <= n_trials / 2), columns[0])


def _fieldtrip_events(variables: Variables, struct: str) -> list[Event]:
    """Of a continuous recording, if they were saved with it. Their samples count in the original file."""
    found = _structs(variables.values.get(variables.key("event", "events", struct + "cfg.event")))
    span = variables.first(struct + "sampleinfo")
    first = 1 if span is None else int(span.flat[0])
    return [
        Event(round(one["sample"]) - first, code_text(one["value"] if np.size(one["value"]) else one["type"]))
        for one in found
        if np.size(one.get("sample", [])) == 1
    ]
