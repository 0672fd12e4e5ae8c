"""`eegrepro predict` and `eegrepro explain`, which apply a model to recordings."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..data.errors import InputError
from . import options
from .printing import errors, import_tensorflow, print_notes, say

if TYPE_CHECKING:
    from ..data.recording import Recording
    from ..deployment.model_file import Origin
    from ..deployment.predictions import Predictions
    from ..deployment.trained import TrainedModel
    from ..deployment.use.importance import Importance
    from ..deployment.use.timeline import Timeline

_TABLE = "importance.csv"
_FIGURE = "importance.png"

ModelPath = Annotated[Path, typer.Argument(help="A model file from `eegrepro train`.", show_default=False)]
Adapt = Annotated[
    bool, typer.Option("--adapt", help="Fit scaling and alignment anew on each session, without labels.")
]
Subjects = Annotated[
    str, typer.Option(metavar="1,2", help="Only these of a data set's subjects.", show_default=False)
]
Sessions = Annotated[str, typer.Option(metavar="4,5", help="Only these of its sessions.", show_default=False)]


def predict(
    model: ModelPath,
    path: Annotated[Path, typer.Argument(help="A recording, or a folder of them.", show_default=False)],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV to write.")] = Path("predictions.csv"),
    events: Annotated[
        str,
        typer.Option(
            metavar="A,B",
            help="The events that start a trial. Default: those of the model's classes, or else all.",
            show_default=False,
        ),
    ] = "",
    every: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Need no events: classify this often, as a live stream would."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the probabilities over time, with the events.")
    ] = None,
    adapt: Adapt = False,
    subjects: Subjects = "",
    sessions: Sessions = "",
    force: options.Force = False,
) -> None:
    """Classify each trial of new recordings, and write its time, class and probabilities."""
    from ..data.files import check_free
    from ..data.readers.prediction_file import holds_predictions
    from ..deployment.model_file import ModelFile
    from ..deployment.use.reading import chosen_sessions, named_by_class, read_recordings, with_classes
    from ..deployment.use.timeline import check_replayable

    if every is not None and events:
        raise InputError("--every classifies at regular times, and --events at events. Leave one out.")
    file = ModelFile(model)
    header = file.header
    recordings = read_recordings(path, header.channels, header.origin)
    inputs = [model, path, *(path / one.name for one in recordings)]
    check_free(out, inputs, replace=force or holds_predictions(out))
    if plot:
        _check_plot(plot, out, inputs, force)
    recordings = chosen_sessions(recordings, path, options.names(subjects), options.names(sessions))
    if every is None:
        recordings, chosen = with_classes(
            recordings, path, header.classes, header.origin, options.names(events)
        )
        if not events:
            _note_strange_events(chosen, header.classes)
    else:
        check_replayable(recordings, every)
        recordings = named_by_class(recordings, path, header.origin)
    if file.has_network:
        import_tensorflow()
    trained = file.load()
    if every is None:
        timelines = _at_events(trained, header.origin, recordings, chosen, adapt, out)
    else:
        timelines = _at_regular_times(trained, header.origin, recordings, every, adapt, out)
    say(f"Predictions: {out}")
    if plot:
        _draw(plot, timelines, trained, header.origin, regular=every is not None)


def _check_plot(plot: Path, out: Path, inputs: list[Path], force: bool) -> None:
    from ..data.files import check_free
    from ..deployment.use.pictures import check_picture

    check_picture(plot)
    check_free(plot, inputs, replace=force)
    if plot.resolve() == out.resolve():
        raise InputError(f"{plot}: is both --out and --plot. Give each its own name.")


def _note_strange_events(chosen: Sequence[str], classes: Sequence[str]) -> None:
    from ..data.text import listing

    if any(chosen) and not set(chosen) & set(classes):
        errors.print(
            f"Note: No event is one of the model's classes, so all were classified: {listing(chosen)}. For a "
            f"score, name them {listing(classes)} under [classes] in dataset.toml."
        )


def _at_events(
    trained: "TrainedModel",
    origin: "Origin",
    recordings: list["Recording"],
    events: tuple[str, ...],
    adapt: bool,
    out: Path,
) -> list["Timeline"]:
    from ..data.files import write_text
    from ..deployment.predictions import Predictions
    from ..deployment.use.reading import training_notes
    from ..deployment.use.timeline import Timeline

    trials = trained.cut(recordings, events)
    predictions = Predictions.of(trained, trials, adapt=adapt)
    write_text(out, predictions.csv())

    print_notes([*trials.notes, *trained.doubts(trials, predictions.predicted, adapt=adapt)])
    if adapt and not trained.calibration:
        print_notes([f"{trained.method} has no fitted scaling or alignment, so --adapt changes nothing."])
    print_notes(list(training_notes(recordings, origin)))
    counts = describe_counts(predictions.predicted, trained.classes)
    say(f"{trained.method}, trained on {origin}, classified {len(trials):,} trials as {counts}.")
    if scores := describe_scores(predictions):
        say(scores)
    return [Timeline.of_trials(one, predictions) for one in recordings]


def _at_regular_times(
    trained: "TrainedModel",
    origin: "Origin",
    recordings: list["Recording"],
    every: float,
    adapt: bool,
    out: Path,
) -> list["Timeline"]:
    from ..data.files import write_text
    from ..deployment.use.reading import training_notes
    from ..deployment.use.timeline import replay, timeline_csv

    with errors.status("Classifying"):
        timelines = replay(trained, origin, recordings, every, adapt=adapt)
    write_text(out, timeline_csv(timelines, trained))

    print_notes([note for one in timelines for note in (*one.recording.notes, *one.notes)])
    print_notes(list(training_notes(recordings, origin)))
    predicted = [label for one in timelines for label in trained.decide(one.probabilities[one.answered])]
    counts = describe_counts(predicted, trained.classes)
    say(f"{trained.method}, trained on {origin}, classified {len(predicted):,} windows as {counts}.")
    return timelines


def _draw(
    plot: Path, timelines: list["Timeline"], trained: "TrainedModel", origin: "Origin", *, regular: bool
) -> None:
    from ..deployment.use.pictures import MOST_RECORDINGS, save_timelines

    delay = trained.decoder.settings.tmax if regular else None
    save_timelines(
        plot, timelines, trained.classes, title=f"{trained.method}, trained on {origin}", delay=delay
    )
    if len(timelines) > MOST_RECORDINGS:
        print_notes([f"Only the first {MOST_RECORDINGS} of {len(timelines)} recordings are drawn."])
    say(f"Figure: {plot}")


def explain(
    model: ModelPath,
    path: Annotated[
        Path, typer.Argument(help="Labelled recordings that it was not trained on.", show_default=False)
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the table and the figure.")] = Path(
        "explanation"
    ),
    adapt: Adapt = False,
    subjects: Subjects = "",
    sessions: Sessions = "",
    force: options.Force = False,
) -> None:
    """Show how much a model's score drops when a channel, a band or a stretch of time is spoiled."""
    from ..data.files import write_text
    from ..deployment.model_file import ModelFile
    from ..deployment.use.importance import labelled, measure_importance
    from ..deployment.use.pictures import save_importance
    from ..deployment.use.reading import chosen_sessions, read_recordings, training_notes, with_classes

    file = ModelFile(model)
    header = file.header
    _check_folder(out, [model, path], force)
    recordings = read_recordings(path, header.channels, header.origin)
    recordings = chosen_sessions(recordings, path, options.names(subjects), options.names(sessions))
    recordings, events = with_classes(recordings, path, header.classes, header.origin)
    if file.has_network:
        import_tensorflow()
    trained = file.load()
    trials = labelled(trained.cut(recordings, events), header.classes, source=path)
    predicted = trained.decide(trained.probabilities(trials, adapt=adapt))
    print_notes([*trials.notes, *trained.doubts(trials, predicted, adapt=adapt)])
    with errors.status("Starting") as status:
        importance = measure_importance(
            trained, trials, adapt=adapt, on_part=lambda part: status.update(f"Spoiling a {part.kind}")
        )

    cautions = [*training_notes(recordings, header.origin), *importance.notes()]
    auc = importance.auc
    title = (
        f"{header.method}, trained on {header.origin}, has an AUC of {auc.value:.3f} "
        f"({auc.low:.3f} to {auc.high:.3f}) on {importance.count:,} trials. Intervals are 95%."
    )
    write_text(out / _TABLE, importance.csv())
    save_importance(out / _FIGURE, importance, title=title, notes=cautions)
    for caution in cautions:
        errors.print(f"Warning: {caution}")
    say(title)
    _say_largest(importance)
    say(f"Wrote {out / _TABLE} and {out / _FIGURE}")


