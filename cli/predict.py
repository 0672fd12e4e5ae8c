"""`eegrepro predict`."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..data.errors import InputError
from . import options
from .printing import errors, import_tensorflow, print_notes, say

if TYPE_CHECKING:
    from ..deployment.predictions import Predictions


def predict(
    model: Annotated[Path, typer.Argument(help="A model file from `eegrepro train`.", show_default=False)],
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
    adapt: Annotated[
        bool,
        typer.Option("--adapt", help="Fit scaling and alignment anew on each session, without labels."),
    ] = False,
    subjects: Annotated[
        str, typer.Option(metavar="1,2", help="Only these of a data set's subjects.", show_default=False)
    ] = "",
    sessions: Annotated[
        str, typer.Option(metavar="4,5", help="Only these of its sessions.", show_default=False)
    ] = "",
    force: options.Force = False,
) -> None:
    """Classify each trial of new recordings, and write its time, class and probabilities."""
    from ..data.channels import MissingChannel
    from ..data.files import check_free, write_text
    from ..data.readers.prediction_file import holds_predictions
    from ..data.sources import find_layout, named_classes, open_recordings
    from ..data.text import listing
    from ..deployment.model_file import ModelFile
    from ..deployment.predictions import (
        Predictions,
        choose_events,
        fingerprint,
        of_sessions,
        with_their_names,
    )

    file = ModelFile(model)
    header, origin = file.header, file.header.origin
    try:
        recordings = open_recordings(path, channels=header.channels, codes=sum(origin.codes.values(), ()))
    except MissingChannel as error:
        if error.channel not in header.channels:
            raise
        raise InputError(
            f"{error.fact} The model needs it. Train one on the channels that both have, by listing them "
            "under `channels` in the training data's dataset.toml."
        ) from None
    inputs = [model, path, *(path / one.name for one in recordings)]
    check_free(out, inputs, replace=force or holds_predictions(out))
    if find_layout(path) is None:  # nothing says which of the files belong together
        if subjects or sessions:
            raise InputError(
                f"{path}: has no dataset.toml, so no subjects or sessions. Give the whole study."
            )
        recordings = [replace(one, session=one.name) for one in recordings]
    recordings = of_sessions(recordings, options.names(subjects), options.names(sessions))
    codes = with_their_names(origin.codes, named_classes(path))
    recordings, chosen = choose_events(recordings, header.classes, codes, options.names(events), source=path)
    if file.has_network:
        import_tensorflow()
    trained = file.load()
    trials = trained.cut(recordings, chosen)
    predictions = Predictions.of(trained, trials, adapt=adapt)
    write_text(out, predictions.csv())

    print_notes([*trials.notes, *trained.doubts(trials, predictions.predicted, adapt=adapt)])
    if not events and any(chosen) and not set(chosen) & set(header.classes):
        errors.print(
            f"Note: No event is one of the model's classes, so all were classified: {listing(chosen)}. For a "
            f"score, name them {listing(header.classes)} under [classes] in dataset.toml."
        )
    if adapt and not trained.calibration:
        print_notes([f"{header.method} has no fitted scaling or alignment, so --adapt changes nothing."])
    if seen := [one.name for one in recordings if fingerprint(one) in origin.recordings]:
        print_notes([f"The model was trained on {listing(seen, 3)}, so these scores are no test of it."])
    counts = describe_counts(predictions.predicted, header.classes)
    say(f"{header.method}, trained on {origin}, classified {len(trials):,} trials as {counts}.")
    if scores := describe_scores(predictions):
        say(scores)
    say(f"Predictions: {out}")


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
