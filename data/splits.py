"""Ways to divide trials into training, validation and test parts."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from .errors import InputError
from .folders.sessions import tested_sessions
from .text import natural_key
from .trials import PAST_A_GAP, Trials


def _none() -> np.ndarray:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Split:
    """Indices into one `Trials`."""

    train: np.ndarray
    test: np.ndarray = field(default_factory=_none)
    validation: np.ndarray = field(default_factory=_none)
    fold: str = ""
    subject: str = ""  # whom the score belongs to, where the trials pool several subjects

    @property
    def seen(self) -> np.ndarray:
        """All that a fit is handed."""
        return np.concatenate([self.train, self.validation])


def by_session(trials: Trials) -> Split:
    """Test on the test sessions, or on the last 30% of the only one."""
    sessions = list(dict.fromkeys(trials.session.tolist()))
    if missing := [session for session in trials.test_sessions if session not in sessions]:
        raise InputError(
            f"{_whose(trials)} has no trials in test session {', '.join(missing)} (it has sessions "
            f"{', '.join(sessions)}). Add the missing file, correct test_sessions, or leave the subject out."
        )
    if len(sessions) == 1:
        boundary = round(0.7 * len(trials))
        return apart(trials, Split(np.arange(boundary), np.arange(boundary, len(trials))))
    tested = np.isin(trials.session, tested_sessions(sessions, trials.test_sessions))
    if tested.all():
        raise InputError(
            f"{_whose(trials)} has test sessions only ({', '.join(sessions)}). "
            "Add a training session's file, or correct test_sessions."
        )
    return Split(np.flatnonzero(~tested), np.flatnonzero(tested))


def leave_one_subject_out(trials: Trials) -> list[Split]:
    subjects = sorted(set(trials.subject), key=natural_key)
    if len(subjects) < 2:
        raise InputError("Leaving one subject out needs two subjects or more. Widen --subjects.")
    return [
        Split(np.flatnonzero(trials.subject != one), np.flatnonzero(trials.subject == one), subject=str(one))
        for one in subjects
    ]


def k_fold(trials: Trials, folds: int, seed: int, *, by: np.ndarray | None = None) -> list[Split]:
    """Stratified folds. Trials with the same value in `by` (sources, images, subjects) stay together."""
    units, labels = _units(trials, by)
    if (labels >= 0).all():
        require(trials, labels, folds, f"{folds} folds")
    elif len(labels) < folds:
        raise InputError(f"{len(labels)} groups cannot fill {folds} folds. Use fewer folds, or more data.")
    # Dealing out units in class order gives each fold its share of every class.
    shuffled = np.random.default_rng(seed).permutation(len(labels))
    dealt = np.empty(len(labels), np.int64)
    dealt[shuffled[np.argsort(labels[shuffled], kind="stable")]] = np.arange(len(labels)) % folds
    return [
        Split(np.flatnonzero(dealt[units] != fold), np.flatnonzero(dealt[units] == fold), fold=str(fold + 1))
        for fold in range(folds)
    ]


def in_blocks(trials: Trials, folds: int) -> list[Split]:
    """Each subject's trials in `folds` blocks of time; training loses what overlaps a fold's test part.

    Where a block would lack a class, as when the classes were recorded in turn, each class is cut by itself.
    """
    _, firsts, sources = np.unique(trials.source, return_index=True, return_inverse=True)
    blocks = np.empty(len(firsts), np.int64)
    labels = trials.y[firsts]
    in_time = np.argsort(firsts)
    for subject in np.unique(trials.subject):
        own = in_time[trials.subject[firsts[in_time]] == subject]
        blocks[own] = np.arange(len(own)) * folds // len(own)
        if len(set(zip(blocks[own], labels[own], strict=True))) < folds * len(set(labels[own])):
            for label in set(labels[own]):
                alike = own[labels[own] == label]
                blocks[alike] = np.arange(len(alike)) * folds // len(alike)
    tested = (blocks[sources] == fold for fold in range(folds))
    return [
        apart(trials, Split(np.flatnonzero(~test), np.flatnonzero(test), fold=str(fold)))
        for fold, test in enumerate(tested, 1)
    ]


def with_validation(
    trials: Trials, split: Split, share: float, seed: int, *, by: np.ndarray | None = None
) -> Split:
    """Move a stratified `share` of the training part to validation; `by` as in `k_fold`."""
    if not share:
        return split
    train = trials.without_signal()[split.train]
    units, labels = _units(train, None if by is None else by[split.train])
    if (labels >= 0).all():
        require(train, labels, 2, "a training and a validation part")
    rng = np.random.default_rng(seed)
    chosen: list[int] = []
    for label in np.unique(labels):
        members = rng.permutation(np.flatnonzero(labels == label))
        chosen.extend(members[: min(max(1, round(share * len(members))), len(members) - 1)])
    held = np.isin(units, chosen)
    return replace(split, train=split.train[~held], validation=split.train[held])


def balanced(trials: Trials, seed: int) -> np.ndarray:
    """The indices of the trials, with every class under-sampled to the size of the rarest."""
    rng = np.random.default_rng(seed)
    members = [np.flatnonzero(trials.y == label) for label in np.unique(trials.y)]
    size = min(map(len, members), default=0)
    return np.sort(np.concatenate([_none(), *(rng.permutation(rows)[:size] for rows in members)]))


def evened(trials: Trials) -> np.ndarray:
    """The indices of the trials, each as often as makes its class about as large as the largest."""
    counts = np.bincount(trials.y, minlength=1)
    return np.repeat(np.arange(len(trials)), np.rint(counts.max() / counts[trials.y]).astype(int))


def in_order(trials: Trials, *shares: float) -> list[np.ndarray]:
    """Their indices, cut at each of these shares."""
    return np.split(np.arange(len(trials)), [round(share * len(trials)) for share in shares])


def lacking_class(trials: Trials, part: np.ndarray) -> str:
    """A class of which `part` has no trial, if there is one."""
    return next((name for label, name in enumerate(trials.classes) if label not in trials.y[part]), "")


def originals(trials: Trials) -> np.ndarray:
    """For each trial, the index of the first that equals it sample for sample."""
    return first_copies(trials.x)


def first_copies(x: np.ndarray) -> np.ndarray:
    digests = np.array([hashlib.sha1(trial.tobytes(), usedforsecurity=False).digest() for trial in x])
    _, firsts, copies = np.unique(digests, return_index=True, return_inverse=True)
    return firsts[copies]


def label_donors(trials: Trials, seed: int) -> np.ndarray:
    """For each trial, a random one of the same subject, whose label it takes in a control.

    Trials of one source have one donor, and no source gives twice.
    """
    rng = np.random.default_rng([seed, *b"labels"])  # unrelated to the split, which has the same seed
    _, firsts, sources = np.unique(trials.source, return_index=True, return_inverse=True)
    donors = firsts.copy()
    for subject in np.unique(trials.subject):
        own = trials.subject[firsts] == subject
        donors[own] = rng.permutation(firsts[own])
    return donors[sources]


def apart(trials: Trials, split: Split) -> Split:
    """Drop the training and validation trials that overlap a later part in time."""
    validation = split.validation[~overlapping(trials, split.validation, split.test)]
    later = np.concatenate([validation, split.test])
    return replace(split, train=split.train[~overlapping(trials, split.train, later)], validation=validation)


def overlapping(trials: Trials, part: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each trial of `part`: does its time span overlap that of a trial of `other`?"""
    if not len(other):
        return np.zeros(len(part), bool)
    # Recordings are laid end to end on one axis, so that one sorted search serves them all.
    offset = np.unique(trials.recording, return_inverse=True)[1] * (
        trials.stop.max() - trials.start.min() + 1
    )
    slack = 0.25 / trials.sfreq
    start = trials.start + offset + slack
    stop = trials.stop + offset - slack
    other = other[np.argsort(start[other])]
    began_earlier = start[other].searchsorted(stop[part])
    latest_stop = np.concatenate([[-np.inf], np.maximum.accumulate(stop[other])])
    return latest_stop[began_earlier] > start[part]


