"""`eegrepro train`."""

import shlex
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..data.errors import InputError
from ..data.files import check_free
from . import options
from .predict import describe_counts, describe_scores
from .printing import duration, errors, print_notes, say
from .quiet import import_tensorflow

if TYPE_CHECKING:
    from ..harness.planning.request import Request

_MARKERS = ("marker", "marker-scratch")
_LOG_SECONDS = 30  # between progress lines, where there is no terminal


def train(
    method: Annotated[
        str, typer.Argument(help="Such as fb-sinc-emd, paper2/eegnet or marker.", show_default=False)
    ],
    data: Annotated[
        str, typer.Option(metavar="PATH", help="A folder or a recording; also `official` or `simulated`.")
    ],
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
    budget: options.Budget = None,
    epochs: options.Epochs = None,
    assignments: options.Assignments = None,
    settings: options.SettingsPath = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31, help="Of the weights and the validation part.")] = 0,
    force: options.Force = False,
) -> None:
    """Fit one method to your recordings, and save it with its preprocessing as one model file."""
    from ..decoders.decoder import Network
    from ..deployment.catalogue import find_method
    from ..deployment.trained import find_classifier
    from ..harness.planning.request import make_request

    marker = method.rpartition("/")[2] in _MARKERS
    found = find_method(method) if marker else find_classifier(method)
    changes = options.overrides(assignments, epochs)
    if not isinstance(found.decoder(), Network):
        paper = found.design.name or "paper1"
        scoring = shlex.join(["eegrepro", "reproduce", paper, "--methods", found.name, "--data", data])
        raise InputError(
            f"{method} is not a network, and a model file holds only networks. Use EEGClassifier in Python, "
            f"or score it with `{scoring}`."
        )
    if marker and (sessions or budget or settings):
        raise InputError("A marker takes no --sessions, --budget or --settings. Leave them out.")
    # A model that the user names may be replaced; one that merely has the default name may not.
    replace = force or (out is not None and _holds_our_model(out))
    out = out or Path("model.keras")
    _check_out(out, replace)
    if marker:
        # A misspelt setting is refused before TensorFlow starts.
        name = "marker" if found.decoder(changes).settings.pretrained else "marker-scratch"
        chosen = find_method(name).decoder(found.method.values, changes).settings
        _train_marker(Path(data).expanduser(), options.names(subjects), chosen, seed, out)
    else:
        selection = options.selection(found.name, subjects)
        request = make_request(found.design, data, budget, selection, changes, settings)
        _train_classifier(request, Path(data).expanduser(), options.names(sessions), seed, out)
    say(f"Model: {out}")


def _train_classifier(
    request: "Request", data: Path, sessions: tuple[str, ...], seed: int, out: Path
) -> None:
    from ..decoders.fitting import Context
    from ..deployment.model_file import write_model
    from ..deployment.predictions import Predictions
    from ..deployment.trained import TrainedModel
    from ..deployment.training_set import read_training_set

    given = read_training_set(request, data, sessions, seed)
    trials, unseen = given.trials, given.unseen
    print_notes(trials.notes)
    errors.print(
        f"Training {given.method} on {len(trials):,} trials "
        f"({describe_counts(trials.y, trials.classes)}) of {given.origin}."
    )
    import_tensorflow()
    began = time.monotonic()
    with _progress() as on_epoch:
        context = Context(seed, on_epoch=on_epoch)
        model = TrainedModel.fit(given.method, given.decoder, trials, context)
    write_model(out, model, given.origin)
    say(
        f"Trained in {duration(time.monotonic() - began)}. Epochs in all: {len(model.fitted.curves['loss'])}."
    )
    if len(unseen):
        scores = describe_scores(Predictions(unseen, model.classes, model.probabilities(unseen)))
        say(f"Left out of training: session {', '.join(dict.fromkeys(unseen.session))}. {scores}")
    else:
        say("No session was left out, so there is no score. For one, see --sessions or `eegrepro reproduce`.")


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


def _check_out(out: Path, replace: bool) -> None:
    """Before the training, which may take hours."""
    if out.suffix != ".keras" or out.is_dir():
        raise InputError(f"{out}: --out must name a file that ends in .keras, such as model.keras.")
    check_free(out, replace=replace)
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
