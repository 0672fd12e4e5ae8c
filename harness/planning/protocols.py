"""Which trials form a case, and how they are split. A protocol knows no decoder."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...data.settings import Settings, setting
from ...data.splits import Split, by_session, leave_one_subject_out, with_validation
from ...data.trials import Trials

TrialsOf = Callable[[str], Trials]  # by subject


class SplitSettings(Settings):
    quick: ClassVar[Mapping[str, Any]] = {}  # the values of the quick budget

    max_folds: int = setting(0, "Run only the first so many folds; 0 runs all.", ge=0)


class Case(NamedTuple):
    """The trials on which a protocol is run once."""

    trials: Trials
    subject: str  # "all" when pooled
    condition: str = ""

    @classmethod
    def pooled(cls, subjects: Sequence[str], trials_of: TrialsOf) -> "Case":
        return cls(Trials.concatenate([trials_of(subject) for subject in subjects]), "all")


@dataclass(frozen=True)
class Protocol(ABC):
    description: str
    values: Mapping[str, Any] = field(default_factory=dict)  # of settings, for whatever declares them
    sound: bool = True  # keeps related examples on one side; a search uses the first sound protocol

    def cases(self, subjects: Sequence[str], trials_of: TrialsOf, task: str) -> Iterator[Case]:
        """Pool, divide or relabel the subjects' trials for a task. Raise InputError if they cannot serve."""
        for subject in subjects:
            yield Case(trials_of(subject), subject)

    @abstractmethod
    def splits(self, examples: Trials, settings: Any, validation_share: float, seed: int) -> list[Split]:
        """One split for each fold. `settings` are the design's `SplitSettings`."""

    def scores(self, test: Trials, predicted: np.ndarray) -> dict[str, float]:
        """Metrics that this protocol adds to the usual ones, or takes in its own way."""
        return {}


class AcrossSessions(Protocol):
    """Train on a subject's earlier sessions, and test on the test sessions."""

    def splits(self, examples: Trials, settings: Any, validation_share: float, seed: int) -> list[Split]:
        return [_with_whole_trials(examples, by_session(examples), validation_share, seed)]


class AcrossSubjects(Protocol):
    """Leave one subject out."""

    def cases(self, subjects: Sequence[str], trials_of: TrialsOf, task: str) -> Iterator[Case]:
        yield Case.pooled(subjects, trials_of)

    def splits(self, examples: Trials, settings: Any, validation_share: float, seed: int) -> list[Split]:
        splits = leave_one_subject_out(examples)
        return [_with_whole_trials(examples, split, validation_share, seed) for split in splits]


def _with_whole_trials(examples: Trials, split: Split, share: float, seed: int) -> Split:
    """A validation part that keeps together the examples of a trial, where a trial has several."""
    several = len(set(examples.source)) < len(examples)
    return with_validation(examples, split, share, seed, by=examples.source if several else None)
