"""`eegrepro train`."""

import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..data.errors import InputError
from ..data.files import check_free
from . import options
from .predict import describe_counts, describe_scores
from .printing import duration, errors, import_tensorflow, print_notes, say, show

if TYPE_CHECKING:
    from ..deployment.model_file import ModelFile
    from ..deployment.trained import TrainedModel
    from ..deployment.training_set import Choice, TrainingSet
    from ..harness.planning.request import Request

_MARKERS = ("marker", "marker-scratch")
_LOG_SECONDS = 30  # between progress lines, where there is no terminal


def train(
    data: Annotated[
        str, typer.Option(metavar="PATH", help="A folder or a recording; also `official` or `simulated`.")
    ],
    method: Annotated[
        str,
        typer.Argument(
            help="Such as best-imagery, paper2/eegnet, FILE.py:NAME or marker.", show_default=False
        ),
    ] = "",
    start: Annotated[
        Path | None,
        typer.Option("--from", metavar="MODEL", help="Adapt this model to a new person's trials."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The model file to write. Default: model.keras.")
    ] = None,
    subjects: options.Subjects = "",
    sessions: Annotated[
        str,
        typer.Option(
            metavar="1,2|all",
            help="To train on; the others are scored. Default: all but dataset.toml's test_sessions.",
            show_default=False,
        ),
    ] = "",
    person: Annotated[
        str,
        typer.Option(
            "--for",
            metavar="SUBJECT",
            help="Whose model it is. A method that borrows also learns from the other subjects.",
            show_default=False,
        ),
    ] = "",
    protocol: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="Train and score on the split that `compare` takes: sessions, blocked or subjects.",
            show_default=False,
        ),
    ] = "",
    fold: Annotated[int, typer.Option(min=1, help="The block that --protocol blocked scores.")] = 1,
    budget: options.Budget = None,
    epochs: options.Epochs = None,
    assignments: options.Assignments = None,
    settings: options.SettingsPath = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31, help="Of the weights and the validation part.")] = 0,
    force: options.Force = False,
) -> None:
    """Fit one method to your recordings, and save it with its preprocessing as one model file."""
    from ..deployment.catalogue import find_classifier, find_method
    from ..deployment.training_set import Choice
    from ..harness.planning.request import make_request

    if protocol and (sessions or start):
        raise InputError("--protocol chooses the trials of a new model. Leave --sessions and --from out.")
    if fold > 1 and not protocol:
        raise InputError("--fold needs --protocol blocked. Add that, or leave --fold out.")
    changes = options.overrides(assignments, epochs)
    file = _starting_model(start, method, bool(changes or settings)) if start else None
    if not (method := file.header.method if file else method):
        raise InputError(
            "Name a method, as in `eegrepro train best-imagery`, or a model to adapt with --from."
        )
    marker = method.rpartition("/")[2] in _MARKERS
    found = find_method(method) if marker else find_classifier(method, read_files=not file)
    if marker and (sessions or budget or settings or person or protocol):
        raise InputError(
            "A marker takes no --sessions, --for, --protocol, --budget or --settings. Leave them out."
        )
    # A model that the user names may be replaced; one that merely has the default name may not.
    replace = force or (out is not None and _holds_our_model(out))
    out = out or Path("model.keras")
    _check_out(out, replace, [start] if start else [])
    if marker:
        # A misspelt setting is refused before TensorFlow starts.
        name = "marker" if found.decoder(changes).settings.pretrained else "marker-scratch"
        chosen = find_method(name).decoder(found.method.values, changes).settings
        _train_marker(Path(data).expanduser(), options.names(subjects), chosen, seed, out)
    else:
        selection = options.selection(found.name, subjects)
        request = make_request(found.design, data, budget, selection, changes, settings)
        fit = partial(_adapt, file) if file else _train_classifier
        choice = Choice(options.names(sessions), person, protocol, fold)
        fit(request, Path(data).expanduser(), choice, seed, out)
    say(f"Model: {out}")


def _starting_model(path: Path, method: str, changed: bool) -> "ModelFile":
    from ..deployment.catalogue import find_method
    from ..deployment.model_file import ModelFile

    file = ModelFile(path)
    if method and str(find_method(method, read_files=False)) != file.header.method:
        raise InputError(f"{path}: holds {file.header.method}, not {method}. Leave the method out.")
    if changed:
        raise InputError("An adapted model keeps its settings. Leave --epochs, --set and --settings out.")
    return file


