"""Writing files so that a reader never meets half of one, and checking that they are whole."""

import hashlib
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError

PARTIAL_PREFIX = ".partial-"


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix; it becomes `path` only if the block ends well."""
    scratch = path.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). "
            "Free some space or choose another place, then run the same command again."
        ) from error


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def check_free(target: Path, inputs: Iterable[Path] = (), *, replace: bool) -> None:
    """Refuse to write where something would be lost. Not even `replace` lets an input go."""
    if not target.exists():
        return
    if any(one.exists() and target.samefile(one) for one in inputs):
        raise InputError(f"{target}: is part of the input, and would be lost. Choose another name.")
    if target.is_dir():
        raise InputError(f"{target}: is a folder. Name a file in it.")
    if not replace:
        raise InputError(f"{target}: exists. Add --force to replace it, or choose another name.")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
