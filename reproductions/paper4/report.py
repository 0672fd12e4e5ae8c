"""Paper 4's tables, and the order of its figures."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import stats

from ...harness.reporting.figures import Figure, confusion_matrices, protocol_titles, training_curves
from ...harness.reporting.tables import Table
from ...harness.results.run import NOT_RUN, Run
from . import figures
from .decoders import METHODS
from .published import COLUMNS, TABLE_1, TABLE_2, Cell, Row
from .tasks import TASKS

BASELINE = "wide-res"


def tables_and_figures(run: Run) -> Iterator[Table | Figure]:
    for protocol, stem, suffix in protocol_titles(run):
        yield _comparison(run, protocol, f"table1{stem}", f"Table I: comparison with other methods{suffix}")
        yield _ablation(run, protocol, f"table2{stem}", f"Table II: ablation{suffix}")
        yield from _separability(run, protocol, f"separability{stem}", f"Fig. 3 as a table{suffix}")
        yield from figures.embeddings(run, protocol, f"figure2{stem}", f"Fig. 2: t-SNE of fc2{suffix}")
        yield from figures.separabilities(run, protocol, f"figure3{stem}", f"Fig. 3: separability{suffix}")
        yield from figures.matrices(run, protocol, f"dissimilarity{stem}", f"Dissimilarity matrices{suffix}")
        task = run.planned("task", protocol=protocol)[0]
        where = {"protocol": protocol, "task": task}
        if not TASKS[task].by_image:  # subjects need not have seen the same images
            yield from confusion_matrices(run, f"confusion{stem}", f"Confusions, {task}{suffix}", **where)
        yield from training_curves(run, f"curves{stem}", f"Training curves, {task}{suffix}", **where)


def significance(scores: pd.Series, baseline: pd.Series) -> str:
    """Table II's mark, from a two-sided paired t-test over the subjects that both have."""
    differences = (scores - baseline).dropna().round(12)
    if differences.nunique() < 2:  # no spread to judge by
        return ""
    p_value = stats.ttest_1samp(differences, 0).pvalue
    return "a" if p_value <= 0.01 else "b" if p_value <= 0.05 else ""


def _comparison(run: Run, protocol: str, name: str, title: str) -> Table:
    header, cells = _accuracies(run, protocol, TABLE_1, marked=False)
    rows = [
        [row.label + ("" if method == BASELINE else " (quoted)"), method if method in METHODS else NOT_RUN]
        + cells[method]
        for method, row in TABLE_1.items()
    ]
    note = (
        "The paper quotes all rows but the last from other papers; our lda, shallow and lstm are our own "
        "forms of those methods."
    )
    return Table(name, title, ["Row", "Method", *header], rows, f"{_about(run, protocol)} {note}")


def _ablation(run: Run, protocol: str, name: str, title: str) -> Table:
    header, cells = _accuracies(run, protocol, TABLE_2, marked=True)
    rows = [[row.label, method, f"{row.millions:.2f}M", *cells[method]] for method, row in TABLE_2.items()]
    note = (
        "(a) p ≤ 0.01 and (b) p ≤ 0.05 against the baseline; ours from a two-sided paired t-test over "
        "subjects, not corrected for the number of tests. "
        "Parameters are as published, for 124 channels and 12 classes."
    )
    return Table(
        name, title, ["Row", "Method", "Parameters", *header], rows, f"{_about(run, protocol)} {note}"
    )


def _accuracies(
    run: Run, protocol: str, rows: Mapping[str, Row], *, marked: bool
) -> tuple[list[str], dict[str, list[str]]]:
    """The header and each method's cells: for each task that was run, ours and then the published."""
    header: list[str] = []
    cells: dict[str, list[str]] = {method: [] for method in rows}
    planned = run.planned("task", protocol=protocol)
    for task in (task for task in COLUMNS if task in planned):
        header += [task, f"{COLUMNS[task]}, published"]
        where = {"protocol": protocol, "task": task}
        baseline = run.by_subject("accuracy", method=BASELINE, **where)
        for method, row in rows.items():
            ours = run.cell("accuracy", percent=True, spread=True, method=method, **where)
            mark = (
                significance(run.by_subject("accuracy", method=method, **where), baseline) if marked else ""
            )
            cells[method] += [_with_mark(ours, mark), _published(row.cells.get(task))]
    return header, cells


def _published(cell: Cell | None) -> str:
    if cell is None:
        return NOT_RUN
    spread = "" if cell.deviation is None else f" ± {cell.deviation:.2f}"
    return _with_mark(f"{cell.mean:.2f}{spread}", cell.mark)


def _with_mark(text: str, mark: str) -> str:
    return f"{text} ({mark})" if mark else text


def _about(run: Run, protocol: str) -> str:
    """What a reader must know before setting our columns against the published ones."""
    notes = ["Accuracy in percent, ± its standard deviation over subjects (over folds, for one subject)."]
    if protocol != "paper":
        notes.append(
            "The published columns are under the paper's protocol, with test images seen in training."
        )
    if not run.manifest.official:
        chance = run.mean("chance", protocol=protocol, task="category")
        notes.append("The published columns are of the Stanford set, not of this data.")
        notes += [] if np.isnan(chance) else [f"Chance in our category task is {100 * chance:.1f}."]
    rows = [method for method in run.planned("method", protocol=protocol) if method in TABLE_2]
    widths = {method: figures.width(run, protocol, method) for method in rows}
    changed = [
        f"{one} {widths[one]}" for one in rows if widths[one] != METHODS[one].decoder().settings.filters
    ]
    return " ".join(notes + ([f"Widths in this run: {', '.join(changed)}."] if changed else []))


def _separability(run: Run, protocol: str, name: str, title: str) -> Iterator[Table]:
    stages = figures.stages(run, protocol)
    rows = []
    for task in run.planned("task", protocol=protocol):
        for method in figures.analysed(run, protocol, task):
            where = {"protocol": protocol, "task": task, "method": method}
            scores = [run.mean(f"separability_{stage}", **where) for stage in stages]
            rows.append(
                [task, method, str(figures.width(run, protocol, method)), run.cell("accuracy", **where)]
                + [NOT_RUN if np.isnan(score) else f"{score:.2e}" for score in scores]
            )
    if rows:
        header = ["Task", "Method", "Width", "Accuracy", *(f"r_d, {stage}" for stage in stages)]
        yield Table(name, title, header, rows, "Equation 2 on each held-out fold, then the mean.")
