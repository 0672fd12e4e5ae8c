"""Paper 2's tables and figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...decoders.networks.lengths import scaled
from ...harness.reporting.figures import (
    Figure,
    diagnostics,
    grouped_bars,
    panels,
    protocol_titles,
)
from ...harness.reporting.tables import Table
from ...harness.results.run import NOT_RUN, Run, number
from . import published
from .intervals import DRAWS, bootstrap_auc

REFERENCE = "xdawn"
_PRIVATE = "The published values are of the paper's private recordings, not of this data."
_ERP_PANELS = 16


def tables_and_figures(run: Run) -> Iterator[Table | Figure]:
    yield _against_reference(run)
    for protocol, stem, suffix in protocol_titles(run):
        for name, title, table, figure in (
            ("figure3", "Fig. 3: accuracy by condition", _condition_table, _condition_figure),
            ("figure4", "Fig. 4: accuracy by model and subject", _model_table, _model_figure),
        ):
            yield table(run, protocol, name + stem, title + suffix)
            yield figure(run, protocol, name + stem, title + suffix)
        yield from diagnostics(run, stem, suffix, protocol=protocol)
    yield from _architecture(run)
    yield _settings(run, "table2", "Table 2: EEGNet's settings", "eegnet", "eegnet-default")
    yield _settings(run, "table3", "Table 3: CN-EEGNet's settings", "cn-eegnet")
    yield from _responses(run)


def _against_reference(run: Run) -> Table:
    def parts(**where: Any) -> dict:
        return {
            (job.subject, job.condition, job.seed): (result.arrays["labels"], result.arrays["probabilities"])
            for job, result in run.results(**where)
        }

    def bounds(draws: np.ndarray) -> str:
        return " to ".join(map(number, np.quantile(draws, (0.025, 0.975))))

    rows = []
    for protocol in run.planned("protocol"):
        tested = {method: parts(protocol=protocol, method=method) for method in run.planned("method")}
        draws = {method: bootstrap_auc(found) for method, found in tested.items() if found}
        for method in draws:
            where: dict[str, Any] = {"protocol": protocol, "method": method}
            gap = [NOT_RUN, NOT_RUN]
            if method != REFERENCE and tested[method].keys() == tested.get(REFERENCE, {}).keys():
                lead = run.mean("auc", **where) - run.mean("auc", protocol=protocol, method=REFERENCE)
                gap = [f"{lead:+.3f}", bounds(draws[method] - draws[REFERENCE])]
            scores = [run.cell("accuracy", **where), run.cell("auc", **where), bounds(draws[method])]
            rows.append([method, protocol, *scores, *gap])
    header = [
        "Method",
        "Protocol",
        "Accuracy",
        "AUC",
        "95% interval",
        f"AUC over {REFERENCE}",
        "Its 95% interval",
    ]
    note = (
        f"Means over subjects. Intervals come from {DRAWS} redrawings of each test part, paired between "
        "methods. They take the subjects and the trained models as given, and the test trials as independent."
    )
    return Table("auc", "Every method against the classical reference", header, rows, note)


def _published(score: published.Score | None) -> str:
    return " ± ".join(number(value, percent=True) for value in score) if score else NOT_RUN


def _conditions(run: Run, protocol: str) -> list[str]:
    """The paper's conditions, then any others that the data has."""
    return list(
        dict.fromkeys([*published.BY_CONDITION["eegnet"], *run.planned("condition", protocol=protocol)])
    )


