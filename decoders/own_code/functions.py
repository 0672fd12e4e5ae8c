"""A model given as a function, such as one that was defined in a notebook's cell."""

import hashlib
import pickle
import sys
import traceback
from collections.abc import Callable, Iterator
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from ...data.errors import InputError
from ..fitting import first_line
from .code import OwnCode, is_installed

_BOOKKEEPING = (
    "__dict__",
    "__weakref__",
    "__module__",
    "__doc__",
    "__firstlineno__",
    "__slotnames__",
    "_abc_impl",
)


class FunctionCode(OwnCode):
    def __init__(self, function: Callable[..., Any], name: str) -> None:
        self.name = name
        self.origin = f"the model {name}"
        reader = _Reader()
        try:
            description = "\n".join(reader.describe(function))
            self._pickled = _by_value(function, reader.modules)
        except Exception as error:
            raise InputError(
                f"The function {name} cannot be sent to a worker ({first_line(error)}). Let it build "
                "all that it uses, and keep open files and trained models out of it."
            ) from error
        self.digest = hashlib.sha256(description.encode()).hexdigest()[:16]
        self.uses_keras = "keras" in description or "tensorflow" in description
        self._files = {*reader.files, "<dynamic-code>"}  # as later versions of cloudpickle name them all
        plain = function.func if isinstance(function, partial) else function
        self._space = getattr(plain, "SPACE", getattr(plain, "__globals__", {}).get("SPACE"))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_space": None}  # a worker searches nothing

    def function(self) -> Callable[..., Any]:
        return pickle.loads(self._pickled)  # our own bytes, which no file ever holds

    def search_space(self) -> Any:
        return self._space

    def place(self, error: BaseException | None = None) -> str:
        frames = traceback.extract_tb(error.__traceback__) if error else []
        if own := [frame for frame in frames if frame.filename in self._files]:
            return f"{self.origin}, line {own[-1].lineno}, in {own[-1].name}"
        return self.origin


class _Reader:
    """Describes a function with all of the user's that it refers to, alike in every new kernel.

    A pickle would not do, since it holds the cell's file name and random identifiers.
    """

    def __init__(self) -> None:
        self.modules: set[ModuleType] = set()  # the user's own
        self.files: set[str] = set()
        self._seen: dict[int, Any] = {}

    def describe(self, value: Any) -> Iterator[str]:
        if value is None or isinstance(value, bool | int | float | str | bytes):
            yield repr(value)
        elif isinstance(value, set | frozenset):
            yield from sorted("".join(self.describe(one)) for one in value)
        elif isinstance(value, list | tuple | dict):
            yield f"{type(value).__name__} of {len(value)}"
            for one in value.items() if isinstance(value, dict) else value:
                yield from self.describe(one)
        elif id(value) in self._seen:
            yield getattr(value, "__name__", "again")
        else:
            self._seen[id(value)] = value
            yield from self._object(value)

    def _object(self, value: Any) -> Iterator[str]:
        if isinstance(value, CodeType):
            self.files.add(value.co_filename)
            yield from self.describe([value.co_code, value.co_consts, value.co_names, value.co_varnames])
        elif isinstance(value, ModuleType):
            yield value.__name__
            if self._is_users(value.__name__):
                yield from self.describe({k: v for k, v in vars(value).items() if not k.startswith("__")})
        elif isinstance(value, FunctionType | type) and not self._is_users(value.__module__):
            yield f"{value.__module__}.{value.__qualname__}"
        elif isinstance(value, FunctionType):
            used = {
                name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__
            }
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            yield from self.describe([value.__code__, value.__defaults__, value.__kwdefaults__, used, cells])
        elif isinstance(value, type):
            members = {name: one for name, one in vars(value).items() if name not in _BOOKKEEPING}
            yield from self.describe([value.__name__, value.__bases__, members])
        elif isinstance(value, staticmethod | classmethod):
            yield from self.describe(value.__func__)
        elif isinstance(value, property):
            yield from self.describe([value.fget, value.fset])
        else:
            yield from self._instance(value)

    def _instance(self, value: Any) -> Iterator[str]:
        """By the parts from which pickle would build it again."""
        try:
            parts = value.__reduce_ex__(2)
        except TypeError:  # cloudpickle knows more kinds, and refuses the rest
            parts = type(value).__name__
        if not isinstance(parts, str):
            parts = [list(part) if isinstance(part, Iterator) else part for part in parts]
        yield from self.describe(parts)

    def _is_users(self, module_name: str | None) -> bool:
        module = sys.modules.get(module_name or "")
        if module_name == "__main__" or module is None:
            return True
        if module.__name__.partition(".")[0] == "eegrepro" or is_installed(getattr(module, "__file__", None)):
            return False
        self.modules.add(module)
        return True


def _names(code: CodeType) -> list[str]:
    nested = [name for one in code.co_consts if isinstance(one, CodeType) for name in _names(one)]
    return sorted({*code.co_names, *nested})


def _by_value(function: Callable[..., Any], modules: set[ModuleType]) -> bytes:
    """With the user's own modules inside, so that a worker runs what was described, and needs no files."""
    fresh = [one for one in modules if one.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in fresh:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    finally:
        for module in fresh:
            cloudpickle.unregister_pickle_by_value(module)
