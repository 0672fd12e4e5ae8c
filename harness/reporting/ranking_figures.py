"""The pictures of `compare`, for one protocol."""

from collections.abc import Sequence

import matplotlib.figure
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from ..results.differences import subject_scores
from ..results.ranking import Match, Standing, chance, reliability
from ..results.run import Run
from .figures import COLOURS, SUBJECT_ROWS_NOTE, Figure, panels, subject_rows

METRIC_NAMES = {"balanced_accuracy": "balanced accuracy", "auc": "AUC"}
_MARKERS = "osD^v"


def subject_dots(run: Run, metric: str, ranked: Sequence[Standing], labels: dict[str, str]) -> Figure:
    drawing, axes = _rows([labels[one.method] for one in ranked], METRIC_NAMES[metric])
    scores = {labels[one.method]: subject_scores(run.where(method=one.method), metric) for one in ranked}
    subject_rows(axes, scores, chance(run, metric))
    return Figure("subjects", "Each method, subject by subject", drawing, SUBJECT_ROWS_NOTE)


def paired_differences(pairs: Sequence[Match], labels: dict[str, str]) -> Figure:
    names = [f"{labels[pair.method]} − {labels[pair.against]}" for pair in pairs]
    drawing, axes = _rows(names, f"difference in {METRIC_NAMES[pairs[0].metric]}")
    for place, pair in enumerate(pairs):
        colour = COLOURS[0] if pair.apart else "0.45"
        axes.plot([pair.low, pair.high], [place] * 2, color=colour)
        axes.plot(pair.difference, place, "o", color=colour)
    axes.axvline(0, color="black", linewidth=0.8)
    note = (
        "Each line is the interval of a difference on the same test trials, widened for the number of pairs. "
        "Grey ones include zero. A dot without a line allows no claim."
    )
    return Figure("differences", "The winner against each of the others", drawing, note)


def score_against_time(metric: str, ranked: Sequence[Standing], labels: dict[str, str]) -> Figure:
    drawing, (axes,) = panels(size=(7, 2.8))
    for number, one in enumerate(ranked):
        axes.plot(one.seconds, one.score, linestyle="", label=labels[one.method], **_look(number))
    seconds = [one.seconds for one in ranked]
    axes.set(xscale="log", xlim=(min(seconds) / 3, max(seconds) * 3), ylabel=METRIC_NAMES[metric])
    axes.set_xlabel("seconds for one fit, on one core")
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 3)), minor_formatter=NullFormatter())
    axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(y=0.15)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return Figure("time", "Score against training time", drawing, "Higher and further left is better.")


def reliability_plot(run: Run, ranked: Sequence[Standing], labels: dict[str, str]) -> Figure:
    drawing, (axes,) = panels(size=(7, 3.6))
    axes.plot([0, 1], [0, 1], color="grey", linestyle=":")
    for number, one in enumerate(ranked):
        axes.plot(*reliability(run.where(method=one.method)), label=labels[one.method], **_look(number))
    axes.set(xlabel="stated probability", ylabel="share that came true", aspect="equal")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    note = (
        "On the dotted line, a probability means what it says; below it, the method is too sure. With two "
        "classes the probability is that of the rarer one, and with more, that of the likeliest."
    )
    return Figure("reliability", "Stated probabilities against outcomes", drawing, note)


def _rows(names: Sequence[str], measure: str) -> tuple[matplotlib.figure.Figure, Axes]:
    drawing, (axes,) = panels(size=(7, 0.3 * len(names) + 0.9))
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel=measure, ylim=(len(names) - 0.5, -0.5))
    return drawing, axes


def _look(number: int) -> dict:
    return {
        "color": COLOURS[number % len(COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "markersize": 5,
    }
