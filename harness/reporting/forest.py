"""The forest plot: each comparison's difference and interval, beside the published effect."""

from collections.abc import Iterator, Sequence

import matplotlib.figure
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..results.findings import LEAK_REASON, UNTESTED, Finding, Judgement, verdict
from ..results.run import LEAK_MARK
from .figures import COLOURS, Figure

POOLED = "pooled"
_COLOURS = {
    "supported": COLOURS[0],
    "contradicted": COLOURS[3],
    "smaller than published": COLOURS[1],
    "inconclusive": "0.35",
    UNTESTED: "0.7",
}
_ROW_INCHES = 0.2


def with_pooled(findings: Sequence[Finding], rows: Sequence[Judgement]) -> list[Judgement]:
    """The rows that have a difference, comparison by comparison; after several data sets comes their mean."""
    by_name = {finding.name: finding for finding in findings}
    groups: dict[tuple, list[Judgement]] = {}
    for row in rows:
        if np.isfinite(row.difference):
            groups.setdefault(_comparison(row), []).append(row)
    order = [(finding.name, *pair[:2]) for finding in findings for pair in finding.pairs]
    ordered = sorted(groups.items(), key=lambda item: order.index(item[0][:3]))
    return [row for key, group in ordered for row in (*group, *_pooled(by_name[key[0]], group))]


def forest_plot(findings: Sequence[Finding], rows: Sequence[Judgement]) -> Iterator[Figure]:
    """Nothing, if no row has a difference."""
    scales: dict[str, list[Judgement]] = {}
    for row in with_pooled(findings, rows):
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
        Line2D([], [], color="0.35", marker="o", label="our difference, with its 95% interval"),
        Line2D([], [], color="black", marker="x", linestyle="", label="the published effect"),
    ]
    drawing.legend(handles=key, loc="outside lower center", ncols=2)
    note = (
        "Each row is one method's score less its rival's, averaged over subjects. An interval that is clear "
        "of zero decides the finding. † marks a split that leaks."
    )
    yield Figure("findings", "Do the findings hold?", drawing, note)


def _comparison(row: Judgement) -> tuple[str, str, str, str]:
    return row.finding, row.method, row.against, row.protocol


def _pooled(finding: Finding, group: list[Judgement]) -> Iterator[Judgement]:
    """Each data set once, by its fullest budget, and weighted by the root of its number of subjects."""
    judged = [row for row in group if row.verdict != UNTESTED]
    table = pd.DataFrame(sorted(judged, key=lambda row: ("full", "shortened", "quick").index(row.budget)))
    if len(judged) > 1 and len(table := table.drop_duplicates("dataset")) > 1:
        weights = np.sqrt(table.reason.str.extract(r"^(\d+) subject")[0].astype(int))
        mean = float(np.average(table.difference, weights=weights))
        half = float(np.linalg.norm(weights * (table.high - table.low) / 2) / weights.sum())
        word = verdict(mean - half, mean + half, judged[0].published, sign=finding.sign, null=finding.null)
        leaks = LEAK_REASON * bool(table.reason.str.contains(LEAK_REASON).any())
        pooled = judged[0]._replace(dataset=POOLED, budget=table.budget.iloc[-1], verdict=word, reason=leaks)
        yield pooled._replace(difference=mean, low=mean - half, high=mean + half, p=np.nan)


def _draw(axes: Axes, statements: dict[str, str], rows: list[Judgement], unit: str) -> None:
    scale, place, previous = rows[0].scale, 0, None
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
        colour, marker = _COLOURS[row.verdict], "D" if row.dataset == POOLED else "o"
        axes.plot([scale * row.low, scale * row.high], [place] * 2, color=colour)
        axes.plot(scale * row.difference, place, marker, color=colour, markersize=5)
        axes.plot(scale * row.published, place, "x", color="black", markersize=5)
        protocol = row.protocol + LEAK_MARK * row.leaks
        if previous is None or _comparison(previous) != _comparison(row):
            names[place] = f"{row.method} − {row.against}, {protocol}"
        verdicts[place] = f"{row.dataset}, {row.budget}: {row.verdict}"
        place, previous = place + 1, row
    axes.axvline(0, color="black", linewidth=0.8, zorder=0)
    axes.set(xlabel=f"Difference, in {unit}", ylim=(place - 0.4, -0.7))
    axes.set_yticks(list(names), list(names.values()), fontsize=8)
    right = axes.secondary_yaxis("right")
    right.set_yticks(list(verdicts), list(verdicts.values()), fontsize=8)
    for side in (axes, right):
        side.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    right.spines["right"].set_visible(False)
