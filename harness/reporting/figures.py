"""The house style, and the figures that every paper draws."""

import math
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import matplotlib
import matplotlib.figure
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator

from ...decoders.fitting import curve_name
from ..results.run import Run
from .tables import Table

# Okabe and Ito's colours, which stay apart under each kind of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")
SUBJECT_ROWS_NOTE = "A dot is a subject, and a bar their mean. The dotted line is chance."


@dataclass(frozen=True)
class Figure:
    name: str  # its files' stem
    title: str  # drawn by the report, which adds the data and the budget
    drawing: matplotlib.figure.Figure
    note: str = ""


def house_style() -> AbstractContextManager:
    """In force while a report is drawn."""
    style: Any = {
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10,
        "font.size": 9,
        "legend.frameon": False,
        "text.parse_math": False,  # a dollar sign in a user's name is no formula
    }
    return matplotlib.rc_context(style)


def panels(
    count: int = 1, *, columns: int = 4, size: tuple[float, float] = (3.0, 2.6), **shared: Any
) -> tuple[matplotlib.figure.Figure, list[Axes]]:
    """A figure with `count` axes in rows, each `size` inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    drawing = matplotlib.figure.Figure(
        (max(size[0] * columns, 6), size[1] * rows + 0.6), layout="constrained"
    )
    axes = list(drawing.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return drawing, axes[:count]


def grouped_bars(axes: Axes, groups: Sequence[str], series: Mapping[str, Sequence[float]]) -> None:
    """One bar a series in each group. A series whose name holds "published" is hatched."""
    width = 0.8 / max(len(series), 1)
    for index, (name, values) in enumerate(series.items()):
        colour = COLOURS[index % len(COLOURS)]
        hatched = {"fill": False, "hatch": "////", "edgecolor": colour}
        look: Any = hatched if "published" in name else {"color": colour}
        axes.bar(np.arange(len(groups)) + (index + 0.5) * width - 0.4, values, width, label=name, **look)
    axes.set_xticks(range(len(groups)), groups)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def subject_rows(axes: Axes, scores: Mapping[str, pd.Series], chance: float) -> None:
    """A row for each method, with a dot for each subject. SUBJECT_ROWS_NOTE explains it."""
    for place, own in enumerate(scores.values()):
        axes.plot(own, [place] * len(own), "o", color=COLOURS[0], alpha=0.5, markersize=5)
        axes.plot(own.mean(), place, "|", color="black", markersize=12, markeredgewidth=2)
    axes.axvline(chance, color="grey", linestyle=":")
    axes.set_yticks(range(len(scores)), list(scores))
    axes.set_ylim(len(scores) - 0.5, -0.5)


def draw_confusion(axes: Axes, run: Run) -> None:
    counts = np.sum(run.arrays("confusion"), axis=0)
    classes = run.arrays("classes")[0].tolist()
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    image = axes.imshow(shares, cmap="Blues", vmin=0, vmax=1 if len(classes) <= 6 else None)
    axes.set(xlabel="Predicted class", ylabel="True class")
    if len(classes) > 6:
        axes.figure.colorbar(image, ax=axes, label="Share of the true class", shrink=0.8)
        return
    axes.set_xticks(range(len(classes)), classes, rotation=35, ha="right")
    axes.set_yticks(range(len(classes)), classes)
    for (row, column), share in np.ndenumerate(shares):
        colour = "white" if share > 0.55 else "black"
        axes.text(column, row, f"{share:.2f}", ha="center", va="center", color=colour, fontsize=8)


def for_each_protocol(
    run: Run, draw: Callable[[Run], Iterable[Table | Figure]], unnamed: str = "paper"
) -> Iterator[Table | Figure]:
    """What `draw` makes of each protocol's jobs, with the protocol added to its file's name and its title."""
    for protocol, part in run.each("protocol").items():
        for item in draw(part):
            stem, dash, rest = item.name.partition("-")
            named = replace(
                item, name=f"{stem}-{protocol}{dash}{rest}", title=f"{item.title}, {protocol} protocol"
            )
            yield item if protocol == unnamed else named


def accuracy_bars(axes: Axes, run: Run, groups: Sequence[str], series: Mapping[str, Sequence[float]]) -> None:
    axes.axhline(run.mean("chance"), color="grey", linestyle=":", label="chance")
    grouped_bars(axes, groups, series)
    axes.set(ylabel="Accuracy", ylim=(0, 1), xlim=(-0.5, len(groups) - 0.5))


def confusion_matrices(
    run: Run, name: str = "confusion", title: str = "Confusion matrices"
) -> Iterator[Figure]:
    """One matrix for each method, summed over its jobs."""
    if methods := {method: part for method, part in run.each("method").items() if part.arrays("confusion")}:
        drawing, axes = panels(len(methods), size=(3.0, 2.9))
        for panel, (method, part) in zip(axes, methods.items(), strict=True):
            draw_confusion(panel, part)
            panel.set_title(textwrap.fill(run.name(method) + part.marks(), 30))
        note = "Each row is shared out over the predictions; all test parts are summed."
        yield Figure(name, title, drawing, note)


def training_curves(
    run: Run, name: str = "curves", title: str = "Training curves", measure: str = "loss"
) -> Iterator[Figure]:
    """One panel for each network, with a pair of lines for each job."""
    networks = [method for method in run.planned("method") if run.arrays(curve_name(measure), method=method)]
    if not networks:
        return
    drawing, axes = panels(len(networks))
    parts = {"training": curve_name(measure), "validation": curve_name(f"validation_{measure}")}
    for panel, method in zip(axes, networks, strict=True):
        for colour, (part, key) in zip(COLOURS, parts.items(), strict=False):
            for index, curve in enumerate(run.arrays(key, method=method)[:30]):
                style = ".-" if len(curve) < 6 else "-"
                label = None if index else part
                epochs = np.arange(len(curve)) + 1
                panel.plot(epochs, curve, style, color=colour, linewidth=0.8, alpha=0.7, label=label)
        panel.set(title=method, xlabel="Epoch", ylabel=measure.capitalize())
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes[0].legend()
    note = "One line for each job (the first 30). Training values are with dropout on."
    yield Figure(name, title, drawing, note)
