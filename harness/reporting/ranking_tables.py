"""The tables of `compare`, for one protocol."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..results import ranking
from ..results.differences import subject_scores
from ..results.ranking import Match, Standing
from ..results.run import NOT_RUN, Run, number
from .answer import shown_p
from .ranking_figures import METRIC_NAMES
from .tables import Table


def label(run: Run, method: str) -> str:
    return run.name(method) + run.marks(method=method)


def ranking_table(run: Run, metric: str, standings: Sequence[Standing]) -> Table:
    header = ["Method", "Balanced accuracy", "AUC", "SD", "Kappa", "Beats chance", "Weights"]
    header += ["Window, s", "Band, Hz", "Seconds a fit"]
    rows = []
    cautions = []
    for one in standings:
        own = run.where(method=one.method)
        settings = {} if ranking.is_check(run, one.method) else own.settings()
        rows.append(
            [
                label(run, one.method),
                *(number(own.mean(name)) for name in ranking.METRICS),
                number(own.samples(metric).std()),
                number(own.mean("kappa")),
                "yes" if one.beats_chance else "not shown",
                _weights(own),
                _span(settings, "tmin", "tmax"),
                _span(settings, "low", "high"),
                f"{one.seconds:.1f}",
            ]
        )
        cautions.append(_caution(own, is_check=not settings))
    if any(cautions):
        header.append("Caution")
        rows = [[*row, caution] for row, caution in zip(rows, cautions, strict=True)]
    units = "subjects" if len(run.planned("subject")) > 1 else "folds and seeds"
    note = (
        f"Means over {units}, ranked by {METRIC_NAMES[metric]}, of which SD is the standard deviation. "
        "Kappa is Cohen's, and the weights are a network's trainable ones."
    )
    return Table("ranking", "The ranking", header, rows, note)


def subject_table(run: Run, metric: str, standings: Sequence[Standing]) -> Table:
    columns = [subject_scores(run.where(method=one.method), metric) for one in standings]
    rows = [[name, *(number(scores.get(name)) for scores in columns)] for name in run.planned("subject")]
    rows.append(["Mean", *(number(scores.mean()) for scores in columns)])
    rows.append(["SD", *(number(scores.std()) for scores in columns)])
    header = ["Subject", *(label(run, one.method) for one in standings)]
    note = "Means over folds and seeds. SD is the standard deviation over subjects."
    return Table(
        "subjects", f"Each subject's {METRIC_NAMES[metric]}", header, rows if standings else [], note
    )


def pair_table(run: Run, metric: str, pairs: Sequence[Match]) -> Table:
    rows = []
    for pair in pairs:
        names = [label(run, pair.method), label(run, pair.against)]
        bounds = NOT_RUN if pair.obstacle else f"{pair.low:+.3f} to {pair.high:+.3f}"
        rows.append([*names, f"{pair.difference:+.3f}", bounds, shown_p(pair.p), _word(pair)])
    header = ["Method", "Against", f"Difference in {METRIC_NAMES[metric]}", "Interval", "p", "Result"]
    note = "All pairs share a 5% risk of a false claim. The intervals and p both allow for their number."
    return Table("pairs", "Each pair", header, rows, note)


def tuning_table(run: Run, metric: str) -> Table:
    """Empty unless the run tuned its methods."""
    rows = []
    for method in ranking.contenders(run) if run.manifest.tuned else ():
        after = run.mean(metric, method=method)
        tuning = run.manifest.tuned.get(method)
        if tuning is None:
            rows.append(
                [label(run, method), "0", number(after), NOT_RUN, NOT_RUN, "it has nothing to search"]
            )
            continue
        before = run.mean(metric, method=tuning.method)
        change = NOT_RUN if np.isnan(after - before) else f"{after - before:+.3f}"
        scores = [label(run, tuning.method), str(tuning.tries), number(before), number(after), change]
        rounds = tuning.values[run.filters["protocol"]]
        for name, values in rounds.items():
            chosen = _choices(run.settings(method=tuning.method), values)
            rows.append([*scores, f"{name}: {chosen}" if len(rounds) > 1 else chosen])
            scores = [""] * len(scores)
    note = (
        f"The scores are the test parts' {METRIC_NAMES[metric]}. Each search saw training trials only, "
        "and its first try had the method's own settings, which stand in brackets where they lost."
    )
    header = ["Method", "Tries", "Before", "After", "Change", "Settings"]
    return Table("tuning", "Before and after tuning", header, rows, note)


def _choices(before: dict[str, Any], values: dict[str, Any]) -> str:
    parts = []
    for name, value in values.items():
        former = "" if before.get(name) == value else f" ({_plainly(before.get(name))})"
        parts.append(f"{name} = {_plainly(value)}{former}")
    return ", ".join(parts)


def _plainly(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _weights(run: Run) -> str:
    """A range, where folds or subjects have networks of different sizes."""
    counts = sorted({int(count) for count in run.arrays("n_weights")})
    if not counts:
        return NOT_RUN
    return f"{counts[0]:,}" if len(counts) == 1 else f"{counts[0]:,} to {counts[-1]:,}"


def _span(settings: dict[str, Any], first: str, last: str) -> str:
    return f"{settings[first]:.3g} to {settings[last]:.3g}" if last in settings else NOT_RUN


def _caution(run: Run, *, is_check: bool) -> str:
    remarks = [] if is_check else [run.unsuited()]
    if ranking.one_sided_subjects(run):
        remarks.append("it gives nearly all of a subject's trials one class")
    return "; ".join(filter(None, remarks))


def _word(pair: Match) -> str:
    if pair.obstacle:
        return f"no claim: {pair.obstacle}"
    return "beats" if pair.apart else "cannot be told apart"
