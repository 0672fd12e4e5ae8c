"""A first dataset.toml for a folder that has none."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..readers.archives import read_mat, read_npz
from ..readers.stored import reading
from .description import VERSION, ReadOptions
from .patterns import Pattern
from .study import Study

_MOST_CLASSES = 20
_LEADS = {  # what stands before a field in a path
    "{subject}": re.compile(r"(?i)(?<![a-z])(sub|subj|subject|participant|patient|[sp])[-_ ]?$"),
    "{session}": re.compile(r"(?i)(?<![a-z])(ses|sess|session|day|visit)[-_ ]?$"),
    "{condition}": re.compile(r"(?i)(?<![a-z])(cond|condition|task)[-_ ]?$"),
}


def guess_options(study: Study) -> tuple[ReadOptions, bool]:
    """Options under which the first file can be read, and whether the rate in them is real."""
    first = study.members[0]
    guesses = [study.options]
    with suppress(InputError):
        guesses.append(replace(study.options, **_guess_variables(first.path)))
    for sfreq in (study.options.sfreq, 1.0):
        for options in guesses:
            with suppress(InputError):
                replace(study, options=replace(options, sfreq=sfreq)).read(first)
                return replace(options, sfreq=sfreq), sfreq == study.options.sfreq
    return study.options, True


def starter_toml(
    study: Study, files: Sequence[str], channels: Sequence[str], events: dict[str, int], rate_known: bool
) -> str:
    options, pattern = study.options, guess_pattern(files)
    unreadable = [Path(member.name) for member in study.members if member.name not in files]
    if not any(map(Pattern(wider := _widened(pattern)).match, unreadable)):
        pattern = wider
    lines = [
        f"version = {VERSION}",
        f"name = {_quoted(study.name)}",
        f"files = {_quoted(pattern)}  # may hold {{subject}}, {{session}} and {{condition}}",
        f"channels = {_quoted(list(channels))}  # keep the EEG",
        *(f"{key} = {_quoted(name)}" for key in ("signal", "events") if (name := getattr(options, key))),
    ]
    if "{session}" in pattern:
        lines.append('# test_sessions = ["2"]  # left out of training, and scored')
    if not rate_known:
        lines.append("# sfreq = 250  # needed: the files do not give their rate")
    elif options.sfreq:
        lines.append(f"sfreq = {options.sfreq:g}")
    lines += [
        '# unit = "uV"  # where the files do not say',
        "",
        "[classes]  # rename, and delete what is no class",
    ]
    for event in sorted(events, key=lambda name: -events[name])[:_MOST_CLASSES]:
        number = re.fullmatch(r"-?[1-9]\d*|0", event)
        name = f"class{event}" if number else _quoted(event)
        lines.append(f"{name} = {event if number else _quoted(event)}  # occurs {events[event]} times")
    return "\n".join(lines) + "\n"


def guess_pattern(names: Sequence[str]) -> str:
    """A pattern that matches all of `names`, with fields where they differ."""
    paths = [name.split("/") for name in names]
    suffixes = {Path(name).suffix.lower() for name in names}
    anything = "**/*" + (suffixes.pop() if len(suffixes) == 1 else "")
    if len(set(map(len, paths))) > 1:
        return anything
    pattern = ""
    fields: dict[tuple[str, ...], str] = {}
    for depth, parts in enumerate(zip(*paths, strict=True), 1):
        in_folder = depth < len(paths[0])
        for values in _columns(parts):
            if len(set(values)) == 1:
                pattern += values[0]
                continue
            free = [field for field in _LEADS if field not in fields.values()]
            led = next((field for field in free if _LEADS[field].search(pattern)), None)
            if field := led or fields.get(values) or (free[0] if free and in_folder else None):
                fields.setdefault(values, field)
            pattern += field or "*"
        pattern += "/" * in_folder
    pattern = re.sub(r"\*([^*/{]*\*)+", "*", pattern)
    with suppress(InputError):
        if all(Pattern(pattern).match(Path(name)) for name in names):
            return pattern
    return anything


def _widened(pattern: str) -> str:
    """A file name that holds no field becomes `*.edf`, so that later recordings match too."""
    folders, slash, name = pattern.rpartition("/")
    return pattern if "{" in name else f"{folders}{slash}*{Path(name).suffix}"


def _columns(parts: Sequence[str]) -> list[tuple[str, ...]]:
    """Names cut into words, numbers and what lies between, lined up."""
    for pieces in (r"\d+|[^\W\d_]+|.", r"[^\W_]+|.", r"\.[^.]*$|.+?(?=\.[^.]*$|$)"):
        rows = [re.findall(pieces, part) for part in parts]
        if len(set(map(len, rows))) == 1:
            return list(zip(*rows, strict=True))
    return [tuple(parts)]


def _guess_variables(path: Path) -> dict:
    """The largest array is the signal, and a vector of a few values along one of its axes is the events."""
    if (read := {".mat": read_mat, ".npz": read_npz}.get(path.suffix.lower())) is None:
        return {}
    with reading(path, "a file of arrays"):
        arrays = {name: value for name, value in read(path).items() if isinstance(value, np.ndarray)}
        signal = max(arrays, key=lambda name: arrays[name].size)
        shape = arrays.pop(signal).shape
        vectors = [name for name, array in arrays.items() if array.size in shape]
        events = [
            name
            for name in vectors
            if len(np.unique(arrays[name])) <= min(_MOST_CLASSES, arrays[name].size / 2)
        ]
    return {"signal": signal, "events": next(iter(events), "")}


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
