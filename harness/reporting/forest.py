"""The forest plot: each comparison's difference and interval, beside the published effect."""

from collections.abc import Iterator, Sequence

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..results.findings import Finding
from ..results.judging import UNTESTED, Judgement
from ..results.run import LEAK_MARK
from .figures import COLOURS, Figure

_COLOURS = {
    "supported": COLOURS[0],
    "contradicted": COLOURS[3],
    "smaller than published": COLOURS[1],
    "negligible": COLOURS[2],
    "inconclusive": "0.35",
    UNTESTED: "0.7",
}
_ROW_INCHES = 0.2


def measured(findings: Sequence[Finding], rows: Sequence[Judgement]) -> list[Judgement]:
    """The rows that have a difference, comparison by comparison."""
    order = [(finding.name, pair.method, pair.against) for finding in findings for pair in finding.pairs]
    kept = [row for row in rows if np.isfinite(row.difference)]
    return sorted(kept, key=lambda row: (order.index(_comparison(row)[:3]), row.protocol))


def forest_plot(findings: Sequence[Finding], rows: Sequence[Judgement]) -> Iterator[Figure]:
    """Nothing, if no row has a difference."""
    scales: dict[str, list[Judgement]] = {}
    for row in measured(findings, rows):
        scales.setdefault(row.unit, []).append(row)
    if not scales:
        return
    heights = [len(own) + len({row.finding for row in own}) + 1 for own in scales.values()]
    size = (9.5, _ROW_INCHES * sum(heights) + 0.6 * len(scales) + 0.9)
    drawing = matplotlib.figure.Figure(size, layout="constrained")
    panels = drawing.subplots(len(scales), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (unit, own) in zip(panels, scales.items(), strict=True):
        _draw(axes, {finding.name: finding.statement for finding in findings}, own, unit)
    key = [
        Line2D([], [], color="0.35", marker="o", label="our difference, with its interval"),
        Line2D([], [], color="0.35", marker="D", label="the primary comparison"),
        Line2D([], [], color="black", marker="x", linestyle="", label="published, on the paper's data"),
    ]
    drawing.legend(handles=key, loc="outside lower center", ncols=3)
    note = (
        "Each row is one method's score less its rival's, averaged over subjects. The primary comparison has "
        "a 95% interval, and the others share another 5%. A pale row is an estimate without a verdict."
    )
    yield Figure("findings", "Do the findings hold?", drawing, note)


def _comparison(row: Judgement) -> tuple[str, str, str, str]:
    return row.finding, row.method, row.against, row.protocol


def _draw(axes: Axes, statements: dict[str, str], rows: list[Judgement], unit: str) -> None:
    scale = rows[0].scale
    place = 0
    previous = None
    names: dict[int, str] = {}
    verdicts: dict[int, str] = {}
    for row in rows:
        if previous is None or row.finding != previous.finding:
            heading = f"{row.finding}: {statements[row.finding]}"
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.text(
                0.005,
                place,
                heading,
                transform=axes.get_yaxis_transform(),
                va="center",
                weight="bold",
                bbox=box,
            )
            place += 1
        colour = _COLOURS[row.verdict]
        marker = "D" if row.primary else "o"
        axes.plot([scale * row.low, scale * row.high], [place] * 2, color=colour)
        axes.plot(scale * row.difference, place, marker, color=colour, markersize=5)
        axes.plot(scale * row.published, place, "x", color="black", markersize=5)
        protocol = row.protocol + LEAK_MARK if row.leaks else row.protocol
        if previous is None or _comparison(previous) != _comparison(row):
            names[place] = f"{row.comparison}, {protocol}"
        verdicts[place] = f"{row.dataset}, {row.budget}: {row.verdict}"
        place = place + 1
        previous = row
    axes.axvline(0, color="black", linewidth=0.8, zorder=0)
    axes.set(xlabel=f"Difference, in {unit}", ylim=(place - 0.4, -0.7))
    axes.set_yticks(list(names), list(names.values()), fontsize=8)
    right = axes.secondary_yaxis("right")
    right.set_yticks(list(verdicts), list(verdicts.values()), fontsize=8)
    for side in (axes, right):
        side.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    right.spines["right"].set_visible(False)
