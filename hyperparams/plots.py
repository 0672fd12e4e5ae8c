"""How a search went, and what each setting did."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, NullFormatter

from ..decoders.space import Choice, LogUniform, Space
from ..harness.reporting.figures import COLOURS, Figure, panels
from .history import Trial

_MOST_OPTIONS = 12  # of more, only those that were tried are shown
_ORIGINS: dict[str, Any] = {
    "paper": {"label": "trial 0", "color": COLOURS[6], "marker": "D", "zorder": 3},
    "random": {"label": "random start", "color": COLOURS[5], "alpha": 0.8},
    "tpe": {"label": "led by TPE", "color": COLOURS[0], "alpha": 0.8},
}


def best_so_far(space: Space, trials: Sequence[Trial], winner: Trial) -> Figure:
    drawing, (axes,) = panels(size=(7.5, 3.4))
    scores = np.array([trial.score for trial in trials], float)
    best = (np.fmin if space.objective == "loss" else np.fmax).accumulate(scores)
    axes.step(range(len(trials)), best, where="post", color=COLOURS[2], label="best so far")
    _scatter(axes, space, trials, winner, lambda trial: trial.number)
    axes.set(xlabel="Trial", ylabel=_score_name(space))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return Figure("best_so_far", "The best score so far", drawing)


def effects(space: Space, trials: Sequence[Trial], winner: Trial) -> Figure:
    drawing, axes = panels(len(space.ranges), sharey=True)
    for panel, name in zip(axes, space.ranges, strict=True):
        _effect(panel, space, name, [trial for trial in trials if name in trial.values], winner)
    for panel in axes[::4]:
        panel.set_ylabel(_score_name(space))
    legend = {name: mark for one in axes for mark, name in zip(*one.get_legend_handles_labels(), strict=True)}
    drawing.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=len(legend))
    return Figure("effects", "Each setting against the score; the others vary too", drawing)


def _effect(axes: Axes, space: Space, name: str, trials: Sequence[Trial], winner: Trial) -> None:
    span = space.ranges[name]
    values = [trial.values[name] for trial in trials]
    axes.set_xlabel(name)
    if not isinstance(span, Choice) and not all(isinstance(value, int | float) for value in values):
        span = Choice(())  # an own model's default may be None
    if isinstance(span, Choice):
        listed = span.options if len(span.options) <= _MOST_OPTIONS else ()
        options = list(dict.fromkeys(map(str, [*listed, *values])))
        _scatter(axes, space, trials, winner, lambda trial: options.index(str(trial.values[name])))
        crowded = sum(len(str(option)) + 2 for option in options) > 32
        axes.set_xticks(
            range(len(options)), [textwrap.shorten(one, 24) for one in options], rotation=45 if crowded else 0
        )
        axes.set_xlim(-0.5, len(options) - 0.5)
        return
    if isinstance(span, LogUniform) and min(values, default=span.low) > 0:
        axes.set_xscale("log")
        _label_plainly(axes.xaxis, minor=span.high < 10 * span.low)
    elif isinstance(span, LogUniform):  # the paper's value is 0
        axes.set_xscale("symlog", linthresh=span.low)
        _label_plainly(axes.xaxis)
    _scatter(axes, space, trials, winner, lambda trial: trial.values[name])


def _scatter(
    axes: Axes, space: Space, trials: Sequence[Trial], winner: Trial, place: Callable[[Trial], float]
) -> None:
    for origin, look in _ORIGINS.items():
        if scored := [trial for trial in trials if trial.origin == origin and trial.score is not None]:
            heights = np.array([trial.score for trial in scored])
            axes.scatter([place(trial) for trial in scored], heights, 18, **look)
    if winner in trials and winner.score is not None:
        axes.scatter(place(winner), winner.score, 110, COLOURS[1], marker="*", label="winner", zorder=4)
    if failed := [place(trial) for trial in trials if trial.failure]:
        edge = [0.98 if space.objective == "loss" else 0.02] * len(failed)  # the worse one
        axes.plot(failed, edge, "x", color=COLOURS[3], label="failed", transform=axes.get_xaxis_transform())
    scores = [trial.score for trial in trials if trial.score is not None]
    if space.objective == "loss" and scores and max(scores) > 10 * min(scores) > 0:
        axes.set_yscale("log")
        _label_plainly(axes.yaxis)


def _label_plainly(axis: Axis, *, minor: bool = False) -> None:
    """A logarithmic axis's own labels are formulas, which the house style does not typeset."""
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("{x:g}" if minor else NullFormatter())


def _score_name(space: Space) -> str:
    return "Validation " + space.objective.replace("_", " ").replace("auc", "AUC")
