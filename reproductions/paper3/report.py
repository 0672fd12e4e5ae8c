"""Paper 3's tables, and the order of its figures. Each puts the sound protocols beside the paper's."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ...harness.reporting.figures import Figure, confusion_matrices, training_curves
from ...harness.reporting.tables import Table
from ...harness.results.run import NOT_RUN, Run, number
from . import figures, published
from .figures import groups, main_method
from .settings import ARCHITECTURES

_PERCENT = "Accuracy in percent."


def tables_and_figures(run: Run) -> Iterator[Table | Figure]:
    yield from _architecture(run)
    yield from _depths(run)
    yield from _subject_metrics(run)
    yield from _groups(run)
    yield from _best_subject(run)
    yield from figures.group_figures(run)
    yield from figures.subject_figures(run)
    task = run.planned("task")[0]
    for protocol in run.planned("protocol", task=task):
        where: dict[str, Any] = {"protocol": protocol, "task": task}
        about = f"{task}, {protocol} protocol"
        yield from confusion_matrices(run, f"figure3-{protocol}", f"Fig. 3 (b-g): {about}", **where)
        for measure in ("accuracy", "loss"):
            name, title = f"figure4-{measure}-{protocol}", f"Fig. 4: {measure} by epoch, {about}"
            yield from training_curves(run, name, title, measure=measure, **where)


def class_accuracies(run: Run) -> Iterator[dict[str, Any]]:
    """Fig. 7's accuracy of one class against the rest (equation 32). `accuracy:CLASS` is its recall."""
    for job, result in run.results():
        counts = result.arrays["confusion"]
        errors = counts.sum(axis=0) + counts.sum(axis=1) - 2 * np.diag(counts)
        for name, wrong in zip(result.arrays["classes"], errors, strict=True):
            yield asdict(job) | {"metric": f"one_vs_rest:{name}", "value": 1 - wrong / counts.sum()}


def _architecture(run: Run) -> Iterator[Table]:
    """Of the deepest CNN that was trained."""
    firsts = (next(run.results(method=method), None) for method in run.planned("method"))
    built = [
        (job.method, result.arrays) for job, result in filter(None, firsts) if "layer_names" in result.arrays
    ]
    if not built:
        return
    method, arrays = max(built, key=lambda pair: len(pair[1]["layer_names"]))
    ours = {
        name: [str(shape), f"{count:,}"]
        for name, shape, count in zip(
            *(arrays[f"layer_{one}"] for one in ("names", "shapes", "counts")), strict=True
        )
    }
    rows = [
        [name, *ours.get(name, [NOT_RUN] * 2), ", ".join(map(str, shape)), f"{count:,}"]
        for name, (shape, count) in published.TABLE_1.items()
    ]
    total = sum(count for _, count in published.TABLE_1.values())
    rows.append(["All", "", f"{arrays['layer_counts'].sum():,}", "", f"{total:,}"])
    width = run.settings(method)["width"]
    header = ["Layer", "Shape", "Parameters", "Shape, published", "Parameters, published"]
    note = f"Ours is {method} at {width:g} times the paper's width. Batch norm and variances are not counted."
    yield Table("table1", "Table 1: the architecture", header, rows, note)


def _best(run: Run, unit: str, **where: Any) -> str:
    """The highest mean accuracy of a fold or of a subject."""
    best = run.select("accuracy", **where).groupby(unit).value.mean().max()
    return NOT_RUN if np.isnan(best) else number(best, percent=True) + run.marks(**where)


def _means(run: Run, protocols: Sequence[str], **where: Any) -> list[str]:
    return [run.cell("accuracy", percent=True, protocol=protocol, **where) for protocol in protocols]


def _printed(value: float | None) -> str:
    return NOT_RUN if value is None else f"{value:.2f}"


