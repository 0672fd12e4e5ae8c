"""Folds within a training part, on which a decoder makes its own choices."""

import numpy as np

from ..data.splits import Split, in_blocks
from ..data.trials import Trials

FOLDS = 5


def validation_splits(train: Trials, subject: str) -> list[Split]:
    """Folds that mimic the use on `subject`, the latest first.

    They hold out whole subjects if that person is new. Otherwise they hold out the person's own trials,
    by whole sessions if there are several, and else by blocks of time.
    """
    own = train.subject == subject
    if own.any():
        held = _own_parts(train, np.flatnonzero(own))
    elif len(set(train.subject)) > 3:
        held = _by_group(train.subject)
    else:
        held = in_blocks(train, FOLDS)
    return [split for split in held[::-1] if _usable(train, split)]


def _own_parts(train: Trials, own: np.ndarray) -> list[Split]:
    person = train.without_signal()[own]
    others = np.setdiff1d(np.arange(len(train)), own)
    parts = _by_group(person.session)
    if len(parts) < 2 or not all(_usable(person, part) for part in parts):
        parts = in_blocks(person, FOLDS)
    usable = [part for part in parts if _usable(person, part)]
    return [Split(np.union1d(own[part.train], others), own[part.test]) for part in usable]


def _by_group(groups: np.ndarray) -> list[Split]:
    numbers = {name: number for number, name in enumerate(dict.fromkeys(groups))}
    folds = np.array([numbers[name] % FOLDS for name in groups])
    return [Split(np.flatnonzero(folds != one), np.flatnonzero(folds == one)) for one in np.unique(folds)]


def _usable(trials: Trials, split: Split) -> bool:
    counts = np.bincount(trials.y[split.train], minlength=len(trials.classes))
    return counts.min() > 1 and len(set(trials.y[split.test])) > 1
