"""Paper 4, step by step."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...data.dataset import Dataset
from ...data.errors import InputError
from ...data.preprocessing.alignment import ChannelMap, fit_scaling
from ...data.preprocessing.cutting import cut_trials
from ...data.preprocessing.filters import band_pass
from ...data.recording import Recording
from ...data.trials import Trials
from ...harness.experiment import Case, Context, Experiment, Fitted, Result, Selection, Shape
from ...harness.figures import Figure
from ...harness.run import Run
from ...harness.splits import Split, apart, k_fold, with_validation
from ...harness.tables import Table
from ...harness.verdicts import Claim
from . import exhibits, published
from .settings import METHODS, PROTOCOLS, ObjectData, ObjectSettings
from .tasks import TASKS, first_copies, for_task, require_images, without_duplicates

if TYPE_CHECKING:
    import keras

_QUICK_METHODS = ("wide-res", "wide-res-128", "wide-res-256", "lda")


class Paper4(Experiment[ObjectData, ObjectSettings]):
    name = "paper4"
    title = "Wide residual 1-D CNN for visual objects"
    citation = (
        "S. Bagchi and D. R. Bathula, Adequately Wide 1D CNN facilitates improved EEG based Visual Object "
        "Recognition"
    )
    data_settings = ObjectData
    settings = ObjectSettings
    methods = METHODS
    main_method = "wide-res"
    protocols = PROTOCOLS
    tasks = {name: task.description for name, task in TASKS.items()}
    official = "stanford"
    quick = {
        "narrowing": 8,
        "epochs": 8,
        "batch_size": 32,
        "learning_rate": 0.001,
        "folds": 4,
        "max_folds": 1,
    }
    caveats = (
        "The paper chose weight decay and epochs by the accuracy on its test folds, and gives neither. We "
        "fix the decay and stop on a part of the training fold, which may lower our scores.",
        "Under the paper's protocol, other trials of each test image are in training, so a category score "
        "may reflect knowing the images. The unseen-images protocol tests on new ones.",
    )

    def selection(self, dataset: Dataset, budget: str) -> Selection:
        # Only the paper's design is known to have faces, objects and image labels.
        tasks = tuple(TASKS) if dataset.simulated or dataset.official == self.official else ("category",)
        if budget == "quick":
            return Selection(_QUICK_METHODS, ("paper",), tasks, dataset.subjects, (0,))
        return Selection(tuple(METHODS), ("paper",), tasks, dataset.subjects, (0, 1, 2))

    def simulate(self, budget: str, *, null: bool, **options: Any) -> Dataset:
        from ...data.simulators.objects import simulate_objects

        size: dict[str, Any] = {"n_subjects": 10, "n_repeats": 72}
        if budget == "quick":
            # A sixth of the trials needs stronger effects to show them.
            size = {"n_subjects": 3, "n_repeats": 12, "category_effect": 6.0, "image_effect": 7.0}
        return simulate_objects(null=null, **size | options)

    def cut(self, recordings: Sequence[Recording], classes: tuple[str, ...], settings: ObjectData) -> Trials:
        def transform(signal: np.ndarray, sfreq: float) -> np.ndarray:
            return band_pass(signal, sfreq, settings.low, settings.high, order=4, causal=False)

        precut = all(recording.precut for recording in recordings)
        prepared = precut and all(recording.sfreq == settings.resample for recording in recordings)
        return cut_trials(
            recordings,
            classes,
            tmin=settings.tmin,
            tmax=settings.tmax,
            transform=None if prepared else transform,
            sfreq=settings.resample,
            reject=None if precut else settings.reject,
        )

    def cases(
        self, subjects: Sequence[str], trials_of: Callable[[str], Trials], task: str, protocol: str
    ) -> Iterator[Case]:
        if protocol == "unseen-images" and TASKS[task].by_image:
            raise InputError(
                f"Task {task} names the image, so it cannot be tested on unseen images. "
                "With --protocols unseen-images, use --tasks category or face-vs-object."
            )
        for subject in subjects:
            trials = for_task(without_duplicates(trials_of(subject)), task)
            if protocol == "unseen-images":
                require_images(trials, "protocol unseen-images", "use --protocols paper")
            yield Case(trials, subject)

    def splits(self, examples: Trials, protocol: str, settings: ObjectSettings, seed: int) -> list[Split]:
        images = None
        if protocol == "unseen-images":
            _require_an_image_a_fold(examples, settings.folds)
            images = examples.image
        splits = k_fold(examples, settings.folds, seed, by=images)
        # Windows of a continuous recording may overlap, which the paper's never do.
        return [
            apart(examples, with_validation(examples, split, settings.validation_share, seed, by=images))
            for split in splits
        ]

    def hold_out(self, examples: Trials, settings: ObjectSettings, seed: int) -> Split:
        return with_validation(examples, Split(first_copies(examples)), settings.validation_share, seed)

    def calibrate(self, train: Trials, settings: ObjectSettings) -> ChannelMap | None:
        return fit_scaling(train) if settings.standardize else None

    def build(self, shape: Shape, settings: ObjectSettings) -> "keras.Model":
        from .training import build

        return build(shape, settings)

    def fit(self, train: Trials, validation: Trials, settings: ObjectSettings, context: Context) -> Fitted:
        if settings.network == "lda" or not settings.patience:  # nothing is stopped early
            train, validation = Trials.concatenate([train, validation]), validation[:0]
        if settings.network == "lda":
            from .discriminant import fit_lda

            return Fitted(fit_lda(train.x, train.y, components=settings.components, seed=context.seed))
        from .training import fit

        return fit(train, validation, settings, context)

    def evaluate(self, fitted: Fitted, train: Trials, test: Trials, settings: ObjectSettings) -> Result:
        result = super().evaluate(fitted, train, test, settings)
        if settings.network == "wide-res" and settings.analyse:
            from .training import analyse

            inside = analyse(fitted.model, test, settings)
            return Result(result.metrics | inside.metrics, result.arrays | inside.arrays)
        return result

    def expected_epochs(self, settings: ObjectSettings) -> float:
        return min(settings.epochs, 10 + settings.patience) if settings.patience else settings.epochs

    def claims(self) -> Iterator[Claim]:
        return published.claims()

    def exhibits(self, run: Run) -> Iterator[Table | Figure]:
        return exhibits.exhibits(run)


def _require_an_image_a_fold(trials: Trials, folds: int) -> None:
    for label, name in enumerate(trials.classes):
        if (count := len(set(trials.image[trials.y == label]))) < folds:
            raise InputError(
                f"Subject {trials.subject[0]} ({trials.recording[0]}, ...) has too few images of class "
                f"{name!r} for {folds} folds of unseen images: {count}. Use fewer folds (--set folds=...)."
            )


EXPERIMENT = Paper4()
