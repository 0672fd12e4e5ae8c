"""Figs. 2 and 3, and the dissimilarity matrices behind Fig. 3. All show held-out trials."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...data.text import natural_key
from ...harness.reporting.figures import COLOURS, Figure, panels
from ...harness.results.run import Run

_PERPLEXITIES = {"category": 30, "object-exemplar": 6}  # Fig. 2's two panels
_SHOWN_SUBJECT = "6"  # the paper's
_MARKERS = "os^Dv<>PX"


def width(run: Run, protocol: str, method: str) -> int:
    settings = run.settings(method, protocol)
    return settings["width"] // settings["narrowing"]


def stages(run: Run, protocol: str) -> list[str]:
    """The input, then the layers that have an r_d."""
    metrics = run.scores.metric[run.scores.protocol == protocol].unique()
    found = [name.removeprefix("separability_") for name in metrics if name.startswith("separability_")]
    return sorted(found, key=lambda stage: (stage != "input", natural_key(stage)))


def analysed(run: Run, protocol: str, task: str) -> list[str]:
    """The methods with a finished job that kept its representations, narrowest first."""
    finished = run.select("accuracy", protocol=protocol, task=task).method.unique()
    settings = {method: run.settings(method, protocol) for method in finished}
    methods = [
        method for method, one in settings.items() if one.get("analyse") and one["network"] == "wide-res"
    ]
    return sorted(methods, key=lambda method: width(run, protocol, method))


def embeddings(run: Run, protocol: str, name: str, title: str) -> Iterator[Figure]:
    """Each fold has a network of its own, so a panel shows one fold."""
    tasks = [task for task in run.planned("task", protocol=protocol) if analysed(run, protocol, task)]
    for task in [task for task in tasks if task in _PERPLEXITIES] or tasks[:1]:
        methods = analysed(run, protocol, task)
        method = "wide-res" if "wide-res" in methods else methods[-1]
        where = {"protocol": protocol, "task": task, "method": method}
        subjects = _subjects(run, where)[:4]
        drawing, axes = panels(len(subjects), size=(3.1, 3.2))
        for panel, subject in zip(axes, subjects, strict=True):
            job, result = next(run.results(subject=subject, **where))
            perplexity = _draw_embedding(panel, result.arrays, _PERPLEXITIES.get(task, 30))
            panel.set_title(f"Subject {subject}, fold {job.fold}, perplexity {perplexity:.2g}")
        if len(labels := axes[-1].get_legend_handles_labels()[1]) <= 12:
            axes[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8 if len(labels) > 6 else None)
        yield Figure(
            f"{name}-{task}",
            f"{title}: {task}, {method}, width {width(run, protocol, method)}",
            drawing,
            "A point is a held-out trial, marked by its true class. The axes have no unit.",
        )


def _draw_embedding(axes: Axes, arrays: dict[str, np.ndarray], perplexity: float) -> float:
    from sklearn.manifold import TSNE

    features, labels = arrays["fc2"], arrays["labels"]
    perplexity = min(perplexity, max(1, (len(labels) - 1) / 3))
    points = np.zeros((len(labels), 2))
    if np.ptp(features, axis=0).any():  # t-SNE cannot place trials that are all alike
        points = TSNE(perplexity=perplexity, random_state=0).fit_transform(features)
    for label, name in enumerate(arrays["classes"]):
        turn, colour = divmod(label, len(COLOURS))
        look: Any = {"color": COLOURS[colour], "marker": _MARKERS[turn % len(_MARKERS)], "linewidths": 0}
        x, y = points[labels == label].T
        axes.scatter(x, y, s=16, label=name, **look)
    axes.set(xticks=[], yticks=[], xlabel="t-SNE 1", ylabel="t-SNE 2")
    return perplexity


def separabilities(run: Run, protocol: str, name: str, title: str) -> Iterator[Figure]:
    layers = [stage for stage in stages(run, protocol) if stage != "input"]
    tasks = [
        task
        for task in run.planned("task", protocol=protocol)
        if run.mean("separability_conv", protocol=protocol, task=task) > 0
    ]
    if not tasks:
        return
    drawing, axes = panels(len(tasks), columns=3, size=(3.4, 2.9))
    for panel, task in zip(axes, tasks, strict=True):
        where = {"protocol": protocol, "task": task}
        accuracy = {one: run.mean("accuracy", method=one, **where) for one in analysed(run, protocol, task)}
        for method in accuracy:
            panel.plot(
                layers,
                [run.mean(f"separability_{layer}", method=method, **where) for layer in layers],
                marker="o",
                markersize=4,
                linewidth=3.5 if accuracy[method] == max(accuracy.values()) else 1,
                label=f"{width(run, protocol, method)} wide: {run.cell('accuracy', method=method, **where)}",
            )
        panel.axhline(run.mean("separability_input", **where), color="grey", linestyle=":", label="input")
        panel.set(title=task, xlabel="Layer", ylabel="r_d", ylim=(0, 1.1 * panel.get_ylim()[1]))
        panel.legend(fontsize=8)
    note = (
        "Equation 2, averaged over held-out folds. The legend gives accuracy; the thick line has the highest."
    )
    yield Figure(name, title, drawing, note)


def matrices(run: Run, protocol: str, name: str, title: str) -> Iterator[Figure]:
    """For the first task, one fold's trials against each other: a row a width, a column a layer."""
    task = run.planned("task", protocol=protocol)[0]
    if not (methods := analysed(run, protocol, task)):
        return
    where = {"protocol": protocol, "task": task}
    subject = _subjects(run, where | {"method": methods[-1]})[0]
    job, _ = next(run.results(subject=subject, method=methods[-1], **where))
    where |= {"subject": subject, "fold": job.fold, "seed": job.seed}
    found = {one: result.arrays for one in methods for _, result in run.results(method=one, **where)}
    keys = list(
        dict.fromkeys(key for arrays in found.values() for key in arrays if key.startswith("matrix:"))
    )
    drawing, axes = panels(len(found) * len(keys), columns=len(keys), size=(2.5, 2.1))
    for panel, ((method, arrays), key) in zip(axes, product(found.items(), keys), strict=True):
        if key not in arrays:
            panel.remove()
            continue
        _draw_matrix(panel, arrays[key], arrays["matrix_labels"], arrays["classes"], named=key == keys[0])
        panel.set_title(f"{width(run, protocol, method)} wide, {key.removeprefix('matrix:')}")
    note = "Correlation distance between held-out trials, sorted by class. Each panel has its own scale."
    yield Figure(name, f"{title}: {task}, subject {subject}, fold {job.fold}", drawing, note)


def _draw_matrix(
    axes: Axes, matrix: np.ndarray, labels: np.ndarray, classes: np.ndarray, *, named: bool
) -> None:
    matrix = np.where(
        np.eye(len(matrix)), np.nan, matrix.astype(float)
    )  # a trial against itself says nothing
    axes.figure.colorbar(axes.imshow(matrix, interpolation="nearest"), ax=axes, label="1 − ρ", shrink=0.8)
    axes.set(xticks=[], yticks=[])
    if len(present := np.unique(labels)) <= 12:
        middles = [np.flatnonzero(labels == label).mean() for label in present]
        axes.set_yticks(middles, classes[present] if named else [""] * len(present), fontsize=7)


def _subjects(run: Run, where: dict[str, str]) -> list[str]:
    subjects = run.by_subject("accuracy", **where).index
    return sorted(subjects, key=lambda subject: not (run.manifest.official and subject == _SHOWN_SUBJECT))
