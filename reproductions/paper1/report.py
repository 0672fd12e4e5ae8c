"""Paper 1's tables and figures."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from ...harness.reporting import figures
from ...harness.reporting.figures import COLOURS, Figure, panels
from ...harness.reporting.scalp import draw_scalp
from ...harness.reporting.tables import Table
from ...harness.results.run import NOT_RUN, Run, number
from ...harness.results.statistics import false_discovery, wilcoxon
from .published import COLUMNS, FIGURE_2, TABLES, Column

Arrays = dict[str, np.ndarray]
PROPOSED = "fb-sinc-emd"
AUGMENTATIONS = ("fb-sinc-slicing", "fb-sinc-noise", PROPOSED)
_COMPARISONS = {
    "table1": ("Table I: comparison with other networks", TABLES["Table I"]),
    "table2": ("Table II: ablation", TABLES["Table II"]),
    "figure2": ("Fig. 2 as a table: augmentation methods", AUGMENTATIONS),
    "controls": ("Our controls", ("tangent", "sinc-ea", "fb-sinc-emd-printed", PROPOSED)),
    "readings": ("The two readings of the filter bank", ("fb-sinc-emd-wideband", PROPOSED)),
}


def tables_and_figures(run: Run) -> Iterator[Table | Figure]:
    yield from figures.for_each_protocol(run, _of_a_protocol)
    yield _training(run)
    if filters := _learned_filters(run.where(protocol=run.planned("protocol")[0])):
        yield _bands(filters)
        yield _scalp_maps(*next(iter(filters.items())))


def _of_a_protocol(run: Run) -> Iterator[Table | Figure]:
    for name, (title, methods) in _COMPARISONS.items():
        yield _accuracies(run, name, title, methods)
    yield from _augmentations(run)
    yield from figures.confusion_matrices(run)
    yield from figures.training_curves(run, title="Training curves, both phases")


def _accuracies(run: Run, name: str, title: str, methods: Sequence[str]) -> Table:
    """A column for each method, ours beside the published, and the paper's test against the proposed one."""
    ours = {method: run.by_subject("accuracy", method=method) for method in methods}
    tests = [np.nan if method == PROPOSED else wilcoxon(ours[PROPOSED], ours[method]) for method in methods]
    subjects = run.planned("subject")
    comparable = _as_in_the_paper(run)
    if comparable and any(method in COLUMNS for method in methods if method != PROPOSED):
        subjects += [subject for subject in COLUMNS[PROPOSED].by_subject if subject not in subjects]
    columns = [["Subject", *subjects, "Average", "Std", "p"]]
    for method, p_value in zip(methods, false_discovery(tests), strict=True):
        cells = [run.cell("accuracy", method=method, subject=one) for one in subjects]
        average = run.cell("accuracy", method=method)
        significance = f"{number(p_value)}*" if p_value < 0.05 else number(p_value)
        columns.append([method, *cells, average, number(ours[method].std(ddof=0)), significance])
        if comparable and (method in COLUMNS or method in FIGURE_2):
            columns.append([f"{method}, published", *_published(method, subjects), NOT_RUN])
    header, *rows = zip(*columns, strict=True)
    note = (
        f"Accuracy. p: one-sided Wilcoxon signed-rank test over subjects that {PROPOSED} is better, "
        "FDR-corrected within the table; * marks p < 0.05."
    )
    return Table(name, title, header, rows, note)


def _as_in_the_paper(run: Run) -> bool:
    """Published scores stand beside ours only on the paper's own subjects and protocol."""
    return run.manifest.official and run.filters["protocol"] == "paper"


def _published(method: str, subjects: Sequence[str]) -> list[str]:
    column = COLUMNS.get(method) or Column((), FIGURE_2[method], np.nan)
    return [number(one) for one in (*map(column.by_subject.get, subjects), column.average, column.deviation)]


