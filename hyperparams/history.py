"""A search's trials, kept as JSON."""

from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, FiniteFloat, ValidationError, field_validator

from ..data.errors import InputError, refuse_later_format
from ..data.files import write_text

FORMAT_VERSION = 1


class Trial(BaseModel):
    """One set of values. It is entered when it starts, so that a resumed search takes it up again."""

    number: int
    origin: Literal["paper", "random", "tpe"]
    values: dict[str, Any]
    drawn: dict[str, int | float] = {}  # for a user's own SPACE: what HyperOpt drew for each label
    score: FiniteFloat | None = None  # on validation data
    failure: str = ""
    seconds: float = 0.0  # of all its jobs

    @property
    def finished(self) -> bool:
        return self.score is not None or bool(self.failure)


class SearchHistory(BaseModel):
    format_version: int = FORMAT_VERSION
    trials: list[Trial] = []

    @field_validator("trials")
    @classmethod
    def _in_order(cls, trials: list[Trial]) -> list[Trial]:
        if [trial.number for trial in trials] != list(range(len(trials))):
            raise ValueError("a trial is missing")
        return trials

    @classmethod
    def read(cls, path: Path) -> "SearchHistory":
        """Empty if there is no such file."""
        try:
            history = cls.model_validate_json(path.read_bytes()) if path.exists() else cls()
        except (OSError, ValidationError) as error:
            raise InputError(
                f"{path}: is not a search history that this release can read. Upgrade eegrepro, or delete "
                "the file and run the command again: finished jobs are kept."
            ) from error
        refuse_later_format(path, history.format_version, FORMAT_VERSION)
        return history

    def write(self, path: Path) -> None:
        undrawn = {number: {"drawn"} for number, trial in enumerate(self.trials) if not trial.drawn}
        write_text(path, self.model_dump_json(indent=1, exclude={"trials": undrawn}))
