"""Single-channel rows, and the three ways to split them."""

from dataclasses import replace

import numpy as np

from ...data.trials import Trials
from ...harness.splits import Split, apart, k_fold, with_validation
from .settings import CLASSES, RowSettings


def as_rows(trials: Trials) -> Trials:
    """Each channel of each trial as an example, at zero mean and unit variance. A flat one becomes zero."""
    n_trials, n_channels, n_samples = trials.x.shape
    x = trials.x.reshape(-1, 1, n_samples)
    x = x - x[..., :1]  # exactly zero where flat, whatever the offset
    x -= x.mean(axis=-1, keepdims=True)
    deviation = np.sqrt(np.einsum("rcs,rcs->rc", x, x) / n_samples)[..., None]
    x /= np.where(deviation > 0, deviation, 1)
    origins = _without_signal(trials)[np.repeat(np.arange(n_trials), n_channels)]
    return replace(origins, x=x, channels=("row",))


def folds(examples: Trials, protocol: str, settings: RowSettings, seed: int) -> list[Split]:
    """The validation part is set aside by the same rule as the test part."""
    limit = settings.trials_per_class if examples.classes == CLASSES else 0
    kept = _first_trials(examples, limit)
    pool = _without_signal(examples)[kept]
    n_subjects = len(set(pool.subject))
    together = {"paper": None, "by-trial": pool.source, "by-subject": pool.subject}[protocol]
    count = min(settings.folds, n_subjects) if protocol == "by-subject" else settings.folds
    splits = k_fold(pool, count, seed, by=together)
    if protocol == "by-subject" and n_subjects < 4:  # a whole subject cannot be spared
        together = pool.source
    splits = [with_validation(pool, one, settings.validation_share, seed, by=together) for one in splits]
    if protocol != "paper":
        splits = [apart(pool, one) for one in splits]
    return [Split(kept[one.train], kept[one.test], kept[one.validation], one.fold) for one in splits]


def _first_trials(examples: Trials, limit: int) -> np.ndarray:
    """Indices of the examples from each subject's first `limit` trials of each class; 0 keeps all."""
    firsts = np.sort(np.unique(examples.source, return_index=True)[1])
    subjects, labels = examples.subject[firsts], examples.y[firsts]
    chosen = [
        firsts[(subjects == subject) & (labels == label)][: limit or None]
        for subject, label in set(zip(subjects, labels, strict=True))
    ]
    return np.flatnonzero(np.isin(examples.source, examples.source[np.concatenate(chosen)]))


def _without_signal(trials: Trials) -> Trials:
    """Cheap to index: the rows of 109 subjects take 400 MB."""
    return replace(trials, x=trials.x[:, :0])
