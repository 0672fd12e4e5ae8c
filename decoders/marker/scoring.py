"""Scores of windows, and of marks against labelled intervals."""

from collections.abc import Sequence

import numpy as np

from ...data.markers.marker import BLINK, CLASSES, GLOBAL
from ...data.recording import Event
from ..metrics import classification_metrics, confusion

MEASURES = ("blink", "global", "global_time")


def window_scores(labels: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    """A precision or recall whose denominator is zero is left out."""
    if not len(labels):
        return {}
    scores = classification_metrics(labels, np.eye(len(CLASSES))[predicted])
    scores = {name: value for name, value in scores.items() if name not in ("loss", "auc")}
    counts = confusion(labels, predicted, len(CLASSES))
    for name, hits, claimed, actual in zip(
        CLASSES, np.diag(counts), counts.sum(0), counts.sum(1), strict=True
    ):
        scores |= _rates(f"{name}_window", hits, claimed, actual)
    return scores | {"majority_rate": float(counts.sum(1).max() / len(labels))}


def count_hits(marks: Sequence[Event], labels: Sequence[Event]) -> np.ndarray:
    """(MEASURES, 3): hits, marked and labelled. Counts add up over recordings.

    A mark is a hit when its middle lies in a labelled interval of its kind that no other mark has claimed.
    Long artifacts have no clear middle, so `global_time` counts their samples.
    """
    counts = []
    for name in (BLINK, GLOBAL):
        marked, labelled = ([one for one in events if one.name == name] for events in (marks, labels))
        counts.append([_hits(marked, labelled), len(marked), len(labelled)])
    n_samples = max((one.sample + one.length for one in [*marks, *labels]), default=0)
    covered = np.zeros((2, n_samples), bool)
    for row, events in zip(covered, (marked, labelled), strict=True):
        for one in events:
            row[one.sample : one.sample + one.length] = True
    return np.array([*counts, [covered.all(axis=0).sum(), *covered.sum(axis=1)]])


def event_scores(counts: np.ndarray) -> dict[str, float]:
    """F1 is 1 where nothing was labelled and nothing marked."""
    scores = {}
    for name, (hits, marked, labelled) in zip(MEASURES, counts.tolist(), strict=True):
        scores[f"{name}_f1"] = 2 * hits / (marked + labelled) if marked + labelled else 1.0
        scores |= _rates(name, hits, marked, labelled)
    return scores


def _rates(name: str, hits: int, claimed: int, actual: int) -> dict[str, float]:
    totals = {"precision": claimed, "recall": actual}
    return {f"{name}_{rate}": float(hits / total) for rate, total in totals.items() if total}


def _hits(marks: Sequence[Event], labels: Sequence[Event]) -> int:
    """Where labels overlap, a mark claims the one that ends first, which leaves the most for the others."""
    spans = np.array(sorted((one.sample + one.length, one.sample) for one in labels)).reshape(-1, 2)
    free = np.ones(len(spans), bool)
    for middle in sorted(one.sample + one.length // 2 for one in marks):
        free[np.flatnonzero(free & (spans[:, 1] <= middle) & (middle < spans[:, 0]))[:1]] = False
    return int((~free).sum())