def require(trials: Trials, labels: np.ndarray, least: int, purpose: str) -> None:
    """Refuse `labels` unless each class of `trials` occurs `least` times."""
    counts = np.bincount(labels, minlength=len(trials.classes))
    if counts.min() < least:
        rarest = trials.classes[counts.argmin()]
        raise InputError(
            f"{_whose(trials)} has too few trials of class {rarest!r} for {purpose}: {counts.min()}, and "
            f"{least} or more are needed. {_losses(trials, rarest)}"
            "Add data, or leave the subject or the class out."
        )


def _losses(trials: Trials, name: str) -> str:
    """Sentences on the trials of a class that were dropped, each with a space after it."""
    subjects = set(trials.subject.tolist())
    causes = Counter(one.cause for one in trials.dropped if one.name == name and one.subject in subjects)
    said = [f"We dropped {count} more that {cause}. " for cause, count in causes.items()]
    if PAST_A_GAP in causes:
        said.append(
            "A shorter window may keep them, or `gap` in dataset.toml, which lets trials span short gaps. "
        )
    return "".join(said)


def _units(trials: Trials, by: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Each trial's unit, and each unit's class (-1 for all, where a unit mixes classes)."""
    if by is None:
        return np.arange(len(trials)), trials.y
    _, first, units = np.unique(by, return_index=True, return_inverse=True)
    labels = trials.y[first]
    return units, labels if (labels[units] == trials.y).all() else np.full(len(first), -1)


def _whose(trials: Trials) -> str:
    subjects = set(trials.subject)
    return f"Subject {subjects.pop()} ({trials.recording[0]}, ...)" if len(subjects) == 1 else "The data"
