"""The TOML file of `--settings`: a user's own, or the best.toml that a search wrote."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from pydantic import BaseModel, ConfigDict, ValidationError

from ...data.decoding import read_text
from ...data.errors import InputError, refuse_later_format
from ...data.trials import Trials

FORMAT_VERSION = 1


class SearchRecord(BaseModel):
    """What a search saw: every trial of these subjects, but for those that it set aside."""

    dataset: str
    budget: str = ""
    protocol: str = ""
    task: str = ""
    seed: int = 0
    objective: str = ""
    trials: int = 0
    winner: int = 0
    validation_score: float | None = None
    subjects: list[str]
    checksums: list[str] = []  # know the data under another name too
    set_aside: list[str]  # source trials

    def seen(self, examples: Trials, dataset: str, checksums: dict[str, str]) -> np.ndarray:
        """For each example: did the search see it?"""
        if dataset != self.dataset and not set(self.checksums) & set(checksums.values()):
            return np.zeros(len(examples), bool)
        return np.isin(examples.subject, self.subjects) & ~np.isin(examples.source, self.set_aside)


class SettingsFile(BaseModel):
    """Settings stand under [settings] or, in a file without that table, at the top."""

    model_config = ConfigDict(extra="forbid")

    version: int = FORMAT_VERSION
    paper: str = ""
    method: str = ""  # the only one to which the settings apply; empty for all
    settings: dict[str, Any] = {}
    unset: list[str] = []  # the settings whose value is None, which TOML cannot write
    search: SearchRecord | None = None

    @classmethod
    def read(cls, path: Path) -> "SettingsFile":
        try:
            content = tomllib.loads(read_text(path))
            loose = {key: content.pop(key) for key in list(content) if key not in cls.model_fields}
            file = cls(**content)
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f"{path}: is not valid TOML ({error}). Write lines such as `epochs = 50`."
            ) from None
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(
                f"{path}: {'.'.join(map(str, fault['loc']))}: {fault['msg']}. Correct it."
            ) from None
        refuse_later_format(path, file.version, FORMAT_VERSION)
        file.settings = loose | file.settings | dict.fromkeys(file.unset)
        return file

    def toml(self) -> str:
        content = self.model_dump(exclude_none=True, exclude={"unset"})
        content["settings"] = {name: value for name, value in self.settings.items() if value is not None}
        if unset := [name for name, value in self.settings.items() if value is None]:
            content["unset"] = unset
        return tomli_w.dumps(content)

    def settings_for(self, method: str) -> dict[str, Any]:
        return self.settings if self.method in ("", method) else {}


class SettingsFiles:
    """All that `--settings` named. A method's own file goes above one that is for all methods."""

    def __init__(self, files: Sequence[SettingsFile] = ()) -> None:
        self._files = sorted(files, key=lambda file: bool(file.method))

    def settings_for(self, method: str) -> dict[str, Any]:
        return {name: value for file in self._files for name, value in file.settings_for(method).items()}

    def searches_for(self, method: str) -> list[SearchRecord]:
        """Those that chose its settings."""
        return [file.search for file in self._files if file.search and file.settings_for(method)]
