"""Figs. 3 (a) and 5 to 10. Of the published ones, we have the numbers that the text quotes."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...harness.reporting.figures import COLOURS, Figure, draw_confusion, grouped_bars, panels
from ...harness.results.run import Run
from . import published
from .settings import CLASSES

_CURVES = 10  # subjects in Fig. 10
_RATES = np.linspace(0, 1, 201) ** 2  # false-positive rates, finest where a good curve bends


def main_method(run: Run) -> str:
    """The proposed method if it has results, else the first that has."""
    finished = set(run.select("accuracy").method)
    return next((one for one in (published.PROPOSED, *run.planned("method")) if one in finished), "")


def group_figures(run: Run, groups: Sequence[str]) -> Iterator[Figure]:
    if method := main_method(run.where(task=groups[0])):
        own = run.where(method=method)
        tasks = [task for task in groups if len(own.select("accuracy", task=task))]
        yield _models(run.where(task=tasks[0]), tasks[0])
        yield from (draw(own, method, tasks) for draw in (_metrics, _group_curves, _classes))


def subject_figures(run: Run, method: str) -> Iterator[Figure]:
    return (draw(run, method) for draw in (_subjects, _extremes, _subject_curves))


def _protocols(run: Run, **where: Any) -> dict[str, Run]:
    """Each protocol with results, by its name with its marks."""
    parts = run.where(**where).each("protocol")
    return {name + part.marks(): part for name, part in parts.items() if len(part.select("accuracy"))}


def _bars(axes: Axes, names: Sequence[str], series: Mapping[str, Sequence[float]], ylabel: str) -> None:
    grouped_bars(axes, names, {name: one for name, one in series.items() if not np.isnan(one).all()})
    axes.set(ylabel=ylabel, ylim=(min(0, axes.get_ylim()[0]), 1))


def _quoted(run: Run, figure: Mapping[str, Sequence[float]], method: str, task: str) -> dict[str, Any]:
    """Published values stand beside ours only for the paper's own group."""
    known = run.manifest.official and method == published.PROPOSED and task in figure
    return {"published": np.array(figure[task]) / 100} if known else {}


def _models(run: Run, task: str) -> Figure:
    methods = run.planned("method")
    protocols = _protocols(run)
    series = {name: [protocols[name].mean("accuracy", method=one) for one in methods] for name in protocols}
    printed = {**published.TABLE_2, **published.FIGURE_3}
    if run.manifest.official and task == "group-20":
        series["published"] = [printed.get(method, np.nan) / 100 for method in methods]
    drawing, (axes,) = panels(size=(max(7, 0.65 * len(methods) + 2.5), 3.2))
    _bars(axes, methods, series, "Accuracy")
    axes.set_xticks(range(len(methods)), methods, rotation=35, ha="right")
    note = "Ours are means over folds; the published are best folds."
    return Figure("figure3", f"Fig. 3 (a): models, {task}", drawing, note)


def _metrics(run: Run, method: str, tasks: Sequence[str]) -> Figure:
    drawing, axes = panels(len(tasks), columns=1, size=(8, 2.8))
    for panel, task in zip(axes, tasks, strict=True):
        protocols = _protocols(run, task=task)
        folds = [[part.samples(one) for one in published.METRICS] for part in protocols.values()]
        series = {name: [one.median() for one in own] for name, own in zip(protocols, folds, strict=True)}
        quoted = _quoted(run, published.FIGURE_5, method, task)
        _bars(panel, published.METRICS, series | quoted, "Median over folds")
        for bars, own in zip(list(panel.containers), folds, strict=False):
            for bar, values in zip(bars, own, strict=True):
                panel.plot([bar.get_center()[0]] * len(values), values, "k.", markersize=3)
        panel.set_title(task)
    return Figure("figure5", f"Fig. 5: six metrics of {method}", drawing, "A dot is a fold.")


def _group_curves(run: Run, method: str, tasks: Sequence[str]) -> Figure:
    protocols = _protocols(run, task=tasks[0])
    drawing, (bars, *axes) = panels(1 + len(protocols), columns=2, size=(4.6, 3.2))
    series = {name: [part.mean("accuracy", task=one) for one in tasks] for name, part in protocols.items()}
    printed = published.TABLE_4 if run.manifest.official and method == published.PROPOSED else {}
    series["published"] = [printed.get(task, (np.nan, np.nan))[1] / 100 for task in tasks]
    _bars(bars, [task.removeprefix("group-") for task in tasks], series, "Accuracy")
    bars.set_xlabel("Subjects")
    for panel, (name, part) in zip(axes, protocols.items(), strict=True):
        _draw_curves(panel, name, {task: part.where(task=task) for task in tasks})
    areas = ", ".join(f"{area} for {task}" for task, area in published.FIGURE_6.items())
    note = f"Each class against the rest, averaged over classes and folds. The published AUC is {areas}."
    return Figure("figure6", f"Fig. 6: accuracy and ROC of {method}, by group", drawing, note)


