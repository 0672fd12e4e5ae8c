"""What the two kinds of a user's code have in common."""

import inspect
import io
import sys
import sysconfig
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from ...data.errors import InputError
from ..fitting import Timed, first_line


class OwnCode(ABC):
    name: str  # of the function that builds the model
    origin: str  # where it is defined, for messages
    digest: str  # changes with all of the user's code that the function may run
    uses_keras: bool

    @abstractmethod
    def function(self) -> Callable[..., Any]:
        """To be called, and what it returns to be used, while the code is `active`."""

    @abstractmethod
    def search_space(self) -> Any:
        """The user's SPACE, or None."""

    @abstractmethod
    def place(self, error: BaseException | None = None) -> str:
        """Where the error passed through the user's code; failing that, where the function begins."""

    def defaults(self) -> dict[str, Any]:
        """Of the function's keywords that have one."""
        with self.active():
            parameters = inspect.signature(self.function()).parameters.values()
        return {one.name: one.default for one in parameters if one.default is not one.empty}

    @contextmanager
    def active(self) -> Iterator[None]:
        """Whatever goes wrong is reported with the last line of the user's that ran."""
        keyboard = sys.stdin
        sys.stdin = io.StringIO()  # so that `input` fails at once, since nobody would see its question
        try:
            with self._imports():
                yield
        except (Timed, InputError):
            raise
        except (Exception, SystemExit) as error:
            remedy = "A model cannot ask for input." if isinstance(error, EOFError) else "Correct the model."
            raise InputError(f"{self.place(error)}: {first_line(error).rstrip('.')}. {remedy}") from error
        finally:
            sys.stdin = keyboard

    def _imports(self) -> AbstractContextManager:
        return nullcontext()


def is_installed(path: str | None) -> bool:
    """Whether a module's file is that of Python or of a package, and so none of the user's own."""
    if not path:
        return True
    file = Path(path).resolve()
    if {"site-packages", "dist-packages"} & set(file.parts):
        return True
    return file.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())
