"""The one rule by which we claim anything: a paper's finding, "beats", and "beats chance".

The word, the interval and p all come from one t-test with Bonferroni's correction, so they never disagree.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .differences import FEW_SUBJECTS, SEVERAL_SEEDS, difference, lead_over_chance, trained_once
from .run import Run
from .statistics import Estimate

ALPHA = 0.05
_FEWEST_RESAMPLED = 10  # test trials of each class, where blocks of them stand in for subjects


class Outcome(NamedTuple):
    """`p` is below ALPHA exactly when the interval excludes the value that was tested."""

    difference: float
    low: float
    high: float
    p: float

    @property
    def significant(self) -> bool:
        return self.p < ALPHA


def outcome(estimate: Estimate, family: int, null: float = 0.0) -> Outcome:
    """Of one among `family` comparisons that share ALPHA between them."""
    low, high = estimate.interval(1 - ALPHA / family)
    return Outcome(estimate.mean, low, high, float(np.minimum(family * estimate.p_value(null), 1)))


def beats_chance(run: Run, metric: str, family: int = 1) -> bool:
    """Of one method under one protocol."""
    if any(design_obstacles(run)):
        return False
    return outcome(lead_over_chance(run, metric), family).low > 0


def design_obstacles(run: Run) -> Iterator[str]:
    """Why no score under the run's protocol can be taken at its word."""
    if any(fault.spoils_score for fault in run.faults()):
        yield "the design can fool the score"
    if len(run.subjects()) < FEW_SUBJECTS and run.rarest_tested() < _FEWEST_RESAMPLED:
        yield f"a class has fewer than {_FEWEST_RESAMPLED} test trials in all"


def obstacles(ours: Run, theirs: Run, metric: str, *, leak_is_the_question: bool = False) -> Iterator[str]:
    """Why a difference between two methods is only an estimate, whoever asks."""
    sides = (ours, theirs)
    if missing := sum(side.missing() for side in sides):
        yield f"{missing} jobs are missing"
    if not leak_is_the_question and any(side.leaks() for side in sides):
        yield "the split leaks"
    yield from design_obstacles(ours)
    if any(map(trained_once, sides)) and len(ours.planned("seed")) < SEVERAL_SEEDS:
        yield f"one model serves several subjects, so the luck of training needs {SEVERAL_SEEDS} seeds"
    if np.isnan(difference(ours, theirs, metric).error):
        yield "one score has no interval"
    against_chance = "auc" if metric == "auc" else "balanced_accuracy"
    if not any(beats_chance(side, against_chance) for side in sides):
        yield "neither method is shown to beat chance"
