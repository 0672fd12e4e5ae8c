"""BCI2000's .dat files. Read here because MNE leaves out their gains, channel names and most states."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from ..channels import matches, numbered_apart
from ..decoding import MAX_TEXT_BYTES, decode
from ..errors import InputError
from ..events import trigger_events
from ..folders.description import ANNOTATIONS, ReadOptions
from ..recording import Event, Recording
from ..text import listing
from ..units import microvolts_in
from .stored import Stored, check_holds, check_size

_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_CUES = ("StimulusCode", "TargetCode")  # the states that hold the events, unless another is named
_ATTENDED = "StimulusType"  # in a speller: 1 during a target's flash, and 0 at all other times
_NUMBER_WITH_UNIT = re.compile(r"([+-]?[\d.]+(?:[eE][+-]?\d+)?)(.*)")


class _State(NamedTuple):
    """Where its bits lie in the vector that follows each sample."""

    first_bit: int
    n_bits: int

    def values(self, vectors: np.ndarray) -> np.ndarray:
        values = np.zeros(len(vectors), np.int64)
        for place in range(min(self.n_bits, 32)):
            byte, bit = divmod(self.first_bit + place, 8)
            values += (vectors[:, byte] >> bit & 1).astype(np.int64) << place
        return values


def open_bci2000(path: Path, options: ReadOptions) -> Stored:
    size = path.stat().st_size
    with path.open("rb") as file:
        sizes = dict(re.findall(r"(\w+)= *(\S+)", decode(file.readline(1000)).lower()))
        header_bytes = int(sizes["headerlen"])
        check_holds(path, header_bytes, min(size, MAX_TEXT_BYTES))
        header = decode(file.read(max(0, header_bytes - file.tell())))
    count = int(sizes["sourcech"])
    check_size(path, count)
    state_bytes = int(sizes.get("statevectorlen") or sizes["statevectorlength"])
    row = np.dtype(
        [("x", _TYPES[sizes.get("dataformat", "int16")], (count,)), ("states", "u1", (state_bytes,))]
    )
    n_samples = (size - header_bytes) // row.itemsize
    states = {
        name: _State(8 * int(byte) + int(bit), int(n_bits))
        for name, n_bits, byte, bit in re.findall(r"(?m)^(\w+) (\d+) \d+ (\d+) (\d+)\s*$", header)
    }
    parameters = {name: values.split() for name, values in re.findall(r"(?m)^\S+ +\S+ +(\w+)= *(.*)", header)}
    sfreq = float(parameters["SamplingRate"][0].lower().removesuffix("hz"))
    gains = np.array([_microvolts(gain) for gain in _list(parameters, "SourceChGain", count, "1")])
    offsets = np.array(_list(parameters, "SourceChOffset", count, "0"), float)
    cues = _cue_states(path, list(states), options)

    def load(picks: list[int]) -> Recording:
        check_size(path, len(picks), n_samples)
        rows = np.memmap(path, row, "r", header_bytes, (n_samples,))
        signal = (np.asarray(rows["x"][:, picks]) - offsets[picks]) * gains[picks]
        events, notes = _events(np.array(rows["states"]), states, cues, options)
        started = _started(parameters)
        return Recording(
            signal=signal.T, sfreq=sfreq, channels=(), events=events, started=started, notes=notes
        )

    names = [unquote(name) for name in _list(parameters, "ChannelNames", count, "")]
    return Stored(channels=numbered_apart(names), units=("uV",) * count, load=load, has_events=True)


def _list(parameters: dict[str, list[str]], name: str, count: int, default: str) -> list[str]:
    """A list parameter starts with its length, or with labels in braces, and ends with its limits."""
    first, *rest = parameters.get(name) or ["0"]
    if first == "{":
        length = rest.index("}")
        rest = rest[length + 1 :]
    else:
        length = int(first)
    values = [default if value in ("%", "auto") else value for value in rest[:length]]
    return (values + [default] * count)[:count]


def _microvolts(gain: str) -> float:
    if (parts := _NUMBER_WITH_UNIT.fullmatch(gain)) is None:
        raise ValueError(f"a channel has the gain {gain!r}")
    return float(parts[1]) * (microvolts_in(parts[2]) or 1)


def _cue_states(path: Path, names: list[str], options: ReadOptions) -> list[str]:
    if options.events in ("", ANNOTATIONS):
        return [name for name in _CUES if name in names]
    found = [names[index] for index in matches(options.events, names)]
    if not found and options.labelled:
        raise InputError(
            f"{path}: has no state {options.events!r}. It has: {listing(names)}. "
            "Correct `events` in dataset.toml."
        )
    return found


def _events(
    vectors: np.ndarray, states: dict[str, _State], cues: list[str], options: ReadOptions
) -> tuple[list[Event], tuple[str, ...]]:
    """Those of the first of `cues` that has any; and notes."""
    attended = states[_ATTENDED].values(vectors) if _ATTENDED in states else np.zeros(len(vectors))
    if cues == [_ATTENDED] and _CUES[0] in states:
        flashes = trigger_events(states[_CUES[0]].values(vectors))
        return [flash._replace(name=str(attended[flash.sample])) for flash in flashes], ()
    note = f'To tell targets (1) from the other stimuli (0), give events = "{_ATTENDED}".'
    for name in cues:
        if events := trigger_events(states[name].values(vectors), zero="0" in options.codes):
            return events, (note,) if attended.any() and not options.events else ()
    return [], ()


def _started(parameters: dict[str, list[str]]) -> datetime | None:
    text = unquote(next(iter(parameters.get("StorageTime", [])), ""))
    for form in ("%Y-%m-%dT%H:%M:%S", "%a %b %d %H:%M:%S %Y"):
        with suppress(ValueError):
            return datetime.strptime(text, form)
    return None