def _training(run: Run) -> Table:
    rows = []
    for protocol, method in product(run.planned("protocol"), run.planned("method")):
        part = run.where(protocol=protocol, method=method)
        if len(part.select("best_epoch")):
            epochs = [f"{part.mean(one):.0f}" for one in ("best_epoch", "phase2_epochs")]
            rows.append([method, protocol, *epochs, number(part.mean("energy_kept"))])
    header = ["Method", "Protocol", "Best epoch of phase 1", "Epochs of phase 2", "Energy kept by EMD"]
    note = "Means over jobs. Where no energy is kept, the augmentation only duplicates trials."
    return Table("training", "Training and augmentation", header, rows, note)


def _augmentations(run: Run) -> Iterator[Figure]:
    subjects = run.planned("subject")
    series = {}
    for method in AUGMENTATIONS:
        if len(means := run.by_subject("accuracy", method=method)):
            series[method + run.marks(method=method)] = [*means.reindex(subjects), means.mean()]
    if not series:
        return
    for method, average in FIGURE_2.items() if _as_in_the_paper(run) else ():
        known = COLUMNS[method].by_subject if method in COLUMNS else {}
        series[f"{method}, published on 2a"] = [*(known.get(one, np.nan) for one in subjects), average]
    drawing, (axes,) = panels(size=(max(8, 0.6 * len(subjects) + 4), 3.2))
    figures.accuracy_bars(axes, run, [*subjects, "Average"], series)
    axes.set_xlabel("Subject")
    note = "The paper gives no number for window slicing, and only the average for noise."
    yield Figure("figure2", "Fig. 2: augmentation methods", drawing, note if _as_in_the_paper(run) else "")


def _learned_filters(run: Run) -> dict[str, dict[str, Arrays]]:
    """For each sinc network, the proposed one first, each subject's filters."""
    found: dict[str, dict[str, Arrays]] = {}
    for job, result in run.results():
        if "cutoffs" in result.arrays:
            found.setdefault(job.method, {}).setdefault(job.subject, result.arrays)
    return dict(sorted(found.items(), key=lambda item: item[0] != PROPOSED))


def _bands(found: dict[str, dict[str, Arrays]]) -> Figure:
    drawing, axes = panels(len(found), size=(3.0, 3.0))
    for panel, (method, results) in zip(axes, found.items(), strict=True):
        subject, arrays = next(iter(results.items()))
        cutoffs = arrays["cutoffs"]
        branch = arrays["branch"]
        order = np.lexsort((cutoffs.mean(axis=1), branch))
        colours = [COLOURS[index % len(COLOURS)] for index in branch[order]]
        low, high = cutoffs[order].T
        panel.hlines(np.arange(len(order)) + 1, low, high, colors=colours, linewidth=3)
        panel.set(title=f"{method}, subject {subject}", xlabel="Frequency (Hz)", ylabel="Filter", xlim=0)
    note = "A line spans a filter's cut-offs; a colour is a branch."
    return Figure("bands", "Learned pass bands", drawing, note)


def _scalp_maps(method: str, results: dict[str, Arrays]) -> Figure:
    """The root-mean-square spatial weight of each branch, for the first few subjects."""
    subjects = list(results)[:3]
    branches = np.unique(results[subjects[0]]["branch"])
    drawing, axes = panels(len(subjects) * len(branches), columns=max(len(branches), 3), size=(2.7, 2.2))
    for panel, (subject, branch) in zip(axes, product(subjects, branches), strict=True):
        result = results[subject]
        members = result["branch"] == branch
        weights = np.sqrt((result["spatial"][members] ** 2).mean(axis=(0, 1)))
        draw_scalp(panel, weights, result["channels"].tolist(), "RMS weight")
        low = result["cutoffs"][members].min()
        high = result["cutoffs"][members].max()
        panel.set_title(f"Subject {subject}, {math.floor(low)}–{math.ceil(high)} Hz")
    note = "These are filter weights on the scaled and aligned channels, not source patterns."
    return Figure("scalp-maps", f"Spatial filters of {method}", drawing, note)
