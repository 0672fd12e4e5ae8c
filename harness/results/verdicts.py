"""Does a published number hold?"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from .run import Run
from .statistics import interval

TOLERANCE = 0.03  # about twice what a change of seed does to a mean over nine subjects
MARGIN = 0.05  # within which the 90% interval must lie: two one-sided tests of equivalence, each at 5%
_UNBOUNDED = (np.nan, np.nan)


@dataclass(frozen=True)
class Claim:
    """A published number, and where ours is found."""

    table: str
    method: str
    published: float  # a fraction
    protocol: str = "paper"
    task: str = ""
    subject: str = "all"
    condition: str = ""  # "all" for a mean over conditions
    metric: str = "accuracy"
    subjects: int = 1  # how many subjects' scores the paper averaged
    among: tuple[str, ...] = ()  # their names, where the paper's data has others too
    seeds: int = 1  # how many repeats
    by_subject: Mapping[str, float] = field(default_factory=dict)  # the terms of a mean, to pair with ours
    best: str = ""  # "fold" or "subject", where the number is the best of those and not their mean
    headline: bool = False
    reason: str = ""  # why no run of ours compares with it, if none does
    private: bool = False  # its data is
    # What a run's copy of the official data lacks, of all that the number rests on.
    lacking: Callable[[Run], str] = lambda run: ""


class Comparison(NamedTuple):
    """A row of comparison.csv."""

    table: str
    protocol: str
    task: str
    method: str
    subject: str
    condition: str
    metric: str
    published: float
    ours: float
    difference: float
    low: float
    high: float
    verdict: str
    reason: str


def claimed(run: Run, claim: Claim) -> Run:
    """The part of a run that bears on the claim."""
    where = {name: getattr(claim, name) for name in ("protocol", "task", "method", "subject", "condition")}
    if claim.among and run.manifest.official:
        where["subject"] = claim.among
    return run.where(**{name: value for name, value in where.items() if value != "all"})


def compare(run: Run, claim: Claim) -> Comparison:
    run = claimed(run, claim)
    ours = _ours(run, claim)
    difference = ours - claim.published
    low, high = _bounds(run, claim, 0.95) if np.isfinite(ours) else _UNBOUNDED
    if reason := obstacle(run, claim, ran=np.isfinite(ours)):
        word = "not comparable"
    else:
        word = verdict(difference, _bounds(run, claim, 0.90), (low, high))
        reason = "one score has no interval" if np.isnan(low) else ""
    place = {name: getattr(claim, name) for name in Comparison._fields[:8]}
    return Comparison(
        **place, ours=ours, difference=difference, low=low, high=high, verdict=word, reason=reason
    )


def verdict(difference: float, bounds_90: tuple[float, float], bounds_95: tuple[float, float]) -> str:
    """From ours less the published number, and that difference's intervals."""
    near = round(abs(difference), 9) <= TOLERANCE
    if near and all(round(abs(bound), 9) <= MARGIN for bound in bounds_90):
        return "reproduced"
    low, high = bounds_95
    return "higher" if low > 0 else "lower" if high < 0 else "inconclusive"


def _ours(run: Run, claim: Claim) -> float:
    if claim.subject != "all" and not run.manifest.official:
        return np.nan  # subject 3 of another study is not the paper's subject 3
    if claim.best:
        return float(run.select(claim.metric).groupby(claim.best).value.mean().max())
    return float(run.samples(claim.metric).mean())


def _bounds(run: Run, claim: Claim, level: float) -> tuple[float, float]:
    """Of the difference; paired by subject where the paper gives each subject's score."""
    if claim.best:
        return _UNBOUNDED
    samples = run.samples(claim.metric)
    if run.manifest.official and set(samples.index) == set(claim.by_subject):
        return interval(samples - pd.Series(claim.by_subject, dtype=float), level)
    low, high = run.interval(claim.metric, level)
    return low - claim.published, high - claim.published


def obstacle(run: Run, claim: Claim, *, ran: bool) -> str:
    """Why ours cannot be set against the claim; empty if it can."""
    manifest = run.manifest
    changed = manifest.changed.get(f"{claim.protocol}/{claim.method}", {})
    subjects = len(run.planned("subject"))
    lacking = claim.lacking(run)
    obstacles = [
        (manifest.shuffled_labels, "shuffled labels"),
        (claim.private, "the paper's data is private"),
        (manifest.simulated, "simulated data"),
        (not manifest.official, f"{manifest.dataset} is not the paper's data"),
        (claim.reason, claim.reason),
        (not ran, "not run"),
        (lacking, lacking),
        (manifest.budget != "full", f"{manifest.budget} budget"),
        (changed, f"changed settings: {', '.join(changed)}"),
        (run.searched(), "a search had seen test trials"),
        (run.missing(), f"{run.missing()} jobs are missing"),
        (subjects < claim.subjects, f"{subjects} of the paper's {claim.subjects} subjects"),
        (len(manifest.seeds) < claim.seeds, f"{len(manifest.seeds)} of the paper's {claim.seeds} repeats"),
    ]
    return next((reason for applies, reason in obstacles if applies), "")
