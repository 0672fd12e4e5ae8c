"""The `--out` folder: one command at a time, and never a user's own file overwritten."""

import hashlib
import json
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ...data.errors import InputError
from ...data.files import PARTIAL_PREFIX, atomic, write_text
from ..planning.cache import TrialCache


class Busy(InputError):
    """Another command holds the folder."""


class Outputs:
    """Writes files below `folder`, and keeps a ledger of their digests to know them again."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.cache = TrialCache(folder / "store" / f"{PARTIAL_PREFIX}trials")
        self._ledger_path = folder / "store" / "written.json"
        try:
            self._ledger: dict[str, list[str]] = json.loads(self._ledger_path.read_bytes())
        except (OSError, ValueError):
            self._ledger = {}
        self._fresh: set[str] = set()

    def write(self, name: str, content: str | bytes) -> Path:
        """If a file that we did not write, or that was edited since, has the name, ours goes beside it."""
        content = content.encode() if isinstance(content, str) else content
        digest = hashlib.sha256(content).hexdigest()
        wanted = name
        while (present := self._digest(name)) not in (None, digest, *self._ledger.get(name, [])):
            name = beside(Path(name)).as_posix()
        if name != wanted:
            warnings.warn(
                f"{self.folder / wanted} is your own file, so ours is {self.folder / name}.", stacklevel=1
            )
        # Both digests are entered first, so that the file is known whenever the process is killed.
        self._ledger[name] = [digest, present or digest]
        write_text(self._ledger_path, json.dumps(self._ledger))
        with atomic(self.folder / name) as scratch:
            scratch.write_bytes(content)
        self._fresh.add(name)
        return self.folder / name

    def drop_stale(self, *folders: str) -> None:
        """Delete what an earlier command wrote in `folders` and this one did not, unless it was edited."""
        for name, digests in self._ledger.items():
            inside = Path(name).parent.name in folders and len(Path(name).parts) == 2
            if inside and name not in self._fresh and self._digest(name) in digests:
                (self.folder / name).unlink()

    def _digest(self, name: str) -> str | None:
        path = self.folder / name
        if not path.exists():
            return None
        return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else "not a file"


def beside(path: Path) -> Path:
    """Where our file goes when the user has one of its name."""
    return path.with_suffix(f".eegrepro{path.suffix}")


def ours(path: Path) -> Path:
    """Where our file of this name is."""
    return ours(beside(path)) if beside(path).exists() else path


@contextmanager
def locked(folder: Path) -> Iterator[Outputs]:
    """Hold `folder` against other commands, and clear what a killed one left half done."""
    try:
        (folder / "store").mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / "store" / "lock", timeout=0)
        lock.acquire()
    except Timeout:
        raise Busy(
            f"{folder}: another command is writing here. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another --out.") from error
    outputs = Outputs(folder)
    try:
        _sweep(outputs)
        yield outputs
    finally:
        _sweep(outputs)
        lock.release()


def _sweep(outputs: Outputs) -> None:
    shutil.rmtree(outputs.cache.folder, ignore_errors=True)
    for place in (".", "store", "tables", "figures"):
        for leftover in (outputs.folder / place).glob(f"{PARTIAL_PREFIX}{'[0-9a-f]' * 8}-*"):
            leftover.unlink()
