"""A model named as FILE.py:NAME. The text of the file, and of the modules beside it that it imports."""

import ast
import hashlib
import json
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from ...data.errors import InputError
from .code import OwnCode, is_installed

_MAIN = "eegrepro_own_model"
# By a model's digest and folder. They stand in sys.modules only while that model is active.
_imported: dict[tuple[str, str], dict[str, ModuleType]] = {}


class _Source(NamedTuple):
    path: str
    text: str
    is_package: bool = False


class FileCode(OwnCode):
    def __init__(self, path: str, name: str) -> None:
        self.origin = path
        self.name = name
        self._text = _read(Path(path).expanduser(), path)
        if not self._text.strip():
            raise InputError(f"{path}: is empty. Define the model's function in it.")
        folder = Path(path).expanduser().parent
        self._folder = str(folder.absolute())
        self._siblings = _siblings(folder, self._text)
        texts = {name: source.text for name, source in sorted(self._siblings.items())}
        whole = self._text + json.dumps(texts) if texts else self._text
        self.digest = hashlib.sha256(whole.encode()).hexdigest()[:16]
        self.uses_keras = "keras" in whole or "tensorflow" in whole

    def function(self) -> Callable[..., Any]:
        function = getattr(self._module(), self.name, None)
        if not callable(function):
            raise InputError(f"{self.origin}: defines no function {self.name}. Check the name.")
        return function

    def defaults(self) -> dict[str, Any]:
        """Read from the text where they are plain values, since running the file may load TensorFlow."""
        definition = self._definition()
        if definition is None or definition.decorator_list:
            return super().defaults()
        arguments = definition.args
        names = [one.arg for one in [*arguments.posonlyargs, *arguments.args]]
        given = dict(zip(names[len(names) - len(arguments.defaults) :], arguments.defaults, strict=True))
        given |= {
            one.arg: node
            for one, node in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
            if node
        }
        try:
            return {name: ast.literal_eval(node) for name, node in given.items()}
        except ValueError:
            return super().defaults()

    def search_space(self) -> Any:
        if "SPACE" not in self._text:
            return None
        with self.active():
            module = self._module()
            return getattr(getattr(module, self.name, None), "SPACE", getattr(module, "SPACE", None))

    def place(self, error: BaseException | None = None) -> str:
        files = {self.origin, *(source.path for source in self._siblings.values())}
        frames = traceback.extract_tb(error.__traceback__) if error else []
        if own := [frame for frame in frames if frame.filename in files]:
            return f"{own[-1].filename}, line {own[-1].lineno}"
        definition = self._definition()
        return f"{self.origin}, line {definition.lineno}" if definition else self.origin

    def _definition(self) -> ast.FunctionDef | None:
        functions = {
            node.name: node for node in ast.parse(self._text).body if isinstance(node, ast.FunctionDef)
        }
        return functions.get(self.name)

    def _module(self) -> ModuleType:
        """Run afresh each time, so that no fit leaves anything to the next."""
        module = ModuleType(_MAIN)
        module.__file__ = self.origin
        sys.modules[_MAIN] = module
        exec(compile(self._text, self.origin, "exec"), vars(module))
        return module

    @contextmanager
    def _imports(self) -> Iterator[None]:
        """Its siblings shadow any modules of their names, such as another model's, while it is active."""
        if any(isinstance(one, _Importer) and one.sources is self._siblings for one in sys.meta_path):
            yield  # it is active already
            return
        importer = _Importer(self._siblings)
        shadowed = {name: sys.modules.pop(name) for name in self._siblings if name in sys.modules}
        own = _imported.setdefault((self.digest, self._folder), {})
        sys.modules.update(own)
        sys.meta_path.insert(0, importer)
        try:
            yield
        finally:
            sys.meta_path.remove(importer)
            own |= {name: sys.modules.pop(name) for name in self._siblings if name in sys.modules}
            sys.modules.update(shadowed)


class _Importer(MetaPathFinder, Loader):
    """Imports from texts, so that a worker needs no copy of the files."""

    def __init__(self, sources: dict[str, _Source]) -> None:
        self.sources = sources

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if name not in self.sources:
            return None
        return ModuleSpec(name, self, is_package=self.sources[name].is_package)

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        module.__file__ = source.path
        exec(compile(source.text, source.path, "exec"), vars(module))


def _siblings(folder: Path, text: str) -> dict[str, _Source]:
    """By their names, the modules of `folder` that the text imports, and that those import in turn."""
    found: dict[str, _Source] = {}
    waiting = list(_imported_names(text, package=""))
    while waiting:
        name = waiting.pop()
        if name not in found and (source := _source(folder, name)):
            found[name] = source
            package = name if source.is_package else name.rpartition(".")[0]
            waiting += _imported_names(source.text, package)
    return found


def _imported_names(text: str, package: str) -> Iterator[str]:
    """All that may name a module, with the packages above each."""
    for name in _named_modules(ast.parse(text), package):
        parts = name.split(".")
        yield from (".".join(parts[:count]) for count in range(1, len(parts) + 1))


def _named_modules(tree: ast.AST, package: str) -> Iterator[str]:
    by_name = _imports_by_name(tree)
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package.split(".")[: package.count(".") + 2 - node.level] if node.level else []
            base = ".".join(filter(None, [*above, node.module]))
            yield from (f"{base}.{alias.name}" for alias in node.names)
        elif by_name and isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def _imports_by_name(tree: ast.AST) -> bool:
    """Then any text in the file may be a module's name."""
    names = (getattr(node, "attr", getattr(node, "id", "")) for node in ast.walk(tree))
    return any(name in ("import_module", "__import__") for name in names)


def _source(folder: Path, name: str) -> _Source | None:
    parts = name.split(".")
    if not all(part.isidentifier() and len(part) < 100 for part in parts):
        return None
    place = folder.joinpath(*parts)
    candidates = [(place / "__init__.py", True), (place.with_suffix(".py"), False)]
    files = [(path, is_package) for path, is_package in candidates if path.is_file()]
    if not (files or place.is_dir()) or _is_a_library(parts[0]):
        return None
    if not files:
        return _Source(str(place), "", is_package=True)
    path, is_package = files[0]
    return _Source(str(path), _read(path, str(path)), is_package)


def _is_a_library(name: str) -> bool:
    """A file or folder beside the model does not shadow what is installed."""
    if name in sys.stdlib_module_names or name == "eegrepro":
        return True
    return (
        PathFinder.find_spec(name, [entry for entry in sys.path if entry and is_installed(entry)]) is not None
    )


def _read(path: Path, shown: str) -> str:
    try:
        text = decode_source(path.read_bytes())
        compile(text, shown, "exec")
    except OSError as error:
        raise InputError(f"{shown}: cannot be read ({error.strerror}). Check the path.") from None
    except (SyntaxError, ValueError) as error:
        place = f"{shown}, line {line}" if (line := getattr(error, "lineno", None)) else shown
        raise InputError(
            f"{place}: is not valid Python ({getattr(error, 'msg', error)}). Correct it."
        ) from None
    return text
