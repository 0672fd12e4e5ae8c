"""File patterns such as `sub-{subject}/ses-{session}/*.edf`."""

import os
import re
import unicodedata
from pathlib import Path, PurePosixPath

from ..errors import InputError, unknown
from ..text import natural_key

FIELDS = ("subject", "session", "condition", "class")
_WILDCARDS = {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}
_CLASS = r"[^\W\d_]+|\d+|[^/]+?"  # a whole word if that fits, so that `{class}*` finds `left` in `left12`


class Pattern:
    """Matches paths below a folder, whatever their letter case and Unicode form."""

    def __init__(self, text: str) -> None:
        path = PurePosixPath(text.replace("\\", "/"))
        if path.is_absolute() or ".." in path.parts or ":/" in str(path):
            raise InputError(f"`files` is {text!r}. It must lie below the folder: move dataset.toml up.")
        self.text = str(path)
        expression = ""
        for token in re.split(r"(\{[^{}]*\}|\*\*/|\*|\?)", re.sub(r"\*{2,}(?![*/])", "*", self.text)):
            if token.startswith("{") and token.endswith("}"):
                field = token[1:-1].strip().lower()
                if field not in FIELDS:
                    raise unknown("field in `files`", token[1:-1], FIELDS)
                value = _CLASS if field == "class" else "[^/]+?"
                expression += f"(?P={field})" if f"(?P<{field}>" in expression else f"(?P<{field}>{value})"
            else:
                expression += _WILDCARDS.get(token) or re.escape(token)
        self._expression = re.compile(expression, re.IGNORECASE)

    def match(self, relative: Path) -> re.Match[str] | None:
        return self._expression.fullmatch(unicodedata.normalize("NFC", relative.as_posix()))


def is_bundle(path: Path) -> bool:
    """Whether it is a folder that holds one recording, as EGI's does, and so counts as a file."""
    return path.suffix.lower() == ".mff" and path.is_dir()


def files_below(folder: Path) -> list[Path]:
    """Every file that is not hidden, in natural order. A linked folder is entered once."""
    found = []
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        if (real := Path(parent).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        bundles = [name for name in folders if is_bundle(Path(parent, name))]
        folders[:] = [name for name in folders if name not in bundles]
        found += [Path(parent, name) for name in names + bundles if not name.startswith((".", "~$"))]
    return sorted(found, key=lambda path: natural_key(path.as_posix()))
