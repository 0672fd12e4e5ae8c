"""Paper 1's tables and figures."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...harness.reporting.figures import (
    COLOURS,
    Figure,
    diagnostics,
    grouped_bars,
    panels,
    protocol_titles,
)
from ...harness.reporting.scalp import draw_scalp
from ...harness.reporting.tables import Table
from ...harness.results.run import NOT_RUN, Run, number
from ...harness.results.statistics import false_discovery, wilcoxon
from .published import COLUMNS, FIGURE_2, TABLES

PROPOSED = "fb-sinc-emd"
AUGMENTATIONS = ("fb-sinc-slicing", "fb-sinc-noise", PROPOSED)
_COMPARISONS = {
    "table1": ("Table I: comparison with other networks", TABLES["Table I"]),
    "table2": ("Table II: ablation", TABLES["Table II"]),
    "figure2": ("Fig. 2 as a table: augmentation methods", AUGMENTATIONS),
    "controls": ("Our controls", ("tangent", "sinc-ea", "fb-sinc-emd-printed", PROPOSED)),
}


def tables_and_figures(run: Run) -> Iterator[Table | Figure]:
    for protocol, stem, suffix in protocol_titles(run):
        for name, (title, methods) in _COMPARISONS.items():
            yield _accuracies(run, protocol, name + stem, title + suffix, methods)
        yield from _augmentations(run, protocol, f"figure2{stem}", f"Fig. 2: augmentation methods{suffix}")
        yield from diagnostics(run, stem, suffix, protocol=protocol)
    yield _training(run)
    yield from _bands(run)
    yield from _scalp_maps(run)


def _accuracies(run: Run, protocol: str, name: str, title: str, methods: Sequence[str]) -> Table:
    """A column for each method, ours beside the published, and the paper's test against the proposed one."""
    ours = {method: run.by_subject("accuracy", protocol=protocol, method=method) for method in methods}
    tests = [np.nan if method == PROPOSED else wilcoxon(ours[PROPOSED], ours[method]) for method in methods]
    subjects = run.planned("subject", protocol=protocol)
    if protocol == "paper" and any(method in COLUMNS for method in methods if method != PROPOSED):
        subjects += [subject for subject in COLUMNS[PROPOSED].by_subject if subject not in subjects]
    columns = [["Subject", *subjects, "Average", "Std", "p"]]
    for method, p_value in zip(methods, false_discovery(tests), strict=True):
        where = {"protocol": protocol, "method": method}
        cells = [run.cell("accuracy", percent=False, spread=False, subject=one, **where) for one in subjects]
        average = run.cell("accuracy", protocol=protocol, method=method)
        columns.append([method, *cells, average, number(ours[method].std(ddof=0)), _significance(p_value)])
        if protocol == "paper" and (method in COLUMNS or method in FIGURE_2):
            columns.append([f"{method}, published", *_published(method, subjects), NOT_RUN])
    header, *rows = zip(*columns, strict=True)
    note = (
        f"Accuracy. p: one-sided Wilcoxon signed-rank test over subjects that {PROPOSED} is better, "
        "FDR-corrected within the table; * marks p < 0.05."
    )
    if protocol == "paper" and not run.manifest.official:
        note += " The published columns are of BCI IV 2a's subjects, who are not ours."
    return Table(name, title, header, rows, note)


def _published(method: str, subjects: Sequence[str]) -> list[str]:
    if method not in COLUMNS:
        return [*(NOT_RUN for _ in subjects), number(FIGURE_2[method]), NOT_RUN]
    column = COLUMNS[method]
    return [
        *(number(column.by_subject.get(one)) for one in subjects),
        number(column.average),
        number(column.deviation),
    ]


def _significance(p_value: float) -> str:
    return number(p_value) + ("*" if p_value < 0.05 else "")


def _training(run: Run) -> Table:
    rows = [
        [
            *(method, protocol),
            *(
                f"{run.mean(one, method=method, protocol=protocol):.0f}"
                for one in ("best_epoch", "phase2_epochs")
            ),
            number(run.mean("energy_kept", method=method, protocol=protocol)),
        ]
        for protocol in run.planned("protocol")
        for method in run.planned("method")
        if len(run.select("best_epoch", method=method, protocol=protocol))
    ]
    header = ["Method", "Protocol", "Best epoch of phase 1", "Epochs of phase 2", "Energy kept by EMD"]
    note = "Means over jobs. Where no energy is kept, the augmentation only duplicates trials."
    return Table("training", "Training and augmentation", header, rows, note)


