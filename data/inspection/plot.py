"""A picture of a recording: its traces, its spectrum and its events."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..events import count_events
from ..files import atomic
from ..recording import Recording

MOST_CHANNELS = 32
_SUFFIXES = (".png", ".pdf", ".svg")
_MOST_EVENTS = 12  # kinds
_EXCERPT = 10.0  # seconds
_POINTS = 1500  # across a panel
_INK = "#1f3b57"


def check_picture(target: Path) -> None:
    if target.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{target}: has no suffix of a picture. Choose from: {', '.join(_SUFFIXES)}.")


def save_plot(target: Path, recording: Recording, n_channels: int) -> None:
    """`recording` may hold only the first of the file's `n_channels`."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    counts = count_events([recording])
    kinds = [name for name in counts if name in sorted(counts, key=counts.__getitem__)[-_MOST_EVENTS:]]
    colours = {name: f"C{number % 10}" for number, name in enumerate(kinds)}
    heights = [max(2.5, 0.22 * len(recording.channels)), max(2.2, 0.22 * len(kinds))]
    # Names come from the user's file: a $ is no formula, and a letter that the font lacks is no fault.
    with rc_context({"text.parse_math": False, "font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure(figsize=(13, sum(heights) + 1.3), layout="constrained")
        (whole, excerpt), (events, spectrum) = figure.subplots(
            2, 2, height_ratios=heights, width_ratios=[3, 2]
        )
        shown = f"{len(recording.channels)} of {n_channels} channels"
        figure.suptitle(f"{_shown(recording.name, 100)}: {shown} at {recording.sfreq:g} Hz")
        _draw_traces(whole, recording, 0, recording.signal.shape[1], "Whole recording")
        _mark_spans(whole, recording)
        _draw_excerpt(excerpt, recording, colours)
        events.sharex(whole)
        _draw_events(events, recording, colours, counts)
        _draw_spectrum(spectrum, recording)
        with atomic(target) as scratch:
            figure.savefig(scratch, dpi=110)


def _draw_traces(axes: Any, recording: Recording, start: int, stop: int, title: str) -> None:
    """Each point of a long stretch is the range of many samples, so that no spike is lost."""
    edges = np.arange(0, stop - start, max(1, (stop - start) // _POINTS))
    centred = [_centred(row[start:stop]) for row in recording.signal]
    spreads = [np.quantile(np.abs(row[edges]), 0.9) for row in centred]
    spacing = float(f"{7 * np.median(spreads):.1g}") or 1.0
    times = np.repeat(start + edges, 2) / recording.sfreq
    for number, row in enumerate(centred):
        ranges = np.column_stack([np.minimum.reduceat(row, edges), np.maximum.reduceat(row, edges)])
        axes.plot(times, np.clip(ranges.ravel() / spacing, -1, 1) - number, color=_INK, linewidth=0.4)
    axes.set_yticks(-np.arange(len(centred)), map(_shown, recording.channels))
    axes.set(
        xlim=(start / recording.sfreq, stop / recording.sfreq), ylim=(-len(centred), 1), xlabel="Time (s)"
    )
    axes.set_title(f"{title}; rows are {spacing:g} µV apart, and cut off beyond that", loc="left")


def _draw_excerpt(axes: Any, recording: Recording, colours: dict[str, str]) -> None:
    n_samples = recording.signal.shape[1]
    length = max(2, round(_EXCERPT * recording.sfreq))
    middle = recording.events[len(recording.events) // 2].sample if recording.events else n_samples // 2
    start = max(0, min(middle - length // 2, n_samples - length))
    _draw_traces(axes, recording, start, min(start + length, n_samples), "Excerpt")
    for event in [e for e in recording.events if start <= e.sample < start + length and e.name in colours][
        :200
    ]:
        axes.axvline(event.sample / recording.sfreq, color=colours[event.name], linewidth=0.8, alpha=0.6)


def _mark_spans(axes: Any, recording: Recording) -> None:
    across = axes.get_xaxis_transform()
    if bad := [(a / recording.sfreq, (b - a) / recording.sfreq) for a, b in recording.bad_spans]:
        axes.broken_barh(bad, (0, 1), transform=across, color="tab:red", alpha=0.15, label="annotated as bad")
    if gaps := [start / recording.sfreq for start, _ in recording.segments[1:] if not recording.precut]:
        axes.vlines(gaps, 0, 1, transform=across, color="tab:red", linestyle=":", label="gap")
    if bad or gaps:
        axes.legend(loc="upper right")


def _draw_events(axes: Any, recording: Recording, colours: dict[str, str], counts: dict[str, int]) -> None:
    for row, (name, colour) in enumerate(colours.items()):
        times = [event.sample / recording.sfreq for event in recording.events if event.name == name]
        axes.vlines(times, -row - 0.35, -row + 0.35, color=colour, linewidth=0.8)
    axes.set_yticks(-np.arange(len(colours)), [f"{_shown(name)} ({counts[name]})" for name in colours])
    title = (
        "Events" if len(colours) == len(counts) else f"The {len(colours)} commonest of {len(counts)} events"
    )
    axes.set_title(title if counts else "No events", loc="left")
    axes.set_xlabel("Time (s)")


def _draw_spectrum(axes: Any, recording: Recording) -> None:
    """Welch's method, on windows of 2 s that span no gap."""
    from scipy.signal import periodogram

    longest = max(stop - start for start, stop in recording.segments)
    length = min(max(16, round(2 * recording.sfreq)), longest)
    starts = [at for a, b in recording.segments for at in range(a, b - length + 1, max(1, length // 2))]
    places = np.array(starts[:: len(starts) // 300 + 1])[:, None] + np.arange(length)
    for row in recording.signal:
        hertz, power = periodogram(_centred(row[places]), recording.sfreq, "hann")
        decibels = 10 * np.log10(np.where((mean := power.mean(axis=0)) > 0, mean, np.nan))
        shown = (hertz > 0) & (hertz <= 130)
        axes.plot(hertz[shown], decibels[shown], color=_INK, linewidth=0.7, alpha=0.6)
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (dB, µV²/Hz)")
    axes.set_title("Spectrum of each channel", loc="left")


def _centred(values: np.ndarray) -> np.ndarray:
    """Missing values lie on the centre line."""
    finite = np.isfinite(values)
    return np.where(finite, values - (np.median(values[finite]) if finite.any() else 0), 0)


def _shown(name: str, most: int = 28) -> str:
    name = "".join(char if char.isprintable() else "?" for char in name)
    return name if len(name) <= most else f"…{name[1 - most :]}"
