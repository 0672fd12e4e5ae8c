"""The house style, and the figures that every paper draws."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import matplotlib
import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator

from ..results.run import Run

# Okabe and Ito's colours, which stay apart under each kind of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")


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
        look: Any = (
            {"fill": False, "hatch": "////", "edgecolor": colour}
            if "published" in name
            else {"color": colour}
        )
        axes.bar(np.arange(len(groups)) + (index + 0.5) * width - 0.4, values, width, label=name, **look)
    axes.set_xticks(range(len(groups)), groups)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def draw_confusion(axes: Axes, counts: np.ndarray, classes: Sequence[str]) -> None:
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


def protocol_titles(run: Run) -> Iterator[tuple[str, str, str]]:
    """Each protocol, with what it adds to a file's name and to a title; the paper's own adds nothing."""
    for protocol in run.planned("protocol"):
        yield (
            (protocol, "", "")
            if protocol == "paper"
            else (protocol, f"-{protocol}", f", {protocol} protocol")
        )


def diagnostics(run: Run, stem: str, suffix: str, **where: Any) -> Iterator[Figure]:
    yield from confusion_matrices(run, f"confusion{stem}", f"Confusion matrices{suffix}", **where)
    yield from training_curves(run, f"curves{stem}", f"Training curves{suffix}", **where)


def confusion_matrices(run: Run, name: str, title: str, **where: Any) -> Iterator[Figure]:
    """One matrix for each method, summed over its jobs."""
    found = _by_method(run, "confusion", where)
    if not found:
        return
    drawing, axes = panels(len(found), size=(3.0, 2.9))
    for panel, (method, results) in zip(axes, found.items(), strict=True):
        draw_confusion(
            panel, np.sum([one["confusion"] for one in results], axis=0), results[0]["classes"].tolist()
        )
        panel.set_title(method + run.marks(**where | {"method": method}))
    yield Figure(
        name, title, drawing, "Each row is shared out over the predictions; all test parts are summed."
    )


def training_curves(
    run: Run, name: str, title: str, *, measure: str = "loss", **where: Any
) -> Iterator[Figure]:
    """One panel for each network, with a pair of lines for each job."""
    found = _by_method(run, f"curve:{measure}", where)
    if not found:
        return
    drawing, axes = panels(len(found))
    parts = {"training": f"curve:{measure}", "validation": f"curve:validation_{measure}"}
    for panel, (method, results) in zip(axes, found.items(), strict=True):
        for colour, (part, key) in zip(COLOURS, parts.items(), strict=False):
            for index, curve in enumerate(one[key] for one in results[:30] if key in one):
                look: Any = {
                    "color": colour,
                    "linewidth": 0.8,
                    "alpha": 0.7,
                    "marker": "." if len(curve) < 6 else "",
                }
                panel.plot(np.arange(len(curve)) + 1, curve, label=None if index else part, **look)
        panel.set(title=method, xlabel="Epoch", ylabel=measure.capitalize())
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes[0].legend()
    yield Figure(
        name, title, drawing, "One line for each job (the first 30). Training values are with dropout on."
    )


def _by_method(run: Run, array: str, where: dict[str, Any]) -> dict[str, list[dict[str, np.ndarray]]]:
    found: dict[str, list[dict[str, np.ndarray]]] = {}
    for job, result in run.results(**where):
        if array in result.arrays:
            small = {
                k: v for k, v in result.arrays.items() if k.startswith(("curve:", "confusion", "classes"))
            }
            found.setdefault(job.method, []).append(small)
    return found