def _draw_curves(axes: Axes, title: str, parts: Mapping[str, Run]) -> None:
    for index, (name, part) in enumerate(parts.items()):
        if curves := [curve for _, result in part.results() for curve in _roc(result.arrays)]:
            style = "-" if index < len(COLOURS) else "--"
            label = f"{name}: AUC {part.mean('auc'):.4f}"
            axes.plot([0, *_RATES], [0, *np.mean(curves, axis=0)], style, linewidth=1.2, label=label)
    axes.plot([0, 1], [0, 1], color="grey", linestyle=":", label="chance")
    axes.set(title=title, xlabel="False-positive rate", ylabel="True-positive rate")
    axes.legend(loc="lower right", fontsize=7)


def _roc(arrays: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    """Each class's true-positive rate against the rest, at `_RATES`."""
    from sklearn.metrics import roc_curve

    labels = arrays["labels"]
    probabilities = arrays["probabilities"]
    classes = np.unique(labels)
    curves = (roc_curve(labels == one, probabilities[:, one]) for one in classes if len(classes) > 1)
    return [np.interp(_RATES, false, true) for false, true, _ in curves]


def _classes(run: Run, method: str, tasks: Sequence[str]) -> Figure:
    drawing, axes = panels(len(tasks), columns=1, size=(8, 2.8))
    for panel, task in zip(axes, tasks, strict=True):
        classes = run.arrays("classes", task=task)[0].tolist()
        metrics = [*(f"one_vs_rest:{name}" for name in classes), "accuracy"]
        series = {name: list(map(part.mean, metrics)) for name, part in _protocols(run, task=task).items()}
        if tuple(classes) == CLASSES:
            series |= _quoted(run, published.FIGURE_7, method, task)
        _bars(panel, [*classes, "all"], series, "Accuracy")
        panel.set_title(task)
    note = (
        "Means over folds. A class's accuracy is that of telling it from the rest, so guessing scores high."
    )
    return Figure("figure7", f"Fig. 7: each class, {method}", drawing, note)


def _subjects(run: Run, method: str) -> Figure:
    subjects = run.planned("subject")
    drawing, (axes,) = panels(size=(min(max(7, 0.22 * len(subjects) + 3), 22), 3.0))
    for (name, part), marker in zip(_protocols(run).items(), "os^", strict=False):
        axes.plot(part.by_subject("accuracy").reindex(subjects).to_numpy(), marker, label=name)
    note = "Means over folds."
    if run.manifest.official:
        band = np.array(list(published.FIGURE_8.values())) / 100
        axes.axhspan(*band, color="0.9", zorder=0, label="published range")
        note += " The published range is that of lrt-cnn on PhysioNet's first 50 subjects."
    axes.set_xticks(range(len(subjects)), subjects, rotation=90 if len(subjects) > 25 else 0)
    axes.set(xlabel="Subject", ylabel="Accuracy", ylim=(0, 1.03), xlim=(-0.5, len(subjects) - 0.5))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return Figure("figure8", f"Fig. 8: each subject, {method}", drawing, note)


def _extremes(run: Run, method: str) -> Figure:
    protocols = _protocols(run)
    means = next(iter(protocols.values())).by_subject("accuracy")
    subjects = list(dict.fromkeys([means.idxmin(), means.idxmax()]))
    drawing, axes = panels(len(protocols) * len(subjects), size=(3.0, 2.9))
    for panel, (name, subject) in zip(axes, product(protocols, subjects), strict=True):
        if (part := protocols[name].where(subject=subject)).arrays("confusion"):
            draw_confusion(panel, part)
        panel.set_title(f"Subject {subject}, {name}")
    diagonals = "; ".join(f"subject {one}: {values}" for one, values in published.FIGURE_9.items())
    note = f"The published diagonals, in percent, are for {diagonals}."
    return Figure("figure9", f"Fig. 9: the worst and the best subject, {method}", drawing, note)


def _subject_curves(run: Run, method: str) -> Figure:
    protocols = _protocols(run)
    subjects = sorted(run.planned("subject"), key=lambda one: one not in published.TABLE_3)[:_CURVES]
    drawing, axes = panels(len(protocols), size=(4.2, 3.6))
    for panel, (name, part) in zip(axes, protocols.items(), strict=True):
        _draw_curves(panel, name, {f"Subject {one}": part.where(subject=one) for one in subjects})
    subject, area = next(iter(published.FIGURE_10.items()))
    note = f"At most {_CURVES} subjects, Table 3's first. The paper's best AUC is {area} (subject {subject})."
    return Figure("figure10", f"Fig. 10: ROC by subject, {method}", drawing, note)
