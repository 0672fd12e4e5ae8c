"""Scores of a classifier."""

import numpy as np


def confusion(labels: np.ndarray, predicted: np.ndarray, n_classes: int) -> np.ndarray:
    """Counts, with a row for each true class and a column for each predicted one."""
    return np.bincount(labels * n_classes + predicted, minlength=n_classes**2).reshape(n_classes, n_classes)


def decide(probabilities: np.ndarray, priors: np.ndarray | None) -> np.ndarray:
    """Each trial's class, with all classes weighed alike: the likeliest once `priors` are divided out."""
    return (probabilities if priors is None else probabilities / priors).argmax(axis=1)


def implied_priors(labels: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """The shares of the classes that a model assumes, from its probabilities for its training trials.

    Were the classes that common, its mean probabilities would equal those shares.
    """
    count = probabilities.shape[1]
    # One undecided trial in each class keeps this defined for a model that has learned them by heart.
    sums = np.eye(count)[labels].T @ probabilities + 1 / count
    means = sums / sums.sum(axis=1, keepdims=True)
    return np.linalg.solve(means.T - np.eye(count) + 1, np.ones(count))


def within_sessions(
    labels: np.ndarray, probabilities: np.ndarray, predicted: np.ndarray, sessions: np.ndarray
) -> dict[str, float]:
    """Balanced accuracy, AUC, kappa and chance, as means over the sessions that hold two classes or more.

    Pooled, they would reward telling the sessions apart wherever those differ in their classes' shares.
    A session weighs as its number of trials. Empty if no session can be scored.
    """
    each = []
    sizes = []
    for session in np.unique(sessions):
        own = sessions == session
        if len(np.unique(labels[own])) > 1:
            each.append(_session_scores(labels[own], probabilities[own], predicted[own]))
            sizes.append(own.sum())
    if not each:
        return {}
    return {name: float(np.average([one[name] for one in each], weights=sizes)) for name in each[0]}


def _session_scores(labels: np.ndarray, probabilities: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    from scipy.stats import rankdata

    present = np.unique(labels)
    recalls = [np.mean(predicted[labels == one] == one) for one in present]
    areas = []
    for one in present:
        members = labels == one
        mean_rank = rankdata(probabilities[:, one])[members].mean()
        areas.append((mean_rank - (members.sum() + 1) / 2) / (~members).sum())
    agreement = sum(np.mean(labels == one) * np.mean(predicted == one) for one in present)
    return {
        "balanced_accuracy": np.mean(recalls),
        "auc": np.mean(areas),
        "kappa": (np.mean(predicted == labels) - agreement) / (1 - agreement),
        "chance": 1 / len(present),
    }


def classification_metrics(
    labels: np.ndarray, probabilities: np.ndarray, predicted: np.ndarray | None = None
) -> dict[str, float]:
    """Rates as fractions. Per-class rates are averaged over the classes that `labels` holds."""
    from sklearn.metrics import roc_auc_score

    if predicted is None:
        predicted = probabilities.argmax(axis=1)
    counts = confusion(labels, predicted, probabilities.shape[1])
    present = np.flatnonzero(counts.sum(axis=1))
    total = counts.sum()
    hits = np.diag(counts)[present]
    actual = counts.sum(axis=1)[present]
    claimed = counts.sum(axis=0)[present]
    accuracy = hits.sum() / total
    agreement = (actual / total) @ (claimed / total)
    own = np.clip(probabilities[np.arange(len(labels)), labels], 1e-7, None)
    metrics = {
        "accuracy": accuracy,
        "balanced_accuracy": np.mean(hits / actual),
        "precision": np.mean(hits / np.maximum(claimed, 1)),
        "recall": np.mean(hits / actual),
        "f1": np.mean(2 * hits / (actual + claimed)),
        "loss": -np.log(own).mean(),
        "chance": 1 / len(present),
    }
    if len(present) > 1:
        metrics["kappa"] = (accuracy - agreement) / (1 - agreement)
        metrics["specificity"] = np.mean(1 - (claimed - hits) / (total - actual))
        metrics["auc"] = np.mean([roc_auc_score(labels == one, probabilities[:, one]) for one in present])
    return {name: float(value) for name, value in metrics.items()}