def _depths(run: Run) -> Iterator[Table]:
    if not groups(run):
        return
    task, protocols = groups(run)[0], run.planned("protocol")
    rows = []
    for layers, (method, value) in zip(ARCHITECTURES, published.TABLE_2.items(), strict=True):
        plain = method.removeprefix("lrt-")
        for name, printed in ((method, value), (plain, published.FIGURE_3.get(plain))):
            if name == method or name in run.planned("method"):
                best = _best(run, "fold", protocol="paper", task=task, method=name)
                rows.append(
                    [layers, name, _printed(printed), best, *_means(run, protocols, task=task, method=name)]
                )
    header = ["Layers", "Method", "Published", "Best fold, paper", *(f"Mean, {one}" for one in protocols)]
    note = (
        f"{_PERCENT} The published figures are for subjects 1 to 20; the last equals Table 4's maximum, "
        "so we take them for best folds. That of cnn is Fig. 3's."
    )
    yield Table("table2", f"Table 2: depth, {task}", header, rows, note)


def _subject_metrics(run: Run) -> Iterator[Table]:
    if not (method := main_method(run, task="subject")):
        return
    rows = []
    subjects = tuple(run.planned("subject", task="subject"))
    members: dict[str, Any] = {subject: subject for subject in subjects} | {"Average": subjects}
    if run.manifest.official and set(published.TABLE_3) <= set(subjects):
        members["Average of the paper's ten"] = tuple(published.TABLE_3)
    for name, subject in members.items():
        for protocol in run.planned("protocol", task="subject", method=method):
            where = {"protocol": protocol, "task": "subject", "method": method, "subject": subject}
            rows.append(
                [name, protocol, *(run.cell(one, percent=True, **where) for one in published.METRICS)]
            )
    printed = {**published.TABLE_3, "Average": published.TABLE_3_AVERAGE}
    rows += [[subject, "published", *map(_printed, values)] for subject, values in printed.items()]
    header = ["Subject", "Protocol", "Accuracy", "Kappa", "Precision", "Recall", "F1", "Specificity"]
    note = "Percent; rates are averaged over classes. The published rows are ten of PhysioNet's subjects."
    yield Table("table3", f"Table 3: each subject, {method}", header, rows, note)


def _groups(run: Run) -> Iterator[Table]:
    if not groups(run):
        return
    protocols, rows = run.planned("protocol"), []
    for task in dict.fromkeys([*groups(run), *published.TABLE_4]):
        for method in run.planned("method", task=task) or [published.PROPOSED]:
            printed = published.TABLE_4.get(task) if method == published.PROPOSED else None
            best = _best(run, "fold", protocol="paper", task=task, method=method)
            means = _means(run, protocols, task=task, method=method)
            rows.append([method, task, *map(_printed, printed or (None, None)), best, *means])
    blank = [NOT_RUN] * (1 + len(protocols))
    for work, subjects, best_fold, mean in published.TABLE_4_OTHERS:
        rows.append([f"{work} (quoted)", f"{subjects} subjects", _printed(best_fold), _printed(mean), *blank])
    header = ["Method", "Group", "Best, published", "Mean, published", "Best fold, paper"]
    header += [f"Mean, {protocol}" for protocol in protocols]
    note = f"{_PERCENT} Where classes differ in size, read the summary's balanced accuracy."
    yield Table("table4", "Table 4: groups of subjects", header, rows, note)


def _best_subject(run: Run) -> Iterator[Table]:
    if not (protocols := run.planned("protocol", task="subject")):
        return
    rows = []
    for method in dict.fromkeys([published.PROPOSED, *run.planned("method", task="subject")]):
        printed = published.TABLE_5 if method == published.PROPOSED else None
        bests = [_best(run, "subject", protocol=one, task="subject", method=method) for one in protocols]
        rows.append([method, _printed(printed), *bests])
    blank = [NOT_RUN] * len(protocols)
    rows += [
        [f"{work} (quoted)", _printed(value), *blank] for work, value in published.TABLE_5_OTHERS.items()
    ]
    note = f"{_PERCENT} Choosing the best of many subjects flatters any method."
    yield Table("table5", "Table 5: the best subject", ["Method", "Published", *protocols], rows, note)
