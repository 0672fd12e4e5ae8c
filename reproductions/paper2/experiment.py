"""Paper 2, step by step."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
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
from ...harness.splits import Split, apart, balanced, require, with_validation
from ...harness.tables import Table
from ...harness.verdicts import Claim
from . import exhibits, published
from .responses import evoked_responses
from .settings import METHODS, PROTOCOLS, OddballData, OddballSettings

if TYPE_CHECKING:
    import keras

HELD_OUT = 0.15  # the share of trials for validation, and again for the test


class Paper2(Experiment[OddballData, OddballSettings]):
    name = "paper2"
    title = "CN-EEGNet: the P300 while walking"
    citation = (
        "B. Cichy, J. Lukos, M. Alam, J. C. Bradford and N. Wymbs, A Convolutional Network Adaptation for "
        "Cortical Classification During Mobile Brain Imaging"
    )
    data_settings = OddballData
    settings = OddballSettings
    methods = METHODS
    main_method = "cn-eegnet"
    protocols = PROTOCOLS
    quick = {"epochs": 20, "learning_rate": 0.005}
    caveats = (
        "Accuracy is taken on a test part with as many non-targets as targets, as in the paper. Every other "
        "metric uses all held-out trials.",
        "The paper's four CN-EEGNet condition means average 97.68%, not the 97.18% that it states.",
    )

    def selection(self, dataset: Dataset, budget: str) -> Selection:
        # Simulated windows do not overlap, so there the second protocol would tell nothing new.
        protocols = ("paper",) if dataset.simulated else tuple(self.protocols)
        return replace(super().selection(dataset, budget), protocols=protocols)

    def simulate(self, budget: str, *, null: bool, **options: Any) -> Dataset:
        from ...data.simulators.oddball import simulate_oddball

        size: dict[str, Any] = {"n_subjects": 13, "n_trials": 600, "n_channels": 256}
        if budget == "quick":
            size = {"n_subjects": 2, "n_trials": 400, "n_channels": 8}
        return simulate_oddball(null=null, **size | options)

    def cut(self, recordings: Sequence[Recording], classes: tuple[str, ...], settings: OddballData) -> Trials:
        return cut_trials(
            recordings,
            classes,
            tmin=settings.tmin,
            tmax=settings.tmax,
            transform=lambda signal, sfreq: band_pass(
                signal, sfreq, settings.low, settings.high, causal=False
            ),
            sfreq=settings.resample or None,
        )

    def cases(
        self, subjects: Sequence[str], trials_of: Callable[[str], Trials], task: str, protocol: str
    ) -> Iterator[Case]:
        for subject in subjects:
            trials = trials_of(subject)
            for condition in dict.fromkeys(trials.condition.tolist()):
                yield Case(trials[trials.condition == condition], subject, condition)

    def splits(self, examples: Trials, protocol: str, settings: OddballSettings, seed: int) -> list[Split]:
        """Section II.B. The parts keep all their trials; `fit` and `evaluate` under-sample them."""
        require(examples, examples.y, 4, "a 70/15/15 split")
        if protocol == "paper":
            first = with_validation(examples, Split(np.arange(len(examples))), HELD_OUT, seed)
            rest = Split(first.train, test=first.validation)
            return [with_validation(examples, rest, HELD_OUT / (1 - HELD_OUT), seed)]
        train, validation, test = _in_order(examples, 1 - 2 * HELD_OUT, 1 - HELD_OUT)
        split = apart(examples, Split(train, test, validation))
        for name in ("train", "validation", "test"):
            if lacking := _lacking(examples, getattr(split, name)):
                raise InputError(
                    f"{examples.recording[0]}: split by time, the {name} part has no trial of class "
                    f"{lacking!r}. Record more trials, with the classes mixed in time, "
                    "or use --protocols paper."
                )
        return [split]

    def hold_out(self, examples: Trials, settings: OddballSettings, seed: int) -> Split:
        """The last trials validate; or random ones, where the trials are sorted by class."""
        train, validation = _in_order(examples, 1 - HELD_OUT)
        split = apart(examples, Split(train, validation=validation))
        if _lacking(examples, split.train) or _lacking(examples, split.validation):
            return with_validation(examples, Split(np.arange(len(examples))), HELD_OUT, seed)
        return split

    def calibrate(self, train: Trials, settings: OddballSettings) -> ChannelMap:
        if not settings.ica:
            return fit_scaling(train)
        from ...data.preprocessing.ica import fit_ica_cleaning

        cleaning = fit_ica_cleaning(train)
        return cleaning.then(fit_scaling(cleaning(train)))

    def build(self, shape: Shape, settings: OddballSettings) -> "keras.Model":
        from .training import build

        return build(shape, settings)

    def fit(self, train: Trials, validation: Trials, settings: OddballSettings, context: Context) -> Fitted:
        # Validation is under-sampled too, so that its loss compares with the training loss.
        train, validation = (part[_even(part, context.seed)] for part in (train, validation))
        if settings.network == "xdawn":
            from ..baselines.xdawn import xdawn

            return Fitted(xdawn(len(train.channels), len(train.classes)).fit(train.x, train.y))
        from .training import fit

        return fit(train, validation, settings, context)

    def evaluate(self, fitted: Fitted, train: Trials, test: Trials, settings: OddballSettings) -> Result:
        result = super().evaluate(fitted, train, test, settings)
        hits = result.arrays["probabilities"].argmax(axis=1) == test.y
        result.metrics["accuracy"] = float(hits[_even(test, 0)].mean())  # the same trials for every method
        result.arrays["shape"] = np.array(Shape.of(test))
        if hasattr(fitted.model, "trainable_weights"):
            result.arrays["weights"] = np.array(
                [np.prod(one.shape) for one in fitted.model.trainable_weights]
            )
        return result

    def expected_epochs(self, settings: OddballSettings) -> float:
        return min(settings.epochs, 2 * settings.patience or settings.epochs)

    def survey(self, recordings: Sequence[Recording], settings: OddballData) -> dict[str, np.ndarray]:
        """Each condition's mean response to each class."""
        classes = tuple(sorted({event.name for recording in recordings for event in recording.events}))
        return evoked_responses(self.cut(recordings, classes, settings)) if classes else {}

    def claims(self) -> Iterator[Claim]:
        return published.claims()

    def exhibits(self, run: Run) -> Iterator[Table | Figure]:
        return exhibits.exhibits(run)


def _in_order(trials: Trials, *shares: float) -> list[np.ndarray]:
    return np.split(np.arange(len(trials)), [round(share * len(trials)) for share in shares])


def _lacking(trials: Trials, part: np.ndarray) -> str:
    """A class of which `part` has no trial, if there is one."""
    return next((name for label, name in enumerate(trials.classes) if label not in trials.y[part]), "")


def _even(trials: Trials, seed: int) -> np.ndarray:
    return balanced(trials, np.arange(len(trials)), seed)


EXPERIMENT = Paper2()
