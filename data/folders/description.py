"""dataset.toml: how to read a folder of someone's own recordings."""

import math
import re
import tomllib
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ..decoding import encoding_notes, find_encoding, read_text
from ..errors import InputError, unknown
from ..events import Classes, code_text
from ..units import microvolts_in
from .patterns import Pattern

FILE_NAME = "dataset.toml"
VERSION = 1
ANNOTATIONS = "annotations"  # as `events`: the file's own, and no trigger channel or events.tsv


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a file may not say about itself."""

    channels: tuple[str, ...] = ()  # the ones to keep; for a bare array, their names
    signal: str = ""
    events: str = ""
    images: str = ""
    sfreq: float | None = None
    unit: str = ""
    tmin: float | None = None
    gap: float | None = None  # seconds; a smaller jump in the times, or skip of a counter, is no gap
    codes: tuple[str, ...] = ()  # the events that the classes name
    labelled: bool = True  # if not, the file may lack `events` and `images`


@dataclass(frozen=True, kw_only=True)
class Description:
    path: Path
    name: str
    files: Pattern
    exclude: tuple[Pattern, ...]
    options: ReadOptions
    classes: Classes
    test_sessions: tuple[str, ...]
    notes: tuple[str, ...]


def how_to_give(file: Path, line: str) -> str:
    """Half a sentence that tells how to give a key for a recording."""
    if found := description_of(file):
        return f"write the line `{line}` in {found.path}"
    return f'write the lines `files = "*{file.suffix}"` and `{line}` in a {FILE_NAME} beside it'


def find_description(folder: Path) -> Path | None:
    """The folder's dataset.toml, in any letter case."""
    try:
        return next((path for path in sorted(folder.iterdir()) if path.name.lower() == FILE_NAME), None)
    except OSError:
        return None


def description_of(file: Path) -> Description | None:
    """The nearest dataset.toml above a recording, if it describes files of that kind."""
    file = file.parent.resolve() / file.name
    path = next(filter(None, map(find_description, file.parents)), None)
    if path is None:
        return None
    description = read_description(path)
    same_kind = description.files.text.lower().endswith(file.suffix.lower())
    return description if same_kind or description.files.match(file.relative_to(path.parent)) else None


def read_description(path: Path) -> Description:
    try:
        values = _checked(_parse(read_text(path)))
        values["codes"] = tuple(code for codes in values.get("classes", {}).values() for code in codes)
        return Description(
            path=path,
            name=values.get("name") or path.resolve().parent.name,
            files=Pattern(values["files"]),
            exclude=tuple(map(Pattern, values.get("exclude", ()))),
            options=ReadOptions(**{f.name: values[f.name] for f in fields(ReadOptions) if f.name in values}),
            classes=values.get("classes", {}),
            test_sessions=values.get("test_sessions", ()),
            notes=tuple(f"{path.name}: {note}" for note in encoding_notes(find_encoding(path))),
        )
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from error


def _parse(text: str) -> dict[str, Any]:
    text = unicodedata.normalize("NFC", text)
    # A Windows path in double quotes would have its backslashes read as escapes.
    text = re.sub(
        r'(?im)^\s*files\s*=\s*".*', lambda line: re.sub(r"\\+(?!u[0-9a-f]{4})", "/", line[0]), text
    )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
        raise InputError(
            f"is not valid TOML: {error}: {line[:80]!r}. Write each line as key = value, with text in "
            'straight quotes ("...") and a point in numbers, and start a comment with #.'
        ) from error


def _checked(table: dict[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    # The version goes first: a newer file may have keys that we do not know.
    for spelling, value in sorted(table.items(), key=lambda item: item[0].lower() != "version"):
        key = spelling.strip().lower().replace("-", "_")
        if key not in KEYS:
            raise unknown("key", spelling, KEYS)
        if key in values:
            raise InputError(f"`{key}` is given twice. Keep one.")
        convert, expected = KEYS[key]
        try:
            values[key] = convert(value)
        except TypeError:
            raise InputError(f"`{key}` is {value!r}. It must be {expected}.") from None
    if "files" not in values:
        raise InputError('has no `files`. Add a line such as files = "sub-{subject}/*.edf" at its top.')
    return values


def _require(condition: object, value: Any) -> Any:
    if not condition:
        raise TypeError
    return value


def _text(value: object) -> str:
    return _require(isinstance(value, str) and value.strip(), str(value).strip())


def _texts(value: object) -> tuple[str, ...]:
    items = value if isinstance(value, list) else [value]
    return _require(
        all(type(item) in (str, int, float) for item in items), tuple(str(i).strip() for i in items)
    )


def _number(value: Any) -> float:
    return float(_require(type(value) in (int, float) and math.isfinite(value), value))


def _positive(value: object) -> float:
    return _require(_number(value) > 0, _number(value))


def _classes(table: Any) -> Classes:
    classes: dict[str, tuple[str, ...]] = {}
    owners: dict[str, str] = {}
    for name, value in _require(isinstance(table, dict), table).items():
        if name in KEYS.keys() - {"name", "images", "signal", "gap", "events", "exclude"}:
            raise InputError(f"`{name}` stands below [classes], which makes it a class. Move it above.")
        classes[name] = _require(name.strip() and _texts(value), tuple(map(code_text, _texts(value))))
        for code in classes[name]:
            if owners.setdefault(code, name) != name:
                raise InputError(f"classes {owners[code]!r} and {name!r} share the event {code!r}. Keep one.")
    return classes


KEYS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "version": (lambda v: _require(v == VERSION, v), f"{VERSION}; a later one needs a newer eegrepro"),
    "name": (_text, "text in quotes"),
    "files": (_text, 'a pattern such as "sub-{subject}/*.edf"'),
    "exclude": (_texts, 'a list of patterns such as ["notes.csv"]'),
    "channels": (_texts, 'a list such as ["C3", "C4"]'),
    "signal": (_text, "the name of a variable or stream, in quotes"),
    "events": (_text, "the name of a column, variable, channel or stream, in quotes"),
    "images": (_text, "the name of a column or variable, in quotes"),
    "sfreq": (_positive, "a number of hertz above 0, without quotes"),
    "unit": (lambda v: _require(microvolts_in(_text(v)), v), '"V", "mV", "uV" or "nV"'),
    "tmin": (_number, "a number of seconds, without quotes"),
    "gap": (_positive, "a number of seconds above 0, without quotes"),
    "test_sessions": (_texts, 'a list such as ["2"]'),
    "classes": (_classes, "a table of name = an event code or text, or a list of them"),
}