def _augmentations(run: Run, protocol: str, name: str, title: str) -> Iterator[Figure]:
    subjects, series = run.planned("subject", protocol=protocol), {}
    for method in AUGMENTATIONS:
        if len(means := run.by_subject("accuracy", protocol=protocol, method=method)):
            series[method + run.marks(protocol=protocol, method=method)] = [
                *means.reindex(subjects),
                means.mean(),
            ]
    if not series:
        return
    if protocol == "paper":
        for method, average in FIGURE_2.items():
            known = COLUMNS[method].by_subject if method in COLUMNS and run.manifest.official else {}
            series[f"{method}, published on 2a"] = [*(known.get(one, np.nan) for one in subjects), average]
    drawing, (axes,) = panels(size=(max(8, 0.6 * len(subjects) + 4), 3.2))
    axes.axhline(run.mean("chance", protocol=protocol), color="grey", linestyle=":", label="chance")
    grouped_bars(axes, [*subjects, "Average"], series)
    axes.set(xlabel="Subject", ylabel="Accuracy", ylim=(0, 1))
    yield Figure(
        name, title, drawing, "The paper gives no number for window slicing, and only the average for noise."
    )


def _sinc_results(run: Run) -> dict[str, list[dict[str, np.ndarray]]]:
    """For each sinc network, proposed one first, each job's filters under the first protocol."""
    found: dict[str, list[dict[str, np.ndarray]]] = {}
    for job, result in run.results(protocol=run.planned("protocol")[0]):
        if "cutoffs" in result.arrays:
            found.setdefault(job.method, []).append(result.arrays | {"subject": np.array(job.subject)})
    return dict(sorted(found.items(), key=lambda item: item[0] != PROPOSED))


def _bands(run: Run) -> Iterator[Figure]:
    if not (found := _sinc_results(run)):
        return
    drawing, axes = panels(len(found), size=(3.0, 3.0))
    for panel, (method, results) in zip(axes, found.items(), strict=True):
        cutoffs, branch = results[0]["cutoffs"], results[0]["branch"]
        order = np.lexsort((cutoffs.mean(axis=1), branch))
        colours = [COLOURS[index % len(COLOURS)] for index in branch[order]]
        low, high = cutoffs[order].T
        panel.hlines(np.arange(len(order)) + 1, low, high, colors=colours, linewidth=3)
        panel.set(
            title=f"{method}, subject {results[0]['subject']}",
            xlabel="Frequency (Hz)",
            ylabel="Filter",
            xlim=0,
        )
    yield Figure(
        "bands", "Learned pass bands", drawing, "A line spans a filter's cut-offs; a colour is a branch."
    )


def _scalp_maps(run: Run) -> Iterator[Figure]:
    """The root-mean-square spatial weight of each branch, for the first few subjects."""
    if not (found := _sinc_results(run)):
        return
    method, results = next(iter(found.items()))
    results = list({str(one["subject"]): one for one in reversed(results)}.values())[::-1][:3]
    branches = np.unique(results[0]["branch"])
    drawing, axes = panels(len(results) * len(branches), columns=max(len(branches), 3), size=(2.7, 2.2))
    for index, panel in enumerate(axes):
        result = results[index // len(branches)]
        members = result["branch"] == branches[index % len(branches)]
        weights = np.sqrt((result["spatial"][members] ** 2).mean(axis=(0, 1)))
        draw_scalp(panel, weights, result["channels"].tolist(), "RMS weight")
        low, high = result["cutoffs"][members].min(), result["cutoffs"][members].max()
        panel.set_title(f"Subject {result['subject']}, {math.floor(low)}–{math.ceil(high)} Hz")
    note = "These are filter weights on the scaled and aligned channels, not source patterns."
    yield Figure("scalp-maps", f"Spatial filters of {method}", drawing, note)