def _check_folder(out: Path, inputs: list[Path], force: bool) -> None:
    """An earlier explanation may be replaced."""
    from ..data.files import check_free
    from ..deployment.use.importance import holds_importance

    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file. Give a folder as --out.")
    for name in (_TABLE, _FIGURE):
        check_free(out / name, inputs, replace=force or holds_importance(out / _TABLE))


def _say_largest(importance: "Importance") -> None:
    for kind in ("channel", "band", "time"):
        part, drop = max(importance.of_kind(kind), key=lambda pair: pair[1].value)
        say(f"Largest drop by {kind}: {part.name}, {drop.value:.3f} ({drop.low:.3f} to {drop.high:.3f}).")


def describe_counts(labels: Iterable[int], classes: Sequence[str]) -> str:
    counts = Counter(map(int, labels))
    return ", ".join(f"{name}: {counts[label]:,}" for label, name in enumerate(classes))


def describe_scores(predictions: "Predictions") -> str:
    """Empty where no trial has a label."""
    count, metrics = predictions.scores()
    if "auc" not in metrics:  # one class only
        return f"On {count:,} labelled trials: accuracy {metrics['accuracy']:.3f}." if count else ""
    return (
        f"On {count:,} labelled trials: balanced accuracy {metrics['balanced_accuracy']:.3f} "
        f"(chance {metrics['chance']:.3f}), AUC {metrics['auc']:.3f}."
    )
