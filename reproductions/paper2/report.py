"""Paper 2's tables and figures."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...decoders.networks.lengths import scaled
from ...harness.reporting import figures
from ...harness.reporting.figures import Figure, accuracy_bars, panels
from ...harness.reporting.tables import Table
from ...harness.results.run import NOT_RUN, Run, number
from . import published
from .intervals import DRAWS, bootstrap_auc

REFERENCE = "xdawn"
_PRIVATE = "The paper's values, in comparison.csv, are of its private recordings."
_ERP_PANELS = 16
_FIGURE_3 = "figure3", "Fig. 3: accuracy by condition"
_FIGURE_4 = "figure4", "Fig. 4: accuracy by model and subject"


def tables_and_figures(run: Run) -> Iterator[Table | Figure]:
    yield _against_reference(run)
    yield from figures.for_each_protocol(run, _of_a_protocol)
    yield from _architecture(run)
    yield _settings(run, "table2", "Table 2: EEGNet's settings", "eegnet", "eegnet-default")
    yield _settings(run, "table3", "Table 3: CN-EEGNet's settings", "cn-eegnet")
    yield from _responses(run)


def _of_a_protocol(run: Run) -> Iterator[Table | Figure]:
    conditions = run.planned("condition")
    yield from (draw(run, conditions) for draw in (_condition_table, _condition_figure))
    yield from (_model_table(run), _model_figure(run))
    yield from figures.confusion_matrices(run)
    yield from figures.training_curves(run)


def _against_reference(run: Run) -> Table:
    def bounds(draws: np.ndarray) -> str:
        return " to ".join(map(number, np.quantile(draws, (0.025, 0.975))))

    rows = []
    for protocol, part in run.each("protocol").items():
        tested: dict[str, dict] = {}
        for job, result in part.results():
            outcome = result.arrays["labels"], result.arrays["probabilities"]
            tested.setdefault(job.method, {})[job.subject, job.condition, job.seed] = outcome
        draws = {method: bootstrap_auc(found) for method, found in tested.items()}
        for method in draws:
            gap = [NOT_RUN, NOT_RUN]
            if method != REFERENCE and tested[method].keys() == tested.get(REFERENCE, {}).keys():
                lead = part.mean("auc", method=method) - part.mean("auc", method=REFERENCE)
                gap = [f"{lead:+.3f}", bounds(draws[method] - draws[REFERENCE])]
            scores = [part.cell(metric, method=method) for metric in ("accuracy", "auc")]
            rows.append([method, protocol, *scores, bounds(draws[method]), *gap])
    header = ["Method", "Protocol", "Accuracy", "AUC", "95% interval"]
    header += [f"AUC over {REFERENCE}", "Its 95% interval"]
    note = (
        f"Means over subjects. Intervals come from {DRAWS} redrawings of each test part, paired between "
        "methods. They take the subjects and the trained models as given, and the test trials as "
        "independent, so they decide no claim."
    )
    return Table("auc", "Every method against the classical reference", header, rows, note)


def _condition_table(run: Run, conditions: list[str]) -> Table:
    rows = []
    for method in run.planned("method"):
        cell = partial(run.cell, "accuracy", percent=True, method=method)
        rows.append([method, *(cell(condition=one, spread=True) for one in conditions), cell()])
    header = ["Method", *(one or "no condition" for one in conditions), "Mean"]
    return Table(*_FIGURE_3, header, rows, f"Percent: mean ± standard deviation over subjects. {_PRIVATE}")


def _condition_figure(run: Run, conditions: list[str]) -> Figure:
    drawing, (axes,) = panels(size=(max(8, 1.2 * len(conditions) + 2), 3.2))
    series = {}
    for method, own in run.each("method").items():
        series[method + own.marks()] = [own.mean("accuracy", condition=one) for one in conditions]
    accuracy_bars(axes, run, [one or "no condition" for one in conditions], series)
    return Figure(*_FIGURE_3, drawing, f"Means over subjects. {_PRIVATE}")


def _model_table(run: Run) -> Table:
    methods = run.planned("method")
    cell = partial(run.cell, "accuracy", percent=True)
    rows = [[name, *(cell(method=one, subject=name) for one in methods)] for name in run.planned("subject")]
    rows.append(["Mean", *(cell(method=one, spread=True) for one in methods)])
    note = f"Percent, averaged over conditions; ± is the standard deviation over subjects. {_PRIVATE}"
    return Table(*_FIGURE_4, ["Subject", *methods], rows, note)


def _model_figure(run: Run) -> Figure:
    subjects = run.planned("subject")
    series = {}
    for method, own in run.each("method").items():
        means = own.by_subject("accuracy")
        series[method + own.marks()] = [*means.reindex(subjects), means.mean()]
    drawing, (axes,) = panels(size=(min(max(8, 0.9 * len(subjects) + 4), 24), 3.2))
    accuracy_bars(axes, run, [*subjects, "Mean"], series)
    axes.set_xlabel("Subject")
    return Figure(*_FIGURE_4, drawing, _PRIVATE)


def _settings(run: Run, name: str, title: str, optimised: str, default: str = "") -> Table:
    rows = []
    for kind, values, method in (
        ("Default", published.DEFAULT, default),
        ("Optimised", published.OPTIMISED[optimised], optimised),
    ):
        rows.append([f"{kind}, published", *map(str, values)])
        if used := run.settings(method=method):
            rows.append([f"Ours ({method})", *(str(used[setting]) for setting in published.SETTINGS)])
    header = ["", "F1", "F2", "D", "Dropout", "Kernel length", "Norm rate", "Optimiser"]
    return Table(name, title, header, rows)


def _architecture(run: Run) -> Iterator[Table]:
    """Weight counts are those of a trained model."""
    result = next((result for _, result in run.results(method="cn-eegnet")), None)
    used = run.settings(method="cn-eegnet")
    if result is None or used["network"] != "cn-eegnet":
        return
    channels, samples, classes = map(int, result.arrays["shape"][:3])
    taps, pool = (
        scaled(used[name], result.arrays["shape"][3], 128) for name in ("kernel_length", "first_pool")
    )
    f1 = used["f1"]
    f2 = used["f2"]
    maps = used["f1"] * used["depth"]
    short = samples // pool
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
