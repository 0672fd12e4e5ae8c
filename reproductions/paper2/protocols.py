"""Section II.B's split, at random and in order of time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.errors import InputError
from ...data.splits import Split, apart, balanced, in_order, lacking_class, require, with_validation
from ...data.trials import Trials
from ...harness.planning.protocols import Case, Protocol, TrialsOf
from .settings import HELD_OUT


class AtRandom(Protocol):
    """Within a subject and condition. The parts keep all their trials; a decoder may under-sample its own."""

    def cases(self, subjects: Sequence[str], trials_of: TrialsOf, task: str) -> Iterator[Case]:
        """The paper cuts a subject's conditions to the length of the shortest."""
        for subject in subjects:
            trials = trials_of(subject)
            parts = {
                name: trials[trials.condition == name] for name in dict.fromkeys(trials.condition.tolist())
            }
            length = min(map(len, parts.values()))
            for condition, part in parts.items():
                note = (
                    f"Subject {subject}: kept the first {length} of {len(part)} trials of condition "
                    f"{condition}, since the paper cuts its conditions to equal length."
                )
                notes = (*part.notes, note) if len(part) > length else part.notes
                yield Case(replace(part[:length], notes=notes), subject, condition)

    def splits(self, examples: Trials, settings: Any, validation_share: float, seed: int) -> list[Split]:
        require(examples, examples.y, 4, "a 70/15/15 split")
        first = with_validation(examples, Split(np.arange(len(examples))), HELD_OUT, seed)
        rest = Split(first.train, test=first.validation)
        return [with_validation(examples, rest, HELD_OUT / (1 - HELD_OUT), seed)]

    def scores(self, test: Trials, predicted: np.ndarray) -> dict[str, float]:
        even = balanced(test, 0)  # the same trials for every method
        return {"accuracy": float(np.mean(predicted[even] == test.y[even]))}


class InOrder(AtRandom):
    def splits(self, examples: Trials, settings: Any, validation_share: float, seed: int) -> list[Split]:
        require(examples, examples.y, 4, "a 70/15/15 split")
        train, validation, test = in_order(examples, 1 - 2 * HELD_OUT, 1 - HELD_OUT)
        split = apart(examples, Split(train, test, validation))
        for name in ("train", "validation", "test"):
            if lacking := lacking_class(examples, getattr(split, name)):
                raise InputError(
                    f"{examples.recording[0]}: split by time, the {name} part has no trial of class "
                    f"{lacking!r}. Record more trials, with the classes mixed in time, "
                    "or use --protocols paper."
                )
        return [split]


PROTOCOLS = {
    "paper": AtRandom(
        "70/15/15 at random within a subject and condition. Windows that overlap can land on both sides.",
        sound=False,
    ),
    "blocked": InOrder("70/15/15 in order of time. Windows that overlap a later part are dropped."),
}
