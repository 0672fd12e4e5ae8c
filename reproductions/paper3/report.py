"""Paper 3's tables, and the order of its figures. Each puts the sound protocols beside the paper's."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ...decoders.fitting import curve_name
from ...harness.reporting.figures import Figure, confusion_matrices, training_curves
from ...harness.reporting.tables import Table
from ...harness.results.run import NOT_RUN, Run, number
from . import figures, published
from .settings import ARCHITECTURES

_CONVERGED = 0.9  # of its best validation accuracy, a fit has converged
_PERCENT = "Accuracy in percent."


def tables_and_figures(run: Run) -> Iterator[Table | Figure]:
    yield from _architecture(run)
    if groups := [task for task in run.planned("task") if task != "subject"]:
        yield from (_depths(run, groups[0]), _groups(run, groups))
        yield from figures.group_figures(run, groups)
    subjects = run.where(task="subject")
    if method := figures.main_method(subjects):
        yield from (_subject_metrics(subjects.where(method=method), method), _best_subject(subjects))
        yield from figures.subject_figures(subjects.where(method=method), method)
    task = run.planned("task")[0]
    for protocol, part in run.where(task=task).each("protocol").items():
        about = f"{task}, {protocol} protocol"
        yield from confusion_matrices(part, f"figure3-{protocol}", f"Fig. 3 (b-g): {about}")
        for measure in ("accuracy", "loss"):
            name = f"figure4-{measure}-{protocol}"
            title = f"Fig. 4: {measure} by epoch, {about}"
            yield from training_curves(part, name, title, measure)


def derived_scores(run: Run) -> Iterator[dict[str, Any]]:
    for job, result in run.results():
        if (curve := result.arrays.get(curve_name("validation_accuracy"))) is not None:
            first = 1 + np.argmax(curve >= _CONVERGED * curve.max())
            yield asdict(job) | {"metric": "epochs_to_converge", "value": float(first)}
        # Fig. 7's accuracy of one class against the rest (equation 32). `accuracy:CLASS` is its recall.
        counts = result.arrays["confusion"]
        errors = counts.sum(axis=0) + counts.sum(axis=1) - 2 * np.diag(counts)
        for name, wrong in zip(result.arrays["classes"], errors, strict=True):
            yield asdict(job) | {"metric": f"one_vs_rest:{name}", "value": 1 - wrong / counts.sum()}


def _architecture(run: Run) -> Iterator[Table]:
    """Of the deepest CNN that was trained."""
    built = {
        method: names[0]
        for method in run.planned("method")
        if (names := run.arrays("layer_names", method=method))
    }
    if not built:
        return
    method = max(built, key=lambda one: len(built[one]))
    shapes, counts = (run.arrays(f"layer_{one}", method=method)[0] for one in ("shapes", "counts"))
    ours = {name: [str(shapes[row]), f"{counts[row]:,}"] for row, name in enumerate(built[method])}
    rows = [
        [name, *ours.get(name, [NOT_RUN] * 2), ", ".join(map(str, shape)), f"{count:,}"]
        for name, (shape, count) in published.TABLE_1.items()
    ]
    total = sum(count for _, count in published.TABLE_1.values())
    rows.append(["All", "", f"{counts.sum():,}", "", f"{total:,}"])
    width = run.settings(method=method)["width"]
    header = ["Layer", "Shape", "Parameters", "Shape, published", "Parameters, published"]
    note = f"Ours is {method} at {width:g} times the paper's width. Batch norm and variances are not counted."
    yield Table("table1", "Table 1: the architecture", header, rows, note)


def _best(run: Run, unit: str, **where: Any) -> str:
    """The highest mean accuracy of a fold or of a subject."""
    best = run.select("accuracy", **where).groupby(unit).value.mean().max()
    return NOT_RUN if np.isnan(best) else number(best, percent=True) + run.marks(**where)


def _scores(run: Run, protocols: Sequence[str]) -> list[str]:
    """The best fold under the paper's protocol, and then the mean under each."""
    means = (run.cell("accuracy", percent=True, protocol=protocol) for protocol in protocols)
    return [_best(run, "fold", protocol="paper"), *means]


