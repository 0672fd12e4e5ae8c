"""EEGLAB's .set files, continuous or in epochs, with the signal inside or in an .fdt file."""

from pathlib import Path
from typing import Any

import numpy as np

from ..channels import numbered_apart
from ..errors import InputError
from ..events import code_text
from ..folders.description import ReadOptions
from ..recording import Event, Recording
from .archives import read_mat
from .stored import JOINS, Stored, check_holds, check_size, read_multiplexed, sidecar, split_at

_OTHER_TYPES = ("eog", "heog", "veog", "ecg", "ekg", "emg", "gsr", "resp", "misc")


def open_eeglab(path: Path, options: ReadOptions) -> Stored:
    variables = read_mat(path)
    eeg = variables.get("EEG", variables)
    if not {"data", "nbchan", "pnts", "srate"} <= set(eeg):
        raise InputError(f"{path}: is a MAT file, but holds no EEGLAB data set. Rename it to .mat.")
    n_channels = int(eeg["nbchan"])
    length = int(eeg["pnts"])
    n_epochs = int(eeg.get("trials", 1))
    sfreq = float(eeg["srate"])
    n_samples = length * n_epochs
    check_size(path, n_channels)
    data_file = sidecar(path, eeg["data"], [".fdt"]) if isinstance(eeg["data"], str) else None
    if data_file:
        check_holds(data_file, 4 * n_channels * n_samples, data_file.stat().st_size)
    labels = [_text(place.get("labels")) for place in _structs(eeg.get("chanlocs"))]
    kinds = [_text(place.get("type")).lower() for place in _structs(eeg.get("chanlocs"))]
    channels = numbered_apart((labels + [""] * n_channels)[:n_channels])
    others = {name for name, kind in zip(channels, kinds, strict=False) if kind in _OTHER_TYPES}

    def load(picks: list[int]) -> Recording:
        check_size(path, len(picks), n_samples)
        if data_file:
            signal = read_multiplexed(data_file, "<f4", (n_channels, n_samples), picks)
        else:
            signal = np.reshape(eeg["data"], (n_channels, n_samples), order="F")[picks]
        events, starts = _events(eeg)
        if n_epochs == 1:
            breaks = split_at(starts, n_samples)
            return Recording(signal=signal, sfreq=sfreq, channels=(), events=events, breaks=breaks)
        # An epoch is named after the event at its time zero; it may hold others too.
        tmin = float(eeg["xmin"])
        names = {event.sample: event.name for event in reversed(events)}
        zeros = np.arange(n_epochs) * length - round(tmin * sfreq)
        return Recording.from_trials(
            signal.reshape(len(picks), n_epochs, length).transpose(1, 0, 2),
            [names.get(zero) or names.get(zero - 1) or names.get(zero + 1, "") for zero in zeros.tolist()],
            sfreq=sfreq,
            channels=(),
            tmin=tmin,
        )

    return Stored(
        channels=channels,
        units=("uV",) * n_channels,
        load=load,
        preferred=tuple(name for name in channels if others and name not in others),
        triggers=tuple(name for name, kind in zip(channels, kinds, strict=False) if kind in ("stim", "trig")),
        sidecars=(data_file,) if data_file else (),
    )


def _events(eeg: dict[str, Any]) -> tuple[list[Event], list[int]]:
    """The events, and the samples that follow a cut. A boundary lies halfway between two samples."""
    events = []
    starts = []
    for event in _structs(eeg.get("event")):
        name = _text(event.get("type"))
        position = _number(event.get("latency")) - 1
        if name.lower() in (*JOINS, "-99"):
            starts.append(int(np.ceil(position)))
        else:
            length = round(_number(event.get("duration")))
            events.append(Event(round(position), name, length if length > 1 else 0))
    return events, starts


def _structs(value: Any) -> list[dict[str, Any]]:
    """A struct array comes as a list of dicts, as one dict, or (version 7.3) as a dict of lists."""
    if not isinstance(value, dict):
        return [] if value is None else list(value)
    columns = {key: column for key, column in value.items() if isinstance(column, list) and column}
    if not columns.keys() & {"labels", "latency"}:
        return [value]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _text(value: Any) -> str:
    return code_text(np.ravel(value)[0]) if value is not None and np.size(value) else ""


def _number(value: Any) -> float:
    return float(_text(value) or 0)
