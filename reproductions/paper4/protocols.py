"""Folds within each subject, of trials or of whole images."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...data.errors import InputError
from ...data.settings import setting
from ...data.splits import Split, apart, k_fold, with_validation
from ...data.trials import Trials
from ...harness.planning.protocols import Case, Protocol, SplitSettings, TrialsOf
from .tasks import TASKS, for_task, require_images, without_duplicates


class FoldSettings(SplitSettings):
    quick = {"folds": 4, "max_folds": 1}

    folds: int = setting(10, "Of the cross-validation; each seed is one repeat.", ge=2)


class TrialFolds(Protocol):
    def cases(self, subjects: Sequence[str], trials_of: TrialsOf, task: str) -> Iterator[Case]:
        for subject in subjects:
            yield Case(for_task(without_duplicates(trials_of(subject)), task), subject)

    def splits(
        self, examples: Trials, settings: FoldSettings, validation_share: float, seed: int
    ) -> list[Split]:
        units = self.units(examples, settings.folds)
        splits = k_fold(examples, settings.folds, seed, by=units)
        splits = [with_validation(examples, split, validation_share, seed, by=units) for split in splits]
        # Windows of a continuous recording may overlap, which the paper's never do.
        return [apart(examples, split) for split in splits]

    def units(self, examples: Trials, folds: int) -> np.ndarray | None:
        """What stays in one fold."""
        return None


class ImageFolds(TrialFolds):
    def cases(self, subjects: Sequence[str], trials_of: TrialsOf, task: str) -> Iterator[Case]:
        if TASKS[task].by_image:
            raise InputError(
                f"Task {task} names the image, so it cannot be tested on unseen images. "
                "With --protocols unseen-images, use --tasks category or face-vs-object."
            )
        return super().cases(subjects, trials_of, task)

    def units(self, examples: Trials, folds: int) -> np.ndarray:
        require_images(examples, "protocol unseen-images", "use --protocols paper")
        for label, name in enumerate(examples.classes):
            if (count := len(set(examples.image[examples.y == label]))) < folds:
                raise InputError(
                    f"Subject {examples.subject[0]} ({examples.recording[0]}, ...) has too few images "
                    f"of class {name!r} for {folds} folds of unseen images: {count}. "
                    "Use fewer folds (--set folds=...)."
                )
        return examples.image


PROTOCOLS = {
    "paper": TrialFolds(
        "Ten stratified folds within each subject, three times. Test images are seen in training."
    ),
    "unseen-images": ImageFolds(
        "For the category tasks: 12 folds of whole images, so that no image is on both sides.", {"folds": 12}
    ),
}
