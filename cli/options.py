"""Options that several commands share, and their parsing."""

import json
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..data.errors import InputError
from .printing import errors

if TYPE_CHECKING:
    from ..harness.planning.cache import TrialCache
    from ..harness.planning.design import Selection
    from ..harness.planning.request import Request
    from ..harness.running.runner import Runner

Paper = Annotated[str, Argument(help="paper1 to paper5.", show_default=False)]
OptionalPaper = Annotated[
    str,
    Argument(
        help="paper1 to paper5. Leave it out for the decoders and protocols of `compare`.", show_default=False
    ),
]
Data = Annotated[
    str | None,
    Option(
        metavar="official|simulated|simulated-null|PATH",
        help="Default: the official data or, where it cannot be had, the simulator.",
    ),
]
Budget = Annotated[
    str | None,
    Option(metavar="quick|full", help="Default: full (the paper's) on real data, quick on simulated."),
]
Methods = Annotated[
    str,
    Option(
        metavar="A,B", help="Another paper's as paper2/eegnet. Default: the paper's own.", show_default=False
    ),
]
Subjects = Annotated[str, Option(metavar="1,2", help="Default: all.", show_default=False)]
Tasks = Annotated[str, Option(metavar="A,B", help="For papers with several tasks.", show_default=False)]
Task = Annotated[str, Option("--task", "--tasks", help="For papers with several tasks. Default: the first.")]
Protocols = Annotated[str, Option(metavar="A,B", help="How the data is split.", show_default=False)]
Seeds = Annotated[str, Option(metavar="0,1", help="Each seed repeats every job.", show_default=False)]
Epochs = Annotated[int | None, Option(min=1, help="The most epochs of training; in paper 1, of each phase.")]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Any setting; `eegrepro describe` lists them."),
]
SettingsPath = Annotated[
    list[Path] | None,
    Option("--settings", metavar="FILE", help="Settings as TOML, such as a search's best.toml. Repeatable."),
]
Jobs = Annotated[int | None, Option(min=1, help="Local worker processes. Default: the cores.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Send the jobs to this Dask scheduler.")]
ShuffleLabels = Annotated[
    bool, Option("--shuffle-labels", help="A control: shuffle the labels between trials first.")
]
DryRun = Annotated[bool, Option("--dry-run", help="Only list the jobs and the time they will take.")]
Force = Annotated[bool, Option("--force", help="Replace existing output files.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Default: results/PAPER/DATASET.")]

invocation = ContextVar("invocation", default="(called from Python)")  # for run.json


@contextmanager
def as_command() -> Iterator[None]:
    token = invocation.set(shlex.join(["eegrepro", *sys.argv[1:]]))
    try:
        yield
    finally:
        invocation.reset(token)


def names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def require_single(what: str, **given: str) -> None:
    for option, text in given.items():
        if "," in text:
            raise InputError(f"--{option} {text} is a list, and {what} takes one. Run {what} for each.")


def overrides(assignments: list[str] | None, epochs: int | None = None) -> dict[str, Any]:
    """Values are read as JSON where they can be, and else as text."""
    values: dict[str, Any] = {} if epochs is None else {"epochs": epochs}
    for assignment in assignments or []:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--set {assignment} has no value. Write it as --set KEY=VALUE.")
        try:
            values[key] = json.loads(value)
        except ValueError:
            values[key] = value
    return values


def selection(
    methods: str, subjects: str, protocols: str = "", tasks: str = "", seeds: str = ""
) -> "Selection":
    if not all(re.fullmatch(r"[0-9]{1,9}", seed) for seed in names(seeds)):
        raise InputError(f"--seeds {seeds} is not a list of whole numbers. Write it as --seeds 0,1,2.")
    from ..harness.planning.design import Selection

    numbers = tuple(map(int, names(seeds)))
    return Selection(names(methods), names(protocols), names(tasks), names(subjects), numbers)


def default_out(request: "Request") -> Path:
    """A data set's name is the user's text, and must not steer the path."""
    from ..harness.results.manifest import SHUFFLED

    return Path(
        "results", request.design.label, plain(request.dataset.name) + SHUFFLED * request.shuffle_labels
    )


def plain(name: str) -> str:
    """Fit to name one folder."""
    return re.sub(r"[^\w.-]+", "_", name).strip(".") or "data"


def runner(request: "Request", cache: "TrialCache", jobs: int | None, scheduler: str | None) -> "Runner":
    from ..decoders.network import Network
    from ..harness.running.devices import cores
    from ..harness.running.process import drop_early
    from ..harness.running.runner import LocalRunner

    if scheduler or not any(isinstance(request.decoder(*pair), Network) for pair in request.pairs):
        drop_early()
    if scheduler:
        from ..harness.running.cluster import ClusterRunner

        chosen: Runner = ClusterRunner(cache, scheduler)
    else:
        chosen = LocalRunner(cache, jobs or cores())
    errors.print(f"Device: {chosen.device}.")
    return chosen
