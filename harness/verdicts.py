"""Does a published number hold?"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from .run import SEARCH_MARK, Run
from .statistics import interval

TOLERANCE = 0.03  # about twice what a change of seed does to a mean over nine subjects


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
    seeds: int = 1  # how many repeats
    by_subject: Mapping[str, float] = field(default_factory=dict)  # the terms of a mean, to pair with ours
    best: str = ""  # "fold" or "subject", where the number is the best of those and not their mean
    headline: bool = False
    reason: str = ""  # why no run of ours compares with it, if none does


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


def filters(claim: Claim) -> dict[str, str]:
    """The claim's place among a run's scores."""
    where = {name: getattr(claim, name) for name in ("protocol", "task", "method", "subject", "condition")}
    return {name: value for name, value in where.items() if value != "all"}


def compare(run: Run, claim: Claim) -> Comparison:
    where = filters(claim)
    # Subject 3 of another study is not the paper's subject 3.
    stranger = claim.subject != "all" and not run.manifest.official
    samples = pd.Series(dtype=float) if stranger else run.samples(claim.metric, **where)
    ours, low, high = float(samples.mean()), np.nan, np.nan
    if claim.best and len(samples):
        ours = float(run.select(claim.metric, **where).groupby(claim.best).value.mean().max())
    elif run.manifest.official and set(samples.index) == set(claim.by_subject):
        low, high = interval(samples - pd.Series(claim.by_subject, dtype=float))
    else:
        low, high = interval(samples - claim.published)
    difference = ours - claim.published
    reason = obstacle(run, claim, ran=bool(len(samples)))
    return Comparison(
        *(
            claim.table,
            claim.protocol,
            claim.task,
            claim.method,
            claim.subject,
            claim.condition,
            claim.metric,
        ),
        *(claim.published, ours, difference, low, high),
        "not comparable" if reason else verdict(difference, low, high),
        reason,
    )


def verdict(difference: float, low: float, high: float) -> str:
    if round(abs(difference), 9) <= TOLERANCE:
        return "reproduced"
    return "higher" if low > 0 else "lower" if high < 0 else "inconclusive"


def obstacle(run: Run, claim: Claim, *, ran: bool) -> str:
    """Why ours cannot be set against the claim; empty if it can."""
    manifest, where = run.manifest, filters(claim)
    changed = manifest.changed.get(f"{claim.protocol}/{claim.method}", {})
    subjects = len(run.planned("subject", **where))
    obstacles = [
        (not run.experiment.official, "the paper's data is private"),
        (manifest.simulated, "simulated data"),
        (not manifest.official, f"{manifest.dataset} is not the paper's data"),
        (claim.reason, claim.reason),
        (not ran, "not run"),
        (manifest.budget != "full", f"{manifest.budget} budget"),
        (changed, f"changed settings: {', '.join(changed)}"),
        (SEARCH_MARK in run.marks(**where), "a search had seen test trials"),
        (run.missing(**where), f"{run.missing(**where)} jobs are missing"),
        (subjects < claim.subjects, f"{subjects} of the paper's {claim.subjects} subjects"),
        (len(manifest.seeds) < claim.seeds, f"{len(manifest.seeds)} of the paper's {claim.seeds} repeats"),
    ]
    return next((reason for applies, reason in obstacles if applies), "")
