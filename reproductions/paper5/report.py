"""Paper 5's tables and figures."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from itertools import product
from typing import Any

import numpy as np
import scipy

from ...data.markers.marker import BLINK, CLASSES, GLOBAL
from ...decoders.marker.drawing import add_legend, draw_marked
from ...decoders.marker.scoring import event_scores, window_scores
from ...harness.reporting import figures
from ...harness.reporting.figures import COLOURS, Figure, panels
from ...harness.reporting.tables import Table
from ...harness.results.run import NOT_RUN, Run
from .published import LONGEST_BLINK
from .scanning import window_f1
from .windows import spectrogram_frames

Survey = dict[str, np.ndarray]


def tables_and_figures(run: Run) -> Iterator[Table | Figure]:
    surveys = run.surveys()
    yield from figures.for_each_protocol(run, _of_a_protocol, unnamed="")
    yield from _scans(run)
    yield from _events(run, surveys)
    if not surveys:  # a run that was kept without them
        return
    yield _recordings(surveys)
    yield _channels(surveys)
    yield _lengths(surveys)
    if shown := {subject: survey for subject, survey in surveys.items() if "excerpt" in survey}:
        subject = max(shown, key=lambda one: float(shown[one]["variety"]))
        yield _filter(subject, shown[subject])
        yield _spectrogram(subject, shown[subject])
        yield _marked(run, subject, shown[subject])


def derived_scores(run: Run) -> Iterator[dict[str, Any]]:
    for job, result in run.results():
        if {"train_accuracy", "accuracy"} <= result.metrics.keys():
            gap = result.metrics["train_accuracy"] - result.metrics["accuracy"]
            yield asdict(job) | {"metric": "accuracy_gap", "value": gap}
    # Recordings differ a hundredfold in their blinks and many lack a class, so counts are pooled too.
    for method, seed in product(run.planned("method"), run.planned("seed")):
        where = {"protocol": "by-recording", "method": method, "seed": seed}
        part = run.where(**where)
        if not (labels := part.arrays("labels")):
            continue
        scores = window_scores(np.concatenate(labels), np.concatenate(part.arrays("predicted")))
        if hits := part.arrays("hits"):
            scores |= event_scores(np.sum(hits, axis=0))
        if len(scan_hits := part.arrays("scan_hits")) == len(labels):
            scores["scan_f1"] = window_f1(np.sum(scan_hits, axis=0))
        for metric, value in scores.items():
            yield where | {"subject": "all", "metric": metric, "value": value}


def _of_a_protocol(run: Run) -> Iterator[Table | Figure]:
    yield from (_table_1(run), _classes(run))
    yield from figures.confusion_matrices(run, title="Confusion matrices of windows")
    yield from figures.training_curves(run)


def _table_1(run: Run) -> Table:
    rows = []
    for method in run.planned("method"):
        own = run.where(method=method)
        used = map(own.mean, ("epochs", "batch_size"))
        schedule = [NOT_RUN if np.isnan(value) else f"{value:.0f}" for value in used]
        train = own.cell("train_accuracy")
        test = own.cell("accuracy")
        others = own.cell("balanced_accuracy"), own.cell("majority_rate")
        rows.append([method, *schedule, train, test, *others])
    header = ["Method", "Epochs", "Batch", "Train", "Test"]
    header += ["Test, balanced", "Majority class"]
    note = (
        "Training accuracy is without dropout or augmentation. "
        "The paper's values, in comparison.csv, are of its private recordings. "
        "Always naming the commonest class of the test windows scores the last column."
    )
    return Table("table1", "Table I: accuracy on windows", header, rows, note)


def _classes(run: Run) -> Table:
    cells = list(product(CLASSES, ("precision", "recall")))
    header = ["Method", *(f"{name.capitalize()} {rate}" for name, rate in cells)]
    metrics = [f"{name}_window_{rate}" for name, rate in cells]
    rows = [[method, *map(own.cell, metrics)] for method, own in run.each("method").items()]
    note = "A class that a method never names has no precision."
    return Table("classes", "Precision and recall on windows", header, rows, note)


def _scans(run: Run) -> Iterator[Table]:
    if not (methods := [one for one in run.planned("method") if len(run.select("scan_f1", method=one))]):
        return
    subjects = ["all", *(one for one in run.planned("subject") if one != "all")]
    rows = [
        [subject, *(run.cell("scan_f1", method=one, subject=subject) for one in methods)]
        for subject in subjects
    ]
    note = (
        "A window is slid over the whole recording, and each method says whether it holds a blink. Windows "
        "with a global artifact are left out. The first row pools the counts."
    )
    yield Table("scans", "Finding the windows that hold a blink: F1", ["Recording", *methods], rows, note)


def _places_marks(run: Run) -> bool:
    """A classifier of windows cannot part blinks that share one, so its events would score our scanner."""
    return len(run.select("blink_f1")) > 0 and run.settings().get("network") in ("marker", "mne-eog")


def _events(run: Run, surveys: dict[str, Survey]) -> Iterator[Table]:
    if not (methods := [name for name, own in run.each("method").items() if _places_marks(own)]):
        return
    columns = {
        f"{name.capitalize()} {rate.replace('f1', 'F1')}": f"{name}_{rate}"
        for name in (BLINK, GLOBAL)
        for rate in ("f1", "precision", "recall")
    } | {"Global F1 by time": "global_time_f1"}
    rows = [[one, *(run.cell(name, spread=True, method=one) for name in columns.values())] for one in methods]
    note = (
        "A mark is a hit when its middle lies in a labelled interval of its kind that no other mark has "
        "claimed. Counts are pooled over recordings; ± is the deviation over seeds."
    )
    yield Table("events", "Marking whole recordings, by-recording protocol", ["Method", *columns], rows, note)
    if not surveys:
        return
    rows = []
    for subject, survey in surveys.items():
        scores = [run.cell("blink_f1", method=one, subject=subject) for one in methods]
        rows.append([subject, str(len(_durations(survey, BLINK))), *scores])
    yield Table("events-by-recording", "Blink F1 of each recording", ["Recording", "Blinks", *methods], rows)


def _durations(survey: Survey, name: str) -> np.ndarray:
    start, stop, kind = survey["artifacts"].T
    return (stop - start)[kind == CLASSES.index(name)] if name in (BLINK, GLOBAL) else survey["rests"]


def _recordings(surveys: dict[str, Survey]) -> Table:
    def row(name: str, members: list[Survey]) -> list[str]:
        rests, blinks, others = (
            np.concatenate([_durations(one, kind) for one in members]) for kind in CLASSES
        )
        longest = [np.append(blinks, others), blinks, others, rests]
        ranges = [np.concatenate([one[key] for one in members]) for key in ("file_range", "window_range")]
        return [
            name,
            ", ".join(f"{rate:g}" for rate in sorted({float(one["sfreq"]) for one in members})),
            f"{sum(one['seconds'] for one in members):.0f}",
            *(str(len(lengths)) for lengths in (blinks, others)),
            *(f"{lengths.max():.2f}" if len(lengths) else NOT_RUN for lengths in longest),
            f"{np.median(rests):.2f}" if len(rests) else NOT_RUN,
            *(
                f"{np.nanmin(x):.0f} to {np.nanmax(x):.0f}" if np.isfinite(x).any() else NOT_RUN
                for x in ranges
            ),
            " / ".join(map(str, np.sum([one["windows"] for one in members], axis=0))),
        ]

    header = ["Recording", "Rate (Hz)", "Length", "Blinks", "Global artifacts", "Longest artifact"]
    header += ["Longest blink", "Longest global", "Longest rest", "Median rest", "Values in the file"]
    return Table(
        "data",
        "Data analysis",
        [*header, "Values in the windows", "Windows: rest / blink / global"],
        [*(row(name, [survey]) for name, survey in surveys.items()), row("All", list(surveys.values()))],
        f"Lengths are in seconds, and values in µV. The paper's longest blink is {LONGEST_BLINK} s.",
    )


def _channels(surveys: dict[str, Survey]) -> Table:
    counts: Counter[tuple[str, ...]] = Counter()
    for survey in surveys.values():
        counts.update(
            dict(zip(map(tuple, survey["counted"].tolist()), survey["counts"].tolist(), strict=True))
        )
    channels = dict.fromkeys(channel for (channel, _), _ in counts.most_common())
    return Table(
        "channels",
        "Markers by channel",
        ["Channel", "Blinks", "Bad intervals"],
        [[channel, str(counts[channel, BLINK]), str(counts[channel, GLOBAL])] for channel in channels],
        "A bad interval is a global artifact if it lies in all channels, or in the one that is classified.",
    )


def _lengths(surveys: dict[str, Survey]) -> Figure:
    drawing, axes = panels(len(CLASSES))
    for panel, name, colour in zip(axes, CLASSES, (COLOURS[0], COLOURS[2], COLOURS[3]), strict=True):
        panel.hist(np.concatenate([_durations(one, name) for one in surveys.values()]), 25, color=colour)
        panel.set(title=name.capitalize(), xlabel="Length (s)", ylabel="Intervals")
    return Figure("lengths", "Lengths of rest and of artifacts", drawing)


def _filter(subject: str, survey: Survey) -> Figure:
    time, *signals = survey["excerpt"]
    drawing, axes = panels(2, columns=1, size=(10, 1.9), sharex=True)
    for panel, signal, title in zip(axes, signals, ("a) Less its mean", "b) Filtered"), strict=True):
        panel.plot(time, signal, color="black", linewidth=0.6)
        panel.set(title=title, ylabel="µV", xlim=time[[0, -1]])
    axes[-1].set_xlabel("Time (s)")
    return Figure("figure5-filter", f"Fig. 5: the FFT filter, recording {subject}", drawing)


def _spectrogram(subject: str, survey: Survey) -> Figure:
    time, _, filtered = survey["excerpt"]
    sfreq = 1 / (time[1] - time[0])
    frame, step = spectrogram_frames(sfreq, len(time))
    frequencies, times, power = scipy.signal.spectrogram(
        filtered, sfreq, "hann", frame, frame - step, detrend=False
    )
    shown = frequencies <= 40
    level = 10 * np.log10(np.maximum(power[shown], 1e-6 * power.max() + 1e-30))
    drawing, (axes,) = panels(size=(10, 2.8))
    mesh = axes.pcolormesh(time[0] + times, frequencies[shown], level, rasterized=True)
    drawing.colorbar(mesh, label="Power (dB re 1 µV²/Hz)")
    axes.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    return Figure(
        "figure9-spectrogram", f"Fig. 9: spectrogram of the filtered signal, recording {subject}", drawing
    )


def _marked(run: Run, subject: str, survey: Survey) -> Figure:
    marks = {"Labels": survey["artifacts"]}
    for job, result in run.results(protocol="by-recording", subject=subject):
        marks.setdefault(job.method, result.arrays["marks"])
    time, _, filtered = survey["excerpt"]
    drawing, axes = panels(len(marks), columns=1, size=(10, 1.25), sharex=True)
    for panel, (name, rows) in zip(axes, marks.items(), strict=True):
        draw_marked(panel, time, filtered, rows)
        panel.set(title=name, ylabel="µV")
    axes[-1].set_xlabel("Time (s)")
    add_legend(drawing)
    return Figure(
        "figure15-marks",
        f"Figs. 4 and 15: labels, and each method's marks on the unseen recording {subject}",
        drawing,
        "The paper's networks classify whole windows, which the labels placed and which may overlap.",
    )
