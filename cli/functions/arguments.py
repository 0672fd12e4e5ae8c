"""A function's keywords, which are a command's options. They are checked before anything heavy is loaded."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...data.errors import InputError
from .. import options

if TYPE_CHECKING:
    from ...data.dataset import Dataset
    from ...decoders.decoder import Method

Names = str | int | Iterable[str | int] | None  # a list, or one text with commas
Model = str | Callable[..., Any]
Methods = Model | Iterable[Model] | Mapping[str, Model] | None
Changes = Mapping[str, Any] | Iterable[str] | None  # a dict, or texts such as "epochs=5"
Place = str | os.PathLike[str]
Files = Place | Iterable[Place] | None


@dataclass
class GivenMethods:
    names: list[str] = field(default_factory=list)
    functions: dict[str, "Method"] = field(default_factory=dict)
    shown: dict[str, str] = field(default_factory=dict)  # the names that the user chose for tables

    @property
    def text(self) -> str:
        return ",".join(self.names)

    @property
    def registered(self) -> list[str]:
        """Those that the registry can find by their names."""
        return [name for name in self.names if name not in self.functions]

    def add(self, title: str, model: Any) -> None:
        if isinstance(model, str):
            self.names.append(model)
            if title:
                self.shown[model] = title
            return
        if not callable(model) or hasattr(model, "fit") and not isinstance(model, type):
            raise InputError(
                f"A method is a name, or a function that builds a model, and not {type(model).__name__}. "
                "Give the function itself, without calling it."
            )
        from ...decoders.own import function_method

        plain = model.func if isinstance(model, partial) else model
        name = title or getattr(plain, "__name__", type(plain).__name__)
        if name in self.names or "," in name:
            raise InputError(
                f"The name {name!r} is used twice, or has a comma. Give methods={{'name': function}}."
            )
        self.names.append(name)
        self.functions[name] = function_method(model, name)


def methods(given: Methods) -> GivenMethods:
    """A text `TITLE=METHOD`, or a dict's key, gives a method a name for tables and figures."""
    found = GivenMethods()
    if isinstance(given, Mapping):
        for title, model in given.items():
            found.add(str(title), model)
    else:
        for model in _listed(given):
            for one in options.names(model) if isinstance(model, str) else [model]:
                found.add(*_titled(one))
    titles = [found.shown.get(name, name) for name in dict.fromkeys(found.names)]
    if twice := [title for title in titles if titles.count(title) > 1]:
        raise InputError(f"Two methods are called {twice[0]!r}. Give each a name of its own.")
    return found


def text(given: Names) -> str:
    return ",".join(map(str, _listed(given)))


def changes(given: Changes, epochs: int | None) -> dict[str, Any]:
    at_least(1, epochs=epochs)
    if isinstance(given, Mapping):
        return options.overrides(None, epochs) | dict(given)
    return options.overrides(list(map(str, _listed(given))), epochs)


def files(given: Files) -> list[Path]:
    if isinstance(given, Mapping):
        raise InputError("`settings` names TOML files. Give a dict of values as `set`.")
    return [Path(one) for one in _listed(given)]


def data(given: Any) -> "str | Dataset | None":
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    from .epochs import dataset_of_epochs

    return dataset_of_epochs(given)


def at_least(least: int, **values: Any) -> None:
    for name, value in values.items():
        if value is not None and not (isinstance(value, Integral) and int(value) >= least):
            raise InputError(f"{name}={value!r} is no whole number of {least} or more. Correct it.")


def _titled(model: Any) -> tuple[str, Any]:
    if not isinstance(model, str) or Path(model.rpartition(":")[0]).is_file():  # a path may hold an =
        return "", model
    title, equals, name = model.partition("=")
    return (title.strip(), name.strip()) if equals else ("", model)


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
