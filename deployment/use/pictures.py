"""The figures of `predict --plot` and `explain`."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...data.channels import standard_spelling
from ...data.errors import InputError
from ...data.files import atomic
from ...harness.reporting.figures import COLOURS, house_style
from ...harness.reporting.scalp import draw_scalp
from .importance import Estimate, Importance
from .spoiling import Part
from .timeline import Timeline

MOST_RECORDINGS = 8
_SUFFIXES = (".png", ".pdf", ".svg")
_ROW_SECONDS = 60  # a lone recording gets a row for each such stretch, up to `MOST_RECORDINGS` rows
_DROP = "Drop in AUC"


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: has no suffix of a picture. Choose from: {', '.join(_SUFFIXES)}.")


def save_timelines(
    path: Path, timelines: Sequence[Timeline], classes: Sequence[str], *, title: str, delay: float | None
) -> None:
    """With a `delay` from an event to the end of its window, they are curves; else a dot for each trial."""
    timelines = timelines[:MOST_RECORDINGS]
    rows = [(one, span) for one in timelines for span in _rows(one, MOST_RECORDINGS // len(timelines))]
    with house_style():
        drawing = Figure((12, 1.6 * len(rows) + 1), layout="constrained")
        panels = drawing.subplots(len(rows), squeeze=False).ravel()
        for axes, (timeline, span) in zip(panels, rows, strict=True):
            _draw_timeline(axes, timeline, classes, delay)
            axes.set(xlim=span, ylim=(-0.03, 1.15), yticks=(0, 0.5, 1), ylabel="Probability")
            if not span[0]:
                axes.set_title(timeline.recording.name, loc="left")
        events = "Triangles mark the events; grey ones belong to no class."
        if delay is None:
            panels[-1].set_xlabel(f"Time of the trial's event (s). {events}")
        else:
            panels[-1].set_xlabel(
                f"Time at which the window ends (s). {events} A line leads to its trial's end."
            )
        drawing.legend(panels[0].lines[: len(classes)], classes, loc="outside right upper")
        drawing.suptitle(title)
        _save(drawing, path)


def _rows(timeline: Timeline, most: int) -> list[tuple[float, float]]:
    seconds = timeline.recording.signal.shape[1] / timeline.recording.sfreq
    count = int(np.clip(round(seconds / _ROW_SECONDS), 1, most))
    return [(row * seconds / count, (row + 1) * seconds / count) for row in range(count)]


def _draw_timeline(axes: Axes, timeline: Timeline, classes: Sequence[str], delay: float | None) -> None:
    colours = dict(zip(classes, cycle(COLOURS)))
    for name, values in zip(classes, timeline.probabilities.T, strict=True):
        style = "." if delay is None else "-"
        axes.plot(timeline.times, values, style, color=colours[name], linewidth=1, markersize=4)
    events = timeline.recording.events
    times = np.array([event.sample for event in events]) / timeline.recording.sfreq
    marks = [colours.get(event.name, "lightgrey") for event in events]
    levels = dict(zip(classes, np.linspace(1.06, 1.12, len(classes)), strict=True))
    heights = np.array([levels.get(event.name, 1.02) for event in events])
    axes.scatter(times, heights, c=marks, marker="v", s=12, linewidths=0)
    known = np.array([event.name in classes for event in events], bool)
    if delay is not None and known.any():
        axes.hlines(heights[known], times[known], times[known] + delay, np.array(marks)[known], linewidth=0.8)


def save_importance(path: Path, importance: Importance, *, title: str, notes: Sequence[str]) -> None:
    with house_style():
        drawing = Figure((12, 7), layout="constrained")
        channels = importance.of_kind("channel")
        names = [standard_spelling(part.name) for part, _ in channels]
        top = ["scalp", "band", "time"] if _have_places(names) else ["band", "time"]
        layout: Any = [top, ["channel" for _ in top]]
        panels = drawing.subplot_mosaic(layout)
        if "scalp" in panels:
            draw_scalp(panels["scalp"], np.array([drop.value for _, drop in channels]), names, _DROP)
        _draw_channels(panels["channel"], channels)
        _draw_curve(panels["band"], importance.of_kind("band"), "Band (Hz)")
        _draw_curve(panels["time"], importance.of_kind("time"), "Time after the event (s)")
        drawing.suptitle("\n".join([title, *notes]))
        _save(drawing, path)


def _have_places(names: Sequence[str]) -> bool:
    """Whether `draw_scalp` would draw a map."""
    return len(set(names) & set(mne.channels.make_standard_montage("easycap-M1").ch_names)) >= 3


def _draw_channels(axes: Axes, drops: list[tuple[Part, Estimate]]) -> None:
    values, lows, highs = np.array([drop for _, drop in drops]).T
    places = np.arange(len(drops))
    axes.axhline(0, color="grey", linewidth=0.8)
    axes.errorbar(places, values, (values - lows, highs - values), fmt="o", markersize=4)
    axes.set_xticks(places, [part.name for part, _ in drops], rotation=90 if len(drops) > 16 else 0)
    axes.set(xlabel="Channel", ylabel=_DROP)


def _draw_curve(axes: Axes, drops: list[tuple[Part, Estimate]], label: str) -> None:
    values, lows, highs = np.array([drop for _, drop in drops]).T
    axes.use_sticky_edges = False
    edges = [drops[0][0].span[0], *(part.span[1] for part, _ in drops)]
    axes.axhline(0, color="grey", linewidth=0.8)
    axes.bar(range(len(drops)), highs - lows, 1, lows, align="edge", color=COLOURS[0], alpha=0.2)
    axes.stairs(values, baseline=None, color=COLOURS[0], linewidth=1.5)
    axes.set_xticks(range(len(edges)), [f"{edge:.3g}" for edge in edges])
    axes.set(xlabel=label, ylabel=_DROP)


def _save(drawing: Figure, path: Path) -> None:
    with atomic(path) as scratch:
        drawing.savefig(scratch, dpi=120)
