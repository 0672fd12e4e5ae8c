"""Finished jobs, one file each, named by a digest of all that shaped them."""

import hashlib
import json
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...data.errors import InputError
from ...data.files import atomic
from ...decoders.fitting import Result

FORMAT_VERSION = 1


class Store:
    def __init__(self, out: Path) -> None:
        self.folder = out / "store"

    def has(self, key: str) -> bool:
        """A file that was damaged after it was written counts as missing, so its job runs again."""
        try:
            with zipfile.ZipFile(self._path(key)) as archive:
                return archive.testzip() is None
        except (OSError, zipfile.BadZipFile):
            return False

    def key_among(self, keys: Sequence[str]) -> str:
        """The first of a job's keys under which it was finished or begun; else the first of all."""
        return next(filter(self.has_begun, keys), keys[0])

    def has_begun(self, key: str) -> bool:
        return self._path(key).exists() or self.checkpoint(key).exists()

    def write(self, key: str, result: Result) -> None:
        metrics = {name: float(value) for name, value in result.metrics.items()}
        arrays: dict[str, Any] = result.arrays
        with atomic(self._path(key)) as scratch:
            header = json.dumps({"format_version": FORMAT_VERSION, "metrics": metrics})
            np.savez(scratch, allow_pickle=False, header=header, **arrays)
        self.checkpoint(key).unlink(missing_ok=True)

    def keep(self, arrays: dict[str, np.ndarray]) -> str:
        """Store arrays that are no job's result, and return their key."""
        content = b"".join(name.encode() + np.asarray(array).tobytes() for name, array in arrays.items())
        key = hashlib.sha256(content).hexdigest()[:24]
        self.write(key, Result({}, arrays))
        return key

    def metrics(self, key: str) -> dict[str, float]:
        with np.load(self._path(key), allow_pickle=False) as file:
            header = json.loads(str(file["header"]))
        if header["format_version"] > FORMAT_VERSION:
            raise InputError(f"{self._path(key)}: was written by a later release. Upgrade eegrepro.")
        return header["metrics"]

    def read(self, key: str) -> Result:
        with np.load(self._path(key), allow_pickle=False) as file:
            return Result(self.metrics(key), {name: file[name] for name in file if name != "header"})

    def array(self, key: str, name: str) -> np.ndarray | None:
        with np.load(self._path(key), allow_pickle=False) as file:
            return file.get(name)

    def checkpoint(self, key: str) -> Path:
        return self.folder / f"{key}.checkpoint.npz"

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.npz"
