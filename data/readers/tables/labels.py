"""Rows that lie among the EEG, but hold labels or count: told by their values."""

from collections.abc import Sequence

import numpy as np

from ...channels import fold
from ...text import listing

_MOST_LABELS = 64
_MOST_CHANGES = 0.1  # the share of samples at which a label changes
_LARGEST_LABEL = 2**16  # beyond it, a channel that jumps between few values is at its amplifier's limits
_LABEL_WORDS = ("label", "class", "stim", "target", "cue", "freq", "state", "task", "cond", "mark", "trig")


def is_steady(values: np.ndarray) -> bool:
    """Whether it has few values, and holds them. A flat channel does too."""
    values = np.nan_to_num(values)
    if len(values) < 1 / _MOST_CHANGES or np.mean(values[1:] != values[:-1]) > _MOST_CHANGES:
        return False
    distinct = np.unique(values).astype(float)
    return len(distinct) <= _MOST_LABELS and np.abs(distinct).max() < _LARGEST_LABEL


def holds_labels(name: str, values: np.ndarray) -> bool:
    """With a single value, only its name tells it from a flat channel."""
    if not is_steady(values):
        return False
    values = np.nan_to_num(values)
    return bool((values != values[0]).any()) or any(word in fold(name) for word in _LABEL_WORDS)


def label_notes(names: Sequence[str]) -> tuple[str, ...]:
    if not names:
        return ()
    return (
        f"Left out, since they hold labels and no EEG: {listing(names)}. "
        "To take the events from one, name it as `events`.",
    )
