"""The entry point: the list of commands, and how a failure reaches the user."""

import io
import sys
import warnings
from importlib import import_module, metadata
from typing import Annotated, Any

import typer

from ..data.errors import InputError
from .printing import errors, say, verbosity

# Each command, with the example that ends its --help.
COMMANDS = {
    "reproduce": "paper1 --data simulated --budget quick",
    "compare": "--data study --methods best-imagery,fbcsp",
    "tune": "--data study --method fbcsp --trials 30",
    "audit": "paper3 --data simulated",
    "report": "results",
    "describe": "paper2",
    "fetch": "eegmmidb --subjects 1,2",
    "inspect": "study --plot first.png",
    "train": "best-erp --data study --out model.keras",
    "predict": "model.keras monday.csv",
    "explain": "model.keras tuesday.csv --out explanation",
    "mark": "rest.edf --plot rest.png",
}
_SHARED_FILES = {"explain": "predict"}  # any other command has a file of its name

app = typer.Typer(
    epilog="Example: eegrepro compare --data study",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
for name, example in COMMANDS.items():
    module = import_module(f".{_SHARED_FILES.get(name, name)}", __package__)
    app.command(epilog=f"Example: eegrepro {name} {example}")(getattr(module, name))


def _version(wanted: bool) -> None:
    if wanted:
        say(f"eegrepro {metadata.version('eegrepro')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks. May stand anywhere.")] = False,
) -> None:
    """Rebuild five EEG deep-learning papers, see whether they hold, and find your best decoder."""


def main() -> None:
    """Exit with 0 when done, 2 on bad input or usage, 1 on any other failure, and 130 on Ctrl-C."""
    verbosity.debug = "--debug" in sys.argv
    warnings.showwarning = _warn
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal without † or ± must not end a run
    try:
        app([argument for argument in sys.argv[1:] if argument != "--debug"], prog_name="eegrepro")
    except Exception as error:
        if verbosity.debug:
            errors.print(getattr(error, "details", ""), end="")
            raise
        if isinstance(error, InputError) or getattr(error, "bad_input", False):
            errors.print(f"Error: {error}")
            sys.exit(2)
        errors.print(f"Error: {type(error).__name__}: {error} (--debug shows where.)")
        sys.exit(1)


def _warn(message: Warning | str, *_: Any, **__: Any) -> None:
    errors.print(f"Warning: {message}")
