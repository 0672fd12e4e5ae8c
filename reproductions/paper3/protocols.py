"""Paper 3's tasks, and three ways to deal their examples into folds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...data.errors import InputError
from ...data.settings import reading, setting
from ...data.splits import Split, apart, k_fold, with_validation
from ...data.text import listing
from ...data.trials import Trials
from ...harness.planning.protocols import Case, Protocol, SplitSettings, TrialsOf
from .settings import CLASSES

GROUPS = {
    f"group-{last - first + 1}": tuple(map(str, range(first, last + 1)))
    for first, last in ((1, 20), (21, 50), (1, 50), (1, 80), (1, 109))
}
TASKS = {
    "group": "One model for all the subjects at hand.",
    **{task: f"One model for subjects {members[0]} to {members[-1]}." for task, members in GROUPS.items()},
    "subject": "One model for each subject.",
}


class FoldSettings(SplitSettings):
    quick = {"max_folds": 1}

    trials_per_class: int = reading(
        21,
        "The paper has 21 trials a class and subject, and the recordings 21 to 24: the first are kept. "
        "0 keeps all, as does data with other classes than the paper's.",
        ge=0,
    )
    folds: int = setting(10, "Of the cross-validation.", ge=2)


@dataclass(frozen=True)
class TenFolds(Protocol):
    together: str = ""  # the examples with one "source", or one "subject", stay in one fold

    def cases(self, subjects: Sequence[str], trials_of: TrialsOf, task: str) -> Iterator[Case]:
        if self.together == "subject" and (task == "subject" or len(subjects) < 2):
            return iter(())
        if task == "subject":
            return super().cases(subjects, trials_of, task)
        members = GROUPS.get(task, subjects)
        if missing := [subject for subject in members if subject not in subjects]:
            raise InputError(
                f"Task {task} needs subjects {members[0]} to {members[-1]}, and lacks {listing(missing)}. "
                "Add them, or use --tasks group for the subjects at hand."
            )
        return iter([Case.pooled(members, trials_of)])

    def splits(
        self, examples: Trials, settings: FoldSettings, validation_share: float, seed: int
    ) -> list[Split]:
        """The validation part is set aside by the same rule as the test part."""
        kept = _first_trials(examples, settings.trials_per_class if examples.classes == CLASSES else 0)
        pool = examples.without_signal()[kept]
        units = getattr(pool, self.together) if self.together else None
        n_subjects = len(set(pool.subject))
        by_subject = self.together == "subject"
        splits = k_fold(
            pool, min(settings.folds, n_subjects) if by_subject else settings.folds, seed, by=units
        )
        if by_subject and n_subjects < 4:  # a whole subject cannot be spared
            units = pool.source
        splits = [with_validation(pool, one, validation_share, seed, by=units) for one in splits]
        if self.together:
            splits = [apart(pool, one) for one in splits]
        return [Split(kept[one.train], kept[one.test], kept[one.validation], one.fold) for one in splits]

    def scores(self, test: Trials, predicted: np.ndarray) -> dict[str, float]:
        """Each class's recall, which the paper calls its accuracy."""
        hits = {test.classes[label]: predicted[test.y == label] == label for label in np.unique(test.y)}
        return {f"accuracy:{name}": float(found.mean()) for name, found in hits.items()}


def _first_trials(examples: Trials, limit: int) -> np.ndarray:
    """Indices of the examples from each subject's first `limit` trials of each class; 0 keeps all."""
    firsts = np.sort(np.unique(examples.source, return_index=True)[1])
    subjects = examples.subject[firsts]
    labels = examples.y[firsts]
    chosen = [
        firsts[(subjects == subject) & (labels == label)][: limit or None]
        for subject, label in set(zip(subjects, labels, strict=True))
    ]
    return np.flatnonzero(np.isin(examples.source, examples.source[np.concatenate(chosen)]))


_CONTROL = {"validate_on_rows": True}
PROTOCOLS = {
    "paper": TenFolds("Ten folds of single-channel rows, dealt out at random.", sound=False),
    "by-trial": TenFolds(
        "Ten folds of whole trials: a trial's rows stay together.", _CONTROL, together="source"
    ),
    "by-subject": TenFolds(
        "Ten folds of whole subjects; only for group tasks, with two subjects or more.",
        _CONTROL,
        together="subject",
    ),
}
