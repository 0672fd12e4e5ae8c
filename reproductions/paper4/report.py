"""Paper 4's tables, and the order of its figures."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import scipy

from ...harness.reporting.figures import Figure, confusion_matrices, for_each_protocol, training_curves
from ...harness.reporting.tables import Table
from ...harness.results.run import NOT_RUN, Run
from . import figures
from .decoders import METHODS
from .published import COLUMNS, TABLE_1, TABLE_2, Cell, Row
from .tasks import TASKS

BASELINE = "wide-res"


def tables_and_figures(run: Run) -> Iterator[Table | Figure]:
    return for_each_protocol(run, _of_a_protocol)


def _of_a_protocol(run: Run) -> Iterator[Table | Figure]:
    yield from (_comparison(run), _ablation(run))
    for draw in (_separability, figures.embeddings, figures.separabilities, figures.matrices):
        yield from draw(run)
    task = run.planned("task")[0]
    if not TASKS[task].by_image:  # subjects need not have seen the same images
        yield from confusion_matrices(run.where(task=task), title=f"Confusions, {task}")
    yield from training_curves(run.where(task=task), title=f"Training curves, {task}")


def significance(scores: pd.Series, baseline: pd.Series) -> str:
    """Table II's mark, from a two-sided paired t-test over the subjects that both have."""
    differences = (scores - baseline).dropna().round(12)
    if differences.nunique() < 2:  # no spread to judge by
        return ""
    p_value = scipy.stats.ttest_1samp(differences, 0).pvalue
    return "a" if p_value <= 0.01 else "b" if p_value <= 0.05 else ""


def _comparison(run: Run) -> Table:
    header, cells = _accuracies(run, TABLE_1, marked=False)
    rows = [
        [row.label + ("" if method == BASELINE else " (quoted)"), method if method in METHODS else NOT_RUN]
        + cells[method]
        for method, row in TABLE_1.items()
    ]
    note = (
        "The paper quotes all rows but the last from other papers; our lda, shallow and lstm are our own "
        "forms of those methods."
    )
    title = "Table I: comparison with other methods"
    return Table("table1", title, ["Row", "Method", *header], rows, f"{_about(run)} {note}")


def _ablation(run: Run) -> Table:
    header, cells = _accuracies(run, TABLE_2, marked=True)
    rows = [[row.label, method, f"{row.millions:.2f}M", *cells[method]] for method, row in TABLE_2.items()]
    note = (
        "(a) p ≤ 0.01 and (b) p ≤ 0.05 against the baseline; ours from a two-sided paired t-test over "
        "subjects, not corrected for the number of tests. "
        "Parameters are as published, for 124 channels and 12 classes."
    )
    header = ["Row", "Method", "Parameters", *header]
    return Table("table2", "Table II: ablation", header, rows, f"{_about(run)} {note}")


def _accuracies(run: Run, rows: Mapping[str, Row], *, marked: bool) -> tuple[list[str], dict[str, list[str]]]:
    """The header and each method's cells: ours for each task that was run, and on its data the paper's."""
    header: list[str] = []
    cells: dict[str, list[str]] = {method: [] for method in rows}
    for task in (task for task in COLUMNS if task in run.planned("task")):
        header.append(task)
        if run.manifest.official:
            header.append(f"{COLUMNS[task]}, published")
        baseline = run.by_subject("accuracy", task=task, method=BASELINE)
        for method, row in rows.items():
            own = run.where(task=task, method=method)
            mark = significance(own.by_subject("accuracy"), baseline) if marked else ""
            ours = _with_mark(own.cell("accuracy", percent=True, spread=True), mark)
            cells[method].append(ours)
            if run.manifest.official:
                cells[method].append(_published(row.cells.get(task)))
    return header, cells


def _published(cell: Cell | None) -> str:
    if cell is None:
        return NOT_RUN
    spread = "" if cell.deviation is None else f" ± {cell.deviation:.2f}"
    return _with_mark(f"{cell.mean:.2f}{spread}", cell.mark)


def _with_mark(text: str, mark: str) -> str:
    return f"{text} ({mark})" if mark else text


def _about(run: Run) -> str:
    """What a reader must know before setting our columns against the published ones."""
    notes = ["Accuracy in percent, ± its standard deviation over subjects (over folds, for one subject)."]
    if run.manifest.official and run.filters["protocol"] != "paper":
        notes.append(
            "The published columns are under the paper's protocol, with test images seen in training."
        )
    if not run.manifest.official:
        chance = run.mean("chance", task="category")
        notes.append("The paper's values, in comparison.csv, are of the Stanford set.")
        notes += [] if np.isnan(chance) else [f"Chance in our category task is {100 * chance:.1f}."]
    rows = [method for method in run.planned("method") if method in TABLE_2]
    widths = {method: figures.width(run.where(method=method)) for method in rows}
    changed = [
        f"{one} {widths[one]}" for one in rows if widths[one] != METHODS[one].decoder().settings.filters
    ]
    return " ".join(notes + ([f"Widths in this run: {', '.join(changed)}."] if changed else []))


def _separability(run: Run) -> Iterator[Table]:
    stages = figures.stages(run)
    rows = []
    for task, part in run.each("task").items():
        for method, own in figures.analysed(part).items():
            scores = [own.mean(f"separability_{stage}") for stage in stages]
            cells = [NOT_RUN if np.isnan(score) else f"{score:.2e}" for score in scores]
            rows.append([task, method, str(figures.width(own)), own.cell("accuracy"), *cells])
    if rows:
        header = ["Task", "Method", "Width", "Accuracy", *(f"r_d, {stage}" for stage in stages)]
        note = "Equation 2 on each held-out fold, then the mean."
        yield Table("separability", "Fig. 3 as a table", header, rows, note)
