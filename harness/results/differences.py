"""How much better one method is than another, or than chance, and with what error."""

import numpy as np
import pandas as pd

from .run import Run, remembered
from .statistics import Estimate, Variance, variance_of_mean
from .tested import BLOCKS, METRICS, Tested, tested_parts

FEW_SUBJECTS = 5  # with fewer, their spread is too poorly known to rest an interval on
SEVERAL_SEEDS = 3  # from which the luck of training is measured
# Until then, this is taken for the deviation of a fit's score: the most that SpeechBrain's benchmark found.
ASSUMED_LUCK = 0.05


@remembered
def subject_scores(run: Run, metric: str) -> pd.Series:
    """Each subject's mean over its jobs. A pooled model is scored on each subject's test examples."""
    subjects = run.planned("subject")
    if subjects == ["all"] and metric in METRICS and (parts := tested_parts(run)):
        return _by_subject(parts, metric)
    return run.by_subject(metric, subject=tuple(subjects))


def over_subjects(ours: Run, theirs: Run, metric: str) -> Estimate:
    """`ours` less `theirs`, with the error that the spread between subjects gives."""
    gaps = _gaps(ours, theirs, metric)
    variances = [variance_of_mean(gaps)]
    if trained_once(ours) or trained_once(theirs):
        variances += _luck(ours, theirs, metric)
    return Estimate.of(gaps.mean(), variances)


def difference(ours: Run, theirs: Run, metric: str) -> Estimate:
    """As `over_subjects`. With few subjects it rests on their test trials, and speaks of them alone."""
    gaps = _gaps(ours, theirs, metric)
    if len(gaps) >= FEW_SUBJECTS or metric not in METRICS:
        return over_subjects(ours, theirs, metric)
    left_out = _without_each_block(ours, metric) - _without_each_block(theirs, metric)
    return Estimate.of(gaps.mean(), [_jackknife(left_out), *_luck(ours, theirs, metric)])


def lead_over_chance(run: Run, metric: str) -> Estimate:
    """Luck needs no allowance here: on noise, a lucky fit is at chance too."""
    chance = 0.5 if metric == "auc" else subject_scores(run, "chance")
    leads = (subject_scores(run, metric) - chance).dropna()
    # Where two test parts train each other's models, an accident that they share counts twice.
    crossed = run.layout().crosses_subjects
    if len(leads) >= FEW_SUBJECTS:
        variance = variance_of_mean(leads)
    else:
        variance = _jackknife(_without_each_block(run, metric))
        crossed = crossed or len(run.planned("fold")) > 1
    if crossed:
        variance = Variance(2 * variance.value, variance.freedom)
    return Estimate.of(leads.mean(), [variance])


def has_luck(run: Run) -> bool:
    """Whether a method's fit may depend on its seed, as that of any network or own model may."""
    return "epochs" in run.settings()


def trained_once(run: Run) -> bool:
    """Whether several subjects share one lucky fit, whose luck then hides from the spread between them."""
    if not has_luck(run) or len(run.subjects()) < 2:
        return False
    shares_a_first_stage = run.manifest.shared_seed and "borrow" in run.privileges()
    return run.planned("subject") == ["all"] or shares_a_first_stage


def _gaps(ours: Run, theirs: Run, metric: str) -> pd.Series:
    return (subject_scores(ours, metric) - subject_scores(theirs, metric)).dropna()


def _by_subject(parts: list[Tested], metric: str, without_block: int = -1) -> pd.Series:
    scores = pd.Series([part.score(metric, without_block) for part in parts], dtype=float)
    return scores.groupby([part.subject for part in parts]).mean() if parts else scores


@remembered
def _without_each_block(run: Run, metric: str) -> np.ndarray:
    """The run's score when a block of time is left out, in every test part at once.

    Neighbouring trials are alike, and seeds cover the same time, so a block is what is independent.
    """
    parts = tested_parts(run)
    return np.array([_by_subject(parts, metric, block).mean() for block in range(BLOCKS)])


def _jackknife(left_out: np.ndarray) -> Variance:
    return Variance((len(left_out) - 1) * float(np.var(left_out)), len(left_out) - 1)


def _luck(ours: Run, theirs: Run, metric: str) -> list[Variance]:
    """What the seeds add to the variance of the mean difference."""
    lucky = has_luck(ours) + has_luck(theirs)
    if not lucky:
        return []
    gaps = (_by_fit(ours, metric) - _by_fit(theirs, metric)).dropna(how="all")
    if ours.manifest.shared_seed:  # one seed's fits are lucky or unlucky together
        gaps = gaps.mean().to_frame().T
    n_places, n_seeds = gaps.shape
    if not gaps.size:
        return [Variance(np.nan, np.nan)]
    assumed = lucky * ASSUMED_LUCK**2
    if n_seeds < SEVERAL_SEEDS:
        return [Variance(assumed / gaps.size, np.inf)]
    # A few seeds may agree by accident, so the assumed luck counts as one more measurement.
    freedom = n_places * (n_seeds - 1)
    variance = (freedom * gaps.var(axis=1).mean() + assumed) / (freedom + 1)
    return [Variance(variance / gaps.size, freedom + 1)]


@remembered
def _by_fit(run: Run, metric: str) -> pd.DataFrame:
    """A row for each subject and fold that has a model of its own, and a column for each seed."""
    rows = run.select(metric, subject=tuple(run.planned("subject")))
    return rows.groupby(["subject", "fold", "seed"]).value.mean().unstack("seed")
