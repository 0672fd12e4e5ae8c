"""A search's files: trials.csv, best.toml, the test part's scores, and two figures."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean

from ..harness.planning.jobs import JobId
from ..harness.planning.settings_file import SearchRecord, SettingsFile
from ..harness.reporting.figures import house_style
from ..harness.reporting.report import write_figure, write_table
from ..harness.reporting.tables import Table, to_csv
from ..harness.results.outputs import Outputs
from ..harness.results.run import number
from ..harness.results.statistics import interval
from ..harness.running.execution import JobFailed
from .history import Trial
from .plots import best_so_far, effects
from .search import Conclusion, Outcome, by_subject
from .study import SearchPlan, fixed_settings


def trials_csv(study: SearchPlan, trials: Sequence[Trial]) -> str:
    """A setting that had no effect in a trial has an empty cell."""
    names = list(study.space.ranges)
    header = ["trial", "origin", "status", "objective", "score", *names, "seconds", "failure"]
    rows = (
        [trial.number, trial.origin, "failed" if trial.failure else "ok", study.space.objective, trial.score]
        + [trial.values.get(name) for name in names]
        + [trial.seconds, trial.failure]
        for trial in trials
        if trial.finished
    )
    return to_csv(header, rows)


def best_toml(study: SearchPlan, conclusion: Conclusion) -> str:
    """The winner's values, with those that the user fixed: it won in their company."""
    request = study.request
    job = study.tests[0].id
    winner = conclusion.winner
    fixed = {name: study.start[name] for name in fixed_settings(request)}
    record = SearchRecord(
        dataset=request.dataset.name,
        budget=request.budget,
        protocol=job.protocol,
        task=job.task,
        seed=job.seed,
        objective=study.space.objective,
        trials=len(conclusion.trials),
        winner=winner.number,
        validation_score=winner.score,
        subjects=list(request.selection.subjects),
        checksums=sorted(set(request.checksums.values())),
        set_aside=study.set_aside,
    )
    settings = fixed | winner.values
    return SettingsFile(paper=job.paper, method=job.method, settings=settings, search=record).toml()


def write_scores(study: SearchPlan, conclusion: Conclusion, outputs: Outputs) -> list[Table]:
    """Write test_scores.csv, the tables and the figures. Returns the tables."""
    rows = (
        [trial, job.subject, job.condition, job.fold, job.seed, metric, value]
        for trial, outcomes in conclusion.tested.items()
        for job, outcome in outcomes.items()
        if not isinstance(outcome, JobFailed)
        for metric, value in outcome.items()
    )
    header = ["trial", "subject", "condition", "fold", "seed", "metric", "value"]
    outputs.write("test_scores.csv", to_csv(header, rows))
    tables = [_value_table(study, conclusion), _score_table(study, conclusion)]
    for table in tables:
        write_table(outputs, table)
    with house_style():
        for draw in (best_so_far, effects):
            write_figure(outputs, draw(study.space, conclusion.trials, conclusion.winner), _label(study))
    return tables


def _value_table(study: SearchPlan, conclusion: Conclusion) -> Table:
    trials = conclusion.trials[0], conclusion.winner
    rows = [[name, *(str(trial.values.get(name, "–")) for trial in trials)] for name in study.space.ranges]
    header = ["Setting", "Trial 0", f"Winner (trial {conclusion.winner.number})"]
    return Table(
        "search_values", f"The best of {len(conclusion.trials)} trials ({_label(study)})", header, rows
    )


def _score_table(study: SearchPlan, conclusion: Conclusion) -> Table:
    objective = study.space.objective
    trials = (conclusion.trials[0], conclusion.winner)
    rows = [[f"Validation {objective}", *(number(trial.score) for trial in trials), ""]]
    for metric in dict.fromkeys([objective, "balanced_accuracy", "auc"]):
        before, after = (_tested(conclusion.tested[trial.number], metric) for trial in trials)
        if before or after:
            means = [number(fmean(scores.values())) if scores else "failed" for scores in (before, after)]
            rows.append(
                [f"Test {metric}", *means, _change(before, after) if conclusion.winner.number else ""]
            )
    header = ["Mean over subjects", "Trial 0", "Winner", "Change (95% interval)"]
    note = (
        "Trial 0 has the method's own values, but for those that the budget or the command sets. The "
        "winner was chosen for its validation score, which therefore flatters it: judge it by the test part."
    )
    return Table("search_scores", f"Before and after the search ({_label(study)})", header, rows, note)


def _tested(outcomes: Mapping[JobId, Outcome], metric: str) -> dict[str, float]:
    """Each subject's score; none unless every job has one."""
    scores = {j: one[metric] for j, one in outcomes.items() if isinstance(one, dict) and metric in one}
    return by_subject(scores) if len(scores) == len(outcomes) else {}


def _change(before: Mapping[str, float], after: Mapping[str, float]) -> str:
    if not before or not after:
        return ""
    changes = [after[subject] - before[subject] for subject in before]
    low, high = interval(changes)
    return f"{fmean(changes):+.3f}" + ("" if math.isnan(low) else f" ({low:+.3f} to {high:+.3f})")


def _label(study: SearchPlan) -> str:
    request = study.request
    job = study.tests[0].id
    data = request.dataset.name + (" data" if request.dataset.simulated else "")
    fixed = [f"{name}={value}" for name, value in request.changed(job.protocol, job.method).items()]
    parts = [job.method, data, f"{job.protocol} protocol", job.task, f"{request.budget_label} budget"]
    return "; ".join(filter(None, parts + (fixed if len(fixed) <= 3 else [f"{len(fixed)} settings changed"])))
