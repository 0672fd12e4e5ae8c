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


def width(run: Run) -> int:
    return run.settings()["width"] // run.settings()["narrowing"]


def stages(run: Run) -> list[str]:
    """The input, then the layers that have an r_d."""
    metrics = [name for name in run.scores.metric.unique() if len(run.select(name))]
    found = [name.removeprefix("separability_") for name in metrics if name.startswith("separability_")]
    return sorted(found, key=lambda stage: (stage != "input", natural_key(stage)))


def analysed(run: Run) -> dict[str, Run]:
    """The methods with a finished job that kept its representations, narrowest first."""
    kept = [(method, own) for method, own in run.each("method").items() if own.arrays("matrix_labels")]
    return dict(sorted(kept, key=lambda pair: width(pair[1])))


def embeddings(run: Run) -> Iterator[Figure]:
    """Each fold has a network of its own, so a panel shows one fold."""
    tasks = {task: methods for task, part in run.each("task").items() if (methods := analysed(part))}
    for task in [task for task in tasks if task in _PERPLEXITIES] or list(tasks)[:1]:
        method = "wide-res" if "wide-res" in tasks[task] else list(tasks[task])[-1]
        own = tasks[task][method]
        subjects = _subjects(own)[:4]
        drawing, axes = panels(len(subjects), size=(3.1, 3.2))
        for panel, subject in zip(axes, subjects, strict=True):
            job, result = next(own.results(subject=subject))
            perplexity = _draw_embedding(panel, result.arrays, _PERPLEXITIES.get(task, 30))
            panel.set_title(f"Subject {subject}, fold {job.fold}, perplexity {perplexity:.2g}")
        if len(labels := axes[-1].get_legend_handles_labels()[1]) <= 12:
            axes[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8 if len(labels) > 6 else None)
        title = f"Fig. 2: t-SNE of fc2: {task}, {method}, width {width(own)}"
        note = "A point is a held-out trial, marked by its true class. The axes have no unit."
        yield Figure(f"figure2-{task}", title, drawing, note)


def _draw_embedding(axes: Axes, arrays: dict[str, np.ndarray], perplexity: float) -> float:
    from sklearn.manifold import TSNE
    from threadpoolctl import threadpool_limits

    features = arrays["fc2"]
    labels = arrays["labels"]
    perplexity = min(perplexity, max(1, (len(labels) - 1) / 3))
    points = np.zeros((len(labels), 2))
    if np.ptp(features, axis=0).any():  # t-SNE cannot place trials that are all alike
        with threadpool_limits(1):  # beside a busy core, its threads wait for each other for minutes
            points = TSNE(perplexity=perplexity, random_state=0).fit_transform(features)
    for label, name in enumerate(arrays["classes"]):
        turn, colour = divmod(label, len(COLOURS))
        look: Any = {"color": COLOURS[colour], "marker": _MARKERS[turn % len(_MARKERS)], "linewidths": 0}
        x, y = points[labels == label].T
        axes.scatter(x, y, s=16, label=name, **look)
    axes.set(xticks=[], yticks=[], xlabel="t-SNE 1", ylabel="t-SNE 2")
    return perplexity


def separabilities(run: Run) -> Iterator[Figure]:
    layers = [stage for stage in stages(run) if stage != "input"]
    tasks = {task: part for task, part in run.each("task").items() if part.mean("separability_conv") > 0}
    if not tasks:
        return
    drawing, axes = panels(len(tasks), columns=3, size=(3.4, 2.9))
    for panel, (task, part) in zip(axes, tasks.items(), strict=True):
        accuracies = {own: own.mean("accuracy") for own in analysed(part).values()}
        for own, accuracy in accuracies.items():
            scores = [own.mean(f"separability_{layer}") for layer in layers]
            label = f"{width(own)} wide: {own.cell('accuracy')}"
            thickness = 3.5 if accuracy == max(accuracies.values()) else 1
            panel.plot(layers, scores, marker="o", markersize=4, linewidth=thickness, label=label)
        panel.axhline(part.mean("separability_input"), color="grey", linestyle=":", label="input")
        panel.set(title=task, xlabel="Layer", ylabel="r_d", ylim=(0, 1.1 * panel.get_ylim()[1]))
        panel.legend(fontsize=8)
    note = "Equation 2, averaged over held-out folds. The legend gives accuracy; the thick line has the best."
    yield Figure("figure3", "Fig. 3: separability", drawing, note)


def matrices(run: Run) -> Iterator[Figure]:
    """For the first task, one fold's trials against each other: a row a width, a column a layer."""
    task = run.planned("task")[0]
    if not (networks := list(analysed(run.where(task=task)).values())):
        return
    subject = _subjects(networks[-1])[0]
    job, _ = next(networks[-1].results(subject=subject))
    fold = {"subject": subject, "fold": job.fold, "seed": job.seed}
    found = {own: result.arrays for own in networks for _, result in own.results(**fold)}
    keys = list(
        dict.fromkeys(key for arrays in found.values() for key in arrays if key.startswith("matrix:"))
    )
    drawing, axes = panels(len(found) * len(keys), columns=len(keys), size=(2.5, 2.1))
    for panel, ((own, arrays), key) in zip(axes, product(found.items(), keys), strict=True):
        if key not in arrays:
            panel.remove()
            continue
        _draw_matrix(panel, arrays[key], arrays["matrix_labels"], arrays["classes"], named=key == keys[0])
        panel.set_title(f"{width(own)} wide, {key.removeprefix('matrix:')}")
    note = "Correlation distance between held-out trials, sorted by class. Each panel has its own scale."
    yield Figure(
        "dissimilarity", f"Dissimilarity matrices: {task}, subject {subject}, fold {job.fold}", drawing, note
    )


def _draw_matrix(
    axes: Axes, matrix: np.ndarray, labels: np.ndarray, classes: np.ndarray, *, named: bool
) -> None:
    # A trial against itself says nothing.
    matrix = np.where(np.eye(len(matrix)), np.nan, matrix.astype(float))
    axes.figure.colorbar(axes.imshow(matrix, interpolation="nearest"), ax=axes, label="1 − ρ", shrink=0.8)
    axes.set(xticks=[], yticks=[])
    if len(present := np.unique(labels)) <= 12:
        middles = [np.flatnonzero(labels == label).mean() for label in present]
        axes.set_yticks(middles, classes[present] if named else [""] * len(present), fontsize=7)


def _subjects(run: Run) -> list[str]:
    subjects = run.by_subject("accuracy").index
    return sorted(subjects, key=lambda subject: not (run.manifest.official and subject == _SHOWN_SUBJECT))