def _condition_table(run: Run, protocol: str, name: str, title: str) -> Table:
    conditions = _conditions(run, protocol)
    rows = []
    for method in dict.fromkeys([*published.BY_CONDITION, *run.planned("method")]):
        where: dict[str, Any] = {"protocol": protocol, "method": method, "percent": True, "spread": True}
        cells = [run.cell("accuracy", condition=one, **where) for one in conditions]
        rows.append([method, *cells, run.cell("accuracy", **where | {"spread": False})])
        if scores := published.BY_CONDITION.get(method):
            mean = number(float(np.mean([score.mean for score in scores.values()])), percent=True)
            stated = number(published.BY_MODEL[method].mean, percent=True)
            cells = [_published(scores.get(one)) for one in conditions]
            rows.append(
                [f"{method}, published", *cells, mean if mean == stated else f"{mean} (stated: {stated})"]
            )
    header = ["Method", *(one or "no condition" for one in conditions), "Mean"]
    return Table(name, title, header, rows, f"Percent: mean ± standard deviation over subjects. {_PRIVATE}")


def _condition_figure(run: Run, protocol: str, name: str, title: str) -> Figure:
    conditions = _conditions(run, protocol)
    drawing, axes = panels(2, columns=1, size=(max(8, 1.2 * len(conditions) + 2), 2.6))
    for panel, letter, (method, scores) in zip(axes, "AB", published.BY_CONDITION.items(), strict=True):
        where = {"protocol": protocol, "method": method}
        series = {
            "ours" + run.marks(**where): [run.mean("accuracy", condition=one, **where) for one in conditions],
            "published": [scores[one].mean if one in scores else np.nan for one in conditions],
        }
        _accuracy_bars(run, panel, [one or "no condition" for one in conditions], series)
        panel.set_title(f"{letter}: {method}" + ("" if run.planned("method", **where) else " (not run)"))
    return Figure(name, title, drawing, f"Means over subjects. {_PRIVATE}")


def _model_table(run: Run, protocol: str, name: str, title: str) -> Table:
    methods = list(dict.fromkeys([*published.BY_MODEL, *run.planned("method")]))

    def cells(**where: Any) -> list[str]:
        return [run.cell("accuracy", percent=True, protocol=protocol, method=one, **where) for one in methods]

    rows = [[subject, *cells(subject=subject)] for subject in run.planned("subject", protocol=protocol)]
    rows.append(["Mean", *cells(spread=True)])
    rows.append(["Published", *(_published(published.BY_MODEL.get(method)) for method in methods)])
    note = f"Percent, averaged over conditions; ± is the standard deviation over subjects. {_PRIVATE}"
    return Table(name, title, ["Subject", *methods], rows, note)


def _model_figure(run: Run, protocol: str, name: str, title: str) -> Figure:
    subjects, methods = run.planned("subject", protocol=protocol), run.planned("method", protocol=protocol)
    series = {}
    for method in methods:
        means = run.by_subject("accuracy", protocol=protocol, method=method)
        stated = published.BY_MODEL[method].mean if method in published.BY_MODEL else np.nan
        label = method + run.marks(protocol=protocol, method=method)
        series[label] = [*means.reindex(subjects), means.mean(), stated]
    drawing, (axes,) = panels(size=(min(max(8, 0.9 * len(subjects) + 4), 24), 3.2))
    _accuracy_bars(run, axes, [*subjects, "Mean", "Published mean"], series)
    axes.axvspan(len(subjects) + 0.5, len(subjects) + 1.5, color="0.92", zorder=0)
    axes.set_xlabel("Subject")
    return Figure(name, title, drawing, f"The paper prints no number for a single subject. {_PRIVATE}")


def _accuracy_bars(run: Run, axes: Any, groups: list[str], series: dict[str, Any]) -> None:
    axes.axhline(run.mean("chance"), color="grey", linestyle=":", label="chance")
    grouped_bars(axes, groups, series)
    axes.set(ylabel="Accuracy", ylim=(0, 1), xlim=(-0.5, len(groups) - 0.5))


def _settings(run: Run, name: str, title: str, optimised: str, default: str = "") -> Table:
    rows = []
    for kind, values, method in (
        ("Default", published.DEFAULT, default),
        ("Optimised", published.OPTIMISED[optimised], optimised),
    ):
        rows.append([f"{kind}, published", *map(str, values)])
        if used := run.settings(method):
            rows.append([f"Ours ({method})", *(str(used[setting]) for setting in published.SETTINGS)])
    return Table(
        name, title, ["", "F1", "F2", "D", "Dropout", "Kernel length", "Norm rate", "Optimiser"], rows
    )