def _adapt(file: "ModelFile", request: "Request", data: Path, choice: "Choice", seed: int, out: Path) -> None:
    from ..decoders.fitting import Context
    from ..deployment.adapting import learning_curve
    from ..deployment.model_file import write_model
    from ..deployment.training_set import read_training_set
    from ..harness.reporting.tables import Table
    from ..harness.results.run import number

    if file.has_network:
        import_tensorflow()
    model = file.load()
    before = file.header.origin
    given = read_training_set(request, data, choice, seed, model)
    trials = given.trials[given.learned]
    unseen = given.trials[given.scored]
    print_notes(trials.notes)
    if set(given.origin.recordings) & set(before.recordings):
        print_notes(
            ["The model was already trained on some of these recordings, so this person is not new to it."]
        )
    errors.print(
        f"Adapting {given.method} to {len(trials):,} trials ({describe_counts(trials.y, trials.classes)})."
    )
    write_model(out, model.adapted(trials, Context(seed)), given.origin.after(before))
    rows = []
    for count, predictions in learning_curve(file, trials, unseen, seed):
        metrics = predictions.scores()[1]
        rows.append([str(count), number(metrics["balanced_accuracy"]), number(metrics.get("auc"))])
    scored = (
        f"session {', '.join(dict.fromkeys(unseen.session))}" if len(unseen) else "the last 30% of the trials"
    )
    title = f"The score on {scored}, after adapting to the first trials ({given.origin})"
    note = f"The saved model is adapted to all {len(trials):,} trials."
    show(Table("adapting", title, ["Trials", "Balanced accuracy", "AUC"], rows, note))


def _train_classifier(request: "Request", data: Path, choice: "Choice", seed: int, out: Path) -> None:
    from ..decoders.fitting import Shape
    from ..decoders.network import Network
    from ..decoders.own import OwnModel
    from ..deployment.model_file import write_model
    from ..deployment.network_file import check_storable
    from ..deployment.training_set import read_training_set

    given = read_training_set(request, data, choice, seed)
    trials = given.trials[given.learned]
    print_notes(trials.notes)
    errors.print(
        f"Training {given.method} on {len(trials):,} trials "
        f"({describe_counts(trials.y, trials.classes)}) of {given.origin}."
    )
    if isinstance(given.decoder, Network):
        import_tensorflow()
    if isinstance(given.decoder, OwnModel):
        with given.decoder.environment():
            check_storable(given.decoder.build(Shape.of(trials)))
    began = time.monotonic()
    with _progress() as on_epoch:
        model = given.fit(on_epoch)
    write_model(out, model, given.origin)
    said = f"Trained in {duration(time.monotonic() - began)}."
    if epochs := len(model.fitted.curves.get("loss", ())):
        said += f" Epochs in all: {epochs}."
    say(said)
    _say_scores(given, model)


def _say_scores(given: "TrainingSet", model: "TrainedModel") -> None:
    if not given.scored.any():
        say("No session was left out, so there is no score. For one, see --sessions or `eegrepro compare`.")
        return
    unseen = given.trials[given.scored]
    learned = given.trials.without_signal()[given.learned]
    left_out = f"session {', '.join(dict.fromkeys(unseen.session))}"
    if given.person and given.person not in learned.subject:
        left_out = f"subject {given.person}"
    elif set(unseen.recording) & set(learned.recording):
        left_out = f"a part of {left_out}"
    alone = describe_scores(given.tested(model, adapt=False))
    if model.aligned_sessions:
        adapted = describe_scores(given.tested(model, adapt=True))
        say(f"Left out of training: {left_out}. {adapted} That is with `predict --adapt`, as in `compare`.")
        say(f"Without --adapt, each trial is classified by itself. {alone}")
    else:
        say(f"Left out of training: {left_out}. {alone}")


def _train_marker(data: Path, subjects: tuple[str, ...], settings: Any, seed: int, out: Path) -> None:
    from ..decoders.fitting import Context
    from ..deployment.marker_training import train_marker

    import_tensorflow()
    with _progress() as on_epoch:
        sentences = train_marker(data, subjects, settings, Context(seed, on_epoch=on_epoch), out)
    say("\n".join(sentences))


def _holds_our_model(path: Path) -> bool:
    from ..decoders.marker import marker_file
    from ..deployment import model_file

    try:
        with zipfile.ZipFile(path) as archive:
            return bool({model_file.HEADER, marker_file.HEADER} & set(archive.namelist()))
    except (OSError, zipfile.BadZipFile):
        return False


def _check_out(out: Path, replace: bool, inputs: list[Path]) -> None:
    """Before the training, which may take hours."""
    if out.suffix != ".keras" or out.is_dir():
        raise InputError(f"{out}: --out must name a file that ends in .keras, such as model.keras.")
    check_free(out, inputs, replace=replace)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out.parent).close()
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Choose another --out.") from error


@contextmanager
def _progress() -> Iterator[Callable[[int, float], None]]:
    logged = time.monotonic()

    def on_epoch(epoch: int, loss: float) -> None:
        nonlocal logged
        status.update(line := f"Epoch {epoch}: loss {loss:.3f}")
        if not errors.is_terminal and time.monotonic() - logged > _LOG_SECONDS:
            errors.print(line)
            logged = time.monotonic()

    with errors.status("Starting") as status:
        yield on_epoch
