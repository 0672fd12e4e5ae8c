"""Events that a file of arrays lists by their positions, as the BCI Competitions' `mrk` does."""

from collections.abc import Sequence

import numpy as np

from ..events import code_text
from ..readers.archives import Variables
from ..recording import Event

_POSITIONS = ("pos", "trial", "t", "sample")  # in samples
_TRIAL_NOTE = (
    "Its events lie where `trial` says. Where that is a trial's start, as in Graz's files, the cue comes "
    "later: choose the window with --set tmin=... --set tmax=..."
)


def listed_events(
    variables: Variables, name: str, n_samples: int, sfreq: float, codes: Sequence[str]
) -> tuple[list[Event], list[str]] | None:
    """`name` is that of the labels, of their positions or of their struct. None if there is no such list."""
    key = variables.key(name) or variables.key(f"{name}.y")
    struct, dot, field = key.rpartition(".")
    beside = struct + dot
    if field in _POSITIONS:
        key = beside + "y"
    if not key or (labels := variables.first(key)) is None or labels.size == n_samples:
        return None
    source = variables.key(*(beside + one for one in (*_POSITIONS, "time")))
    if (positions := variables.first(source)) is None or positions.dtype.kind not in "fiu":
        return None
    positions = positions.ravel().astype(float)
    if source == "mrk.time":  # in the BBCI toolbox's later versions
        positions = np.round(positions * sfreq / 1000)
    elif source.lower().endswith("time") or (positions % 1).any():
        return None
    if variables.path.suffix.lower() == ".mat":
        positions -= 1
    if labels.ndim == 2 and labels.shape[1] == len(positions):  # a row of flags for each class
        labels = np.where((labels > 0).any(axis=0), labels.argmax(axis=0) + 1, np.nan)
    if labels.size != len(positions):
        return None
    names = _class_names([code_text(label) for label in labels.ravel()], variables, codes)
    events = [Event(int(sample), name) for sample, name in zip(positions, names, strict=True)]
    return events, [_TRIAL_NOTE] if events and source == beside + "trial" else []


def _class_names(labels: list[str], variables: Variables, codes: Sequence[str]) -> list[str]:
    """The file's own names for the codes 1, 2, ... or -1 and 1; unless the classes name the codes."""
    classes = variables.texts("className", "classes")
    present = set(labels) - {""}
    numbers = ["-1", "1"] if len(classes) == 2 and "-1" in present else map(str, range(1, len(classes) + 1))
    names = dict(zip(numbers, classes, strict=True))
    if present & set(codes) or not present <= names.keys():
        return labels
    return [names.get(label, "") for label in labels]
