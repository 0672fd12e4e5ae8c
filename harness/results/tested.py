"""A run's predictions, subject by subject, so that they can be scored again in part."""

from typing import NamedTuple

import numpy as np

from ...decoders.metrics import within_sessions
from .run import Run, predicted_classes, remembered

BLOCKS = 12
METRICS = ("accuracy", "balanced_accuracy", "auc", "chance", "accuracy_gap")  # that any part of a test has


class Tested(NamedTuple):
    """One subject's examples in one job's test part, in their order of time."""

    subject: str
    place: str  # its condition and fold
    seed: int
    labels: np.ndarray
    predicted: np.ndarray
    probabilities: np.ndarray
    sessions: np.ndarray
    job_metrics: dict[str, float]

    def score(self, metric: str, without_block: int = -1) -> float:
        """Where nothing is left to score without that block of time, the score of all."""
        kept = np.arange(len(self.labels)) * BLOCKS // len(self.labels) != without_block
        value = self._score(metric, kept) if kept.any() else np.nan
        if np.isnan(value) and not kept.all():
            return self.score(metric)
        return value

    def _score(self, metric: str, kept: np.ndarray) -> float:
        accuracy = float(np.mean(self.predicted[kept] == self.labels[kept]))
        if metric == "accuracy":
            return accuracy
        if metric == "accuracy_gap":
            return self.job_metrics["train_accuracy"] - accuracy
        arrays = (self.labels, self.probabilities, self.predicted, self.sessions)
        return within_sessions(*(array[kept] for array in arrays)).get(metric, np.nan)


@remembered
def tested_parts(run: Run) -> list[Tested]:
    parts = []
    for entry, result in run.stored():
        job = entry.job
        arrays = result.arrays
        if "labels" not in arrays:
            continue
        labels = arrays["labels"]
        predicted = predicted_classes(result)
        probabilities = arrays.get("probabilities", np.eye(len(arrays["classes"]))[predicted])
        columns = (labels, predicted, probabilities, entry.session_numbers(len(labels)))
        subjects = arrays.get("subjects", np.full(len(labels), job.subject))
        for subject in dict.fromkeys(subjects.tolist()):
            labels, predicted, probabilities, sessions = (column[subjects == subject] for column in columns)
            place = f"{job.condition}/{job.fold}"
            parts.append(
                Tested(subject, place, job.seed, labels, predicted, probabilities, sessions, result.metrics)
            )
    return parts
