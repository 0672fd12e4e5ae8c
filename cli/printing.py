"""The terminal. Markup is off, so that users' text stays text."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table as Grid

if TYPE_CHECKING:
    from ..harness.reporting.tables import Table

# In a notebook too, this is plain text on the usual streams.
_plain_console = partial(Console, markup=False, highlight=False, emoji=False, force_jupyter=False)
console = _plain_console()
errors = _plain_console(stderr=True, soft_wrap=True)


@dataclass
class Verbosity:
    debug: bool = False


verbosity = Verbosity()


def say(text: str) -> None:
    console.print(text, soft_wrap=True)


def print_notes(notes: Sequence[str], most: int = 5) -> None:
    from ..data.text import said_once

    notes = said_once(notes)
    for note in notes[:most]:
        errors.print(f"Note: {note}")
    if len(notes) > most:
        errors.print(f"Note: {len(notes) - most} more notes on the data are not shown.")


def show(table: "Table") -> None:
    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name in table.header:
        grid.add_column(name, overflow="fold")
    for row in table.rows:
        grid.add_row(*row)
    say(f"\n{table.title}")
    # A pipe or a log has no width to fit.
    _plain_console(width=None if console.is_terminal else 200).print(grid)
    if table.note:
        say(table.note)


def duration(seconds: float) -> str:
    for unit, size in (("years", 365 * 86400), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.{0 if seconds >= 10 * size else 1}f} {unit}"
    return f"{seconds:.0f} s"


def import_tensorflow() -> None:
    """Set TensorFlow up as a worker does, and hide its start-up notices unless --debug is given."""
    from ..harness.running.devices import describe_device
    from ..harness.running.process import tensorflow_environment

    os.environ |= tensorflow_environment()
    # Its native code writes some of them before it reads the log level, and straight to the descriptor.
    sys.stderr.flush()
    with os.fdopen(os.dup(2), "wb") as screen, open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2((screen if verbosity.debug else nowhere).fileno(), 2)
        try:
            import tensorflow as tf

            tf.config.list_logical_devices()  # the search for a GPU has notices of its own
        finally:
            sys.stderr.flush()
            os.dup2(screen.fileno(), 2)
    errors.print(f"Device: {describe_device()}.")