def _architecture(run: Run) -> Iterator[Table]:
    """Weight counts are those of a trained model."""
    result = next((result for _, result in run.results(method="cn-eegnet")), None)
    used = run.settings("cn-eegnet")
    if result is None or used["network"] != "cn-eegnet":
        return
    channels, samples, classes = map(int, result.arrays["shape"][:3])
    taps, pool = (
        scaled(used[name], result.arrays["shape"][3], 128) for name in ("kernel_length", "first_pool")
    )
    f1, f2, maps, short = used["f1"], used["f2"], used["f1"] * used["depth"], samples // pool
    activation = used["activation"].capitalize()
    layers = [  # name, size, the output as published and as built, arrays of weights
        ("Input", "", "1, C, T", (1, channels, samples), 0),
        ("Convolution", f"1 × {taps}", "F1, C, T", (f1, channels, samples), 1),
        (f"Batch norm, {activation}", "", "F1, C, T", (f1, channels, samples), 2),
        ("Depthwise convolution", f"{channels} × 1", "D·F1, 1, T", (maps, 1, samples), 1),
        (f"Batch norm, {activation}", "", "D·F1, 1, T", (maps, 1, samples), 2),
        ("Average pooling", f"1 × {pool}", "D·F1, 1, T/4", (maps, 1, short), 0),
        ("Separable convolution", "1 × 16", "F2, C, T/4", (f2, 1, short), 2),
        ("Spatial dropout", "", "F2, C, T/4", (f2, 1, short), 0),
        ("Separable convolution", "1 × 16", "F2, C, T/4", (f2, 1, short), 2),
        (f"Batch norm, {activation}", "", "F2, C, T/4", (f2, 1, short), 2),
        ("Average pooling", "1 × 8", "F2, 1, T/32", (f2, 1, short // 8), 0),
        ("Flatten", "", "F2·T/32", (f2 * (short // 8),), 0),
        ("Dense, softmax", "", "N", (classes,), 2),
    ]
    weights = np.split(result.arrays["weights"], np.cumsum([layer[-1] for layer in layers])[:-1])
    rows = [
        [name, size, stated, ", ".join(map(str, built)), f"{own.sum():,}"]
        for (name, size, stated, built, _), own in zip(layers, weights, strict=True)
    ]
    rows.append(["All", "", "", "", f"{result.arrays['weights'].sum():,}"])
    note = "The paper's second block lists C rows, but the depthwise convolution has left only one."
    header = ["Layer", "Size", "Output, published", "Output, ours", "Trainable weights"]
    yield Table("table1", "Table 1: CN-EEGNet's architecture", header, rows, note)


def _responses(run: Run) -> Iterator[Figure]:
    found = [
        (subject, condition, survey, index)
        for subject, survey in run.surveys().items()
        for index, condition in enumerate(survey["conditions"].tolist())
    ][:_ERP_PANELS]
    if not found:
        return
    drawing, axes = panels(len(found), size=(3.0, 2.4))
    for panel, (subject, condition, survey, index) in zip(axes, found, strict=True):
        times = survey["times"]
        for name, mean, error in zip(
            survey["classes"], survey["means"][index], survey["errors"][index], strict=True
        ):
            panel.plot(times, mean, label=name, linewidth=1.2)
            panel.fill_between(times, mean - error, mean + error, alpha=0.25, linewidth=0)
        title = ", ".join(filter(None, [f"Subject {subject}", condition]))
        panel.set(title=title, xlabel="Time after the stimulus (s)", ylabel=f"{survey['channel']} (µV)")
    axes[0].legend()
    note = (
        "Mean ± standard error over all trials, before any ICA: at Pz, or else at the channel where the "
        f"classes differ most surely. At most {_ERP_PANELS} panels are drawn."
    )
    yield Figure("erp", "Responses to each class", drawing, note)
