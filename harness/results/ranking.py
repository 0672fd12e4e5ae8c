"""Which of a run's methods is best, which cannot be told apart, and which beat chance."""

from collections.abc import Iterator
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from ...decoders.paradigm import RARE
from ..planning.jobs import CHECK_SIGN
from . import rule
from .differences import difference, subject_scores
from .run import Run
from .tested import tested_parts

METRICS = ("balanced_accuracy", "auc")
PAIR_COLUMNS = ("protocol", "metric", "method", "against", "difference", "low", "high", "p")
_NEARLY_ALL = 0.95


class Match(NamedTuple):
    """Two methods, the better one first: a row of pairs.csv. With an `obstacle`, it has no interval or p."""

    protocol: str
    metric: str
    method: str
    against: str
    difference: float
    low: float = np.nan
    high: float = np.nan
    p: float = np.nan
    obstacle: str = ""

    @property
    def apart(self) -> bool:
        return self.p < rule.ALPHA


class Standing(NamedTuple):
    method: str
    score: float
    beats_chance: bool
    seconds: float  # of a job, on average


def ranking_metric(run: Run) -> str:
    """AUC where one of two classes is rare: there, a score of decisions mostly reflects the threshold."""
    counts = np.bincount(np.concatenate([np.empty(0, int), *run.arrays("labels")]))
    rare = len(counts) == 2 and 0 < counts.min() < RARE * counts.sum()
    return "auc" if rare and len(run.select("auc")) else "balanced_accuracy"


def chance(run: Run, metric: str) -> float:
    """That of the task, even where a test part lacks a class."""
    return 0.5 if metric == "auc" else 1 / len(run.arrays("classes")[0])


def is_check(run: Run, method: str) -> bool:
    return method.endswith(f"{CHECK_SIGN}{run.settings(method=method).get('part')}")


def contenders(run: Run) -> list[str]:
    """A method that was tuned is represented by its tuned twin."""
    untuned = {tuning.method for tuning in run.manifest.tuned.values()}
    return [name for name in run.planned("method") if name not in untuned and not is_check(run, name)]


def standings(run: Run, metric: str, *, checks: bool = False) -> list[Standing]:
    """Under one protocol, the best first. All methods and protocols share one 5% against chance."""
    family = len(run.planned("method")) * _protocols(run)
    found = []
    for name, own in _finished(run, metric, checks).items():
        above = not own.leaks() and rule.beats_chance(own, metric, family)
        seconds = float(np.mean(own.arrays("seconds")))
        found.append(Standing(name, float(subject_scores(own, metric).mean()), above, seconds))
    return sorted(found, key=lambda one: -one.score)


def matches(run: Run, metric: str) -> list[Match]:
    """Under one protocol, every two contenders. All pairs and protocols share one 5%."""
    methods = _finished(run, metric, checks=False)
    ranked = sorted(methods, key=lambda name: -subject_scores(methods[name], metric).mean())
    family = comb(len(ranked), 2) * _protocols(run)
    found = []
    for first, second in combinations(ranked, 2):
        ours = methods[first]
        theirs = methods[second]
        estimate = difference(ours, theirs, metric)
        match = Match(run.filters["protocol"], metric, first, second, estimate.mean)
        obstacle = next(rule.obstacles(ours, theirs, metric), "") or next(_unfair(ours, theirs), "")
        if obstacle:
            found.append(match._replace(obstacle=obstacle))
        else:
            found.append(match._replace(**rule.outcome(estimate, family)._asdict()))
    return found


def one_sided_subjects(run: Run) -> list[str]:
    """Those for whom a method gives nearly all trials one class, although the others are not that rare."""
    by_subject: dict[str, list] = {}
    for part in tested_parts(run):
        by_subject.setdefault(part.subject, []).append((part.labels, part.predicted))
    found = []
    for subject, parts in by_subject.items():
        labels, predicted = np.concatenate(parts, axis=1)
        favourite = np.bincount(predicted).argmax()
        claimed_otherwise = np.mean(predicted != favourite)
        if claimed_otherwise <= 1 - _NEARLY_ALL and claimed_otherwise < np.mean(labels != favourite) / 2:
            found.append(subject)
    return found


def reliability(run: Run, bins: int = 8) -> tuple[np.ndarray, np.ndarray]:
    """Over bins of equal size: the mean probability that was stated, and how often it came true.

    With two classes it is that of the rarer one; with more, that of each trial's likeliest class.
    """
    labels, probabilities = (np.concatenate(run.arrays(name)) for name in ("labels", "probabilities"))
    claimed = probabilities.argmax(axis=1)
    if probabilities.shape[1] == 2:
        claimed[:] = np.bincount(labels, minlength=2).argmin()
    stated = probabilities[np.arange(len(labels)), claimed]
    came_true = labels == claimed
    parts = np.array_split(np.argsort(stated, kind="stable"), np.clip(len(labels) // 20, 1, bins))
    return np.array([stated[one].mean() for one in parts]), np.array([came_true[one].mean() for one in parts])


def _finished(run: Run, metric: str, checks: bool) -> dict[str, Run]:
    """Only methods whose jobs have all ended take part."""
    names = [name for name in run.planned("method") if is_check(run, name)] if checks else contenders(run)
    methods = {name: run.where(method=name) for name in names}
    return {name: own for name, own in methods.items() if not own.missing() and len(own.select(metric))}


def _protocols(run: Run) -> int:
    return len(run.whole().planned("protocol"))


def _unfair(ours: Run, theirs: Run) -> Iterator[str]:
    """Why a win of `ours` would not be its own doing."""
    rival = theirs.name(theirs.filters["method"])
    if ours.planned("fold") != theirs.planned("fold"):
        yield f"{rival} was tested on other folds"
    if unsuited := theirs.unsuited():
        yield f"for {rival}, {unsuited}; --same-input levels that"
    if lacking := [name for name in ours.privileges() if name not in theirs.privileges()]:
        yield f"{rival} did not {' or '.join(lacking)} as it did; --same-input levels that"
    if ours.tuned_by_a_file() and not theirs.tuned_by_a_file():
        yield f"{rival} was not tuned as it was; --tune levels that"
    if ours.searched():
        yield "the search for its settings had seen test trials"