def _printed(value: float | None) -> str:
    return NOT_RUN if value is None else f"{value:.2f}"


def _depths(run: Run, task: str) -> Table:
    protocols = run.planned("protocol")
    rows = []
    for layers, (method, value) in zip(ARCHITECTURES, published.TABLE_2.items(), strict=True):
        plain = method.removeprefix("lrt-")
        for name, printed in ((method, value), (plain, published.FIGURE_3.get(plain))):
            if name == method or name in run.planned("method"):
                scores = _scores(run.where(task=task, method=name), protocols)
                rows.append([layers, name, _printed(printed), *scores])
    header = ["Layers", "Method", "Published", "Best fold, paper", *(f"Mean, {one}" for one in protocols)]
    note = (
        f"{_PERCENT} The published figures are for subjects 1 to 20; the last equals Table 4's maximum, "
        "so we take them for best folds. That of cnn is Fig. 3's."
    )
    table = Table("table2", f"Table 2: depth, {task}", header, rows, note)
    return table if run.manifest.official and task == "group-20" else table.without_published(_PERCENT)


def _subject_metrics(run: Run, method: str) -> Table:
    subjects = tuple(run.planned("subject"))
    rows = []
    members: dict[str, Any] = {subject: subject for subject in subjects} | {"Average": subjects}
    if run.manifest.official and set(published.TABLE_3) <= set(subjects):
        members["Average of the paper's ten"] = tuple(published.TABLE_3)
    for name, subject in members.items():
        for protocol, part in run.where(subject=subject).each("protocol").items():
            rows.append([name, protocol, *(part.cell(one, percent=True) for one in published.METRICS)])
    printed = {**published.TABLE_3, "Average": published.TABLE_3_AVERAGE}
    rows += [[subject, "published", *map(_printed, values)] for subject, values in printed.items()]
    header = ["Subject", "Protocol", "Accuracy", "Kappa", "Precision", "Recall", "F1", "Specificity"]
    note = "Percent; rates are averaged over classes."
    table = Table("table3", f"Table 3: each subject, {method}", header, rows, note)
    return table if run.manifest.official else table.without_published(note)


def _groups(run: Run, groups: Sequence[str]) -> Table:
    protocols = run.planned("protocol")
    rows = []
    for task in dict.fromkeys([*groups, *published.TABLE_4]) if run.manifest.official else groups:
        for method in run.planned("method", task=task) or [published.PROPOSED]:
            printed = published.TABLE_4.get(task) if method == published.PROPOSED else None
            scores = _scores(run.where(task=task, method=method), protocols)
            rows.append([method, task, *map(_printed, printed or (None, None)), *scores])
    blank = [NOT_RUN] * (1 + len(protocols))
    for work, subjects, best_fold, mean in published.TABLE_4_OTHERS:
        rows.append([f"{work} (quoted)", f"{subjects} subjects", _printed(best_fold), _printed(mean), *blank])
    header = ["Method", "Group", "Best, published", "Mean, published", "Best fold, paper"]
    header += [f"Mean, {protocol}" for protocol in protocols]
    note = f"{_PERCENT} Where classes differ in size, read the summary's balanced accuracy."
    table = Table("table4", "Table 4: groups of subjects", header, rows, note)
    return table if run.manifest.official else table.without_published(note)


def _best_subject(run: Run) -> Table:
    protocols = run.planned("protocol")
    rows = []
    for method in dict.fromkeys([published.PROPOSED, *run.planned("method")]):
        printed = published.TABLE_5 if method == published.PROPOSED else None
        bests = [_best(run, "subject", protocol=one, method=method) for one in protocols]
        rows.append([method, _printed(printed), *bests])
    for work, value in published.TABLE_5_OTHERS.items():
        rows.append([f"{work} (quoted)", _printed(value), *[NOT_RUN] * len(protocols)])
    note = f"{_PERCENT} Choosing the best of many subjects flatters any method."
    table = Table("table5", "Table 5: the best subject", ["Method", "Published", *protocols], rows, note)
    return table if run.manifest.official else table.without_published(note)
