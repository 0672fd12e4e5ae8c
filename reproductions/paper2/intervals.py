"""How much of a mean AUC is the luck of a small test part."""

from collections.abc import Mapping

import numpy as np
import scipy

DRAWS = 2000
# Test parts by (subject, condition, seed): their labels, and their probabilities (trials, classes).
Parts = Mapping[tuple[str, str, int], tuple[np.ndarray, np.ndarray]]


def bootstrap_auc(parts: Parts) -> np.ndarray:
    """(DRAWS,): the mean over subjects of their mean AUC, with each class's test trials drawn afresh.

    The draws depend on the subject, the condition and the labels alone. So two methods' results subtract
    into a paired difference, and seeds that share a test part do not count as new trials.
    """
    by_subject: dict[str, list[np.ndarray]] = {}
    for (subject, condition, _), (labels, probabilities) in parts.items():
        rng = np.random.default_rng(list(f"{subject}/{condition}".encode()))
        classes = np.unique(labels)
        members = [np.flatnonzero(labels == one) for one in classes]
        drawn = np.hstack([rng.choice(rows, (DRAWS, len(rows))) for rows in members])
        aucs = [_auc(labels[drawn[0]] == one, probabilities[drawn, one]) for one in classes]
        by_subject.setdefault(subject, []).append(np.mean(aucs, axis=0))
    return np.mean([np.mean(aucs, axis=0) for aucs in by_subject.values()], axis=0)


def _auc(positive: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Mann and Whitney's statistic, for each row of `scores`."""
    mean_rank = scipy.stats.rankdata(scores, axis=1)[:, positive].mean(axis=1)
    return (mean_rank - (positive.sum() + 1) / 2) / (~positive).sum()
