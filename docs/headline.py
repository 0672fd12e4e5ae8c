"""The README's picture: the published numbers that we checked, and each paper's primary comparison."""

from collections.abc import Sequence
from typing import NamedTuple

import matplotlib.figure
from matplotlib.axes import Axes

from eegrepro.harness.reporting.figures import COLOURS, Figure
from eegrepro.harness.results.judging import UNTESTED, Judgement


class Score(NamedTuple):
    name: str
    value: float
    bounds: tuple[float, float] | None = None


def headline(scores: Sequence[Score], chance: float, primaries: Sequence[Judgement]) -> Figure:
    drawing = matplotlib.figure.Figure(
        (8.5, 1.6 + 0.4 * (len(scores) + len(primaries))), layout="constrained"
    )
    upper, lower = drawing.subplots(2, height_ratios=[len(scores), 1.25 * len(primaries)])
    _numbers(upper, scores, chance)
    _comparisons(lower, primaries)
    return Figure("headline", "What we found", drawing)


def _numbers(axes: Axes, scores: Sequence[Score], chance: float) -> None:
    for place, score in enumerate(scores):
        colour = "0.6" if "published" in score.name else COLOURS[0] if score.bounds else COLOURS[1]
        axes.barh(place, 100 * score.value, color=colour, height=0.65)
        axes.text(1, place, f"{score.value:.1%}", va="center", color="white", weight="bold")
        if score.bounds:
            axes.plot([100 * bound for bound in score.bounds], [place] * 2, color="black")
    axes.axvline(100 * chance, color="black", linestyle=":")
    axes.set_yticks(range(len(scores)), [score.name for score in scores])
    axes.set(
        xlim=(0, 100), ylim=(len(scores) - 0.5, -0.5), xlabel="Accuracy in percent; the dotted line is chance"
    )
    axes.set_title("Paper 3's number for subject 5 is reached, but also with shuffled labels", loc="left")


def _comparisons(axes: Axes, rows: Sequence[Judgement]) -> None:
    for place, row in enumerate(rows):
        colour = "0.6" if row.verdict == UNTESTED else COLOURS[0]
        axes.plot([100 * row.low, 100 * row.high], [place] * 2, color=colour, linewidth=2)
        axes.plot(100 * row.difference, place, "o", color=colour)
    axes.axvline(0, color="black", linewidth=0.8)
    names = [f"Paper {row.finding[0]}: {row.method} − {row.against}" for row in rows]
    axes.set_yticks(range(len(rows)), names)
    words = ["no verdict" if row.verdict == UNTESTED else row.verdict for row in rows]
    notes = [f"{word}\n{row.dataset}, {row.budget} budget" for word, row in zip(words, rows, strict=True)]
    axes.secondary_yaxis("right").set_yticks(range(len(rows)), notes, fontsize=8)
    axes.set(
        ylim=(len(rows) - 0.5, -0.5),
        xlabel="Difference in points, with its 95% interval; each paper claims a gain",
    )
    axes.set_title("Each paper's primary comparison", loc="left")
