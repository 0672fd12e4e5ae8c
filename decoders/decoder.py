"""What every decoder does, and what a classical method adds."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ..data.preprocessing.alignment import ChannelMap, fit_scaling
from ..data.preprocessing.cutting import cut_trials
from ..data.preprocessing.filters import band_pass
from ..data.recording import Recording
from ..data.settings import Settings
from ..data.splits import Split, with_validation
from ..data.trials import Trials
from .fitting import Context, Fitted, KerasModel, Result, Shape
from .metrics import classification_metrics, confusion, decide
from .paradigm import Paradigm
from .settings import DecoderSettings
from .space import Space


class ModelParts(NamedTuple):
    """A fitted model as a file holds it."""

    network: KerasModel | None
    arrays: Mapping[str, np.ndarray]


class Learned(NamedTuple):
    calibration: ChannelMap | None
    fitted: Fitted
    train: Trials  # as the fit saw them


class Decoder(ABC):
    """Settings, and the steps that they steer: cut -> examples -> calibrate -> fit -> predict.

    It holds nothing that was fitted. Only the last two steps may import TensorFlow: they run in a worker.
    """

    data_settings: ClassVar[type[Settings] | None] = None  # those that shape the examples; None for all
    classifies_trials: ClassVar[bool] = True  # so that `train` and EEGClassifier serve it
    # When a change alters results, add a sentence that says how: stored jobs then run again, and say why.
    revisions: ClassVar[tuple[str, ...]] = ()

    def __init__(self, settings: Any) -> None:
        self.settings = settings
        self.revision = len(self.revisions)

    def as_of(self, revision: int) -> "Decoder":
        """One that cuts and predicts as this did at an earlier revision, for a model that was saved then."""
        earlier = copy(self)
        earlier.revision = revision
        return earlier

    @property
    def preprocessing(self) -> Hashable:
        """Decoders that agree on this share their examples."""
        declared = self.data_settings or type(self.settings)
        return type(self).cut, type(self).examples, *declared.own(dict(self.settings)).items()

    @property
    def validation_share(self) -> float:
        """How much of a training part it wants set aside."""
        return getattr(self.settings, "validation_share", 0.2)

    @property
    def borrows(self) -> bool:
        """Whether a fit for one subject also wants the other subjects' training trials."""
        return False

    @property
    def aligns_sessions(self) -> bool:
        """Whether `cut` ends by applying to each session what `for_single_trials` would calibrate on it."""
        return False

    def for_single_trials(self) -> Self:
        """Without that alignment, so that a trial is cut and classified without the others."""
        return self

    def with_settings(self, **values: Any) -> Self:
        changed = copy(self)
        changed.settings = self.settings.parse(dict(self.settings) | values)
        return changed

    def unread(self) -> set[str]:
        """The settings that it accepts, as earlier releases did, but that have no effect on it."""
        return set()

    def suited(self, paradigm: Paradigm) -> dict[str, Any]:
        """Defaults for data of this kind. A paper's method keeps the paper's."""
        return {}

    def cut(self, recordings: Sequence[Recording], classes: tuple[str, ...]) -> Trials:
        """One subject's preprocessed trials. Labels must not shape their signals."""
        transform = partial(band_pass, low=self.settings.low, high=self.settings.high, causal=False)
        return self.cut_with(recordings, classes, transform=transform)

    def cut_with(self, recordings: Sequence[Recording], classes: tuple[str, ...], **options: Any) -> Trials:
        """`cut_trials` in the settings' window and at their rate, unless `options` say otherwise."""
        usual = self.settings.model_dump(include={"tmin", "tmax"}) | {"sfreq": self.settings.resample or None}
        return cut_trials(recordings, classes, **usual | options)

    def window(self, start: float, stop: float) -> dict[str, float]:
        """The settings under which `cut` takes just this span of a trial, in seconds after its event."""
        return {"tmin": start, "tmax": stop}

    def relabelled(self, trials: Trials, donors: np.ndarray) -> Trials:
        """Trial i gets the label of trial `donors[i]`."""
        return replace(trials, y=trials.y[donors])

    def examples(self, trials: Trials) -> Trials:
        """The units that are classified. Those made from one trial keep its `source`."""
        return trials

    def hold_out(self, examples: Trials, seed: int) -> Split:
        """Training and validation parts where no protocol gives them, as in `train` and EEGClassifier."""
        whole = Split(np.arange(len(examples)))
        return with_validation(examples, whole, self.validation_share, seed, by=examples.source)

    def calibrate(self, train: Trials) -> ChannelMap | None:
        """Scaling, alignment or cleaning: fitted on training signals, then applied to every part."""
        return fit_scaling(train)

    def environment(self) -> AbstractContextManager:
        """In force around every fit and prediction."""
        return nullcontext()

    def import_libraries(self, shape: Shape) -> None:  # noqa: B027  (a decoder may need none)
        """Load what a fit on such trials needs, so that the fit can be timed by itself."""

    def is_classical(self, shape: Shape) -> bool:
        """Whether it trains no network, so that a few more fits cost little."""
        return False

    def learn(self, train: Trials, validation: Trials, context: Context) -> Learned:
        """Calibrate, then fit. Every model is made here, in a run or outside one."""
        calibration = self.calibrate(train)
        if calibration:
            train = calibration(train)
            validation = calibration(validation)
        with self.environment():
            return Learned(calibration, self.fit(train, validation, context), train)

    @abstractmethod
    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        """Augment and train. `validation` may be empty, and no test trial is ever handed in."""

    def predict(self, fitted: Fitted, examples: Trials) -> np.ndarray:
        """Class probabilities, (examples, classes)."""
        return fitted.model.predict_proba(examples.x)

    def evaluate(self, fitted: Fitted, train: Trials, test: Trials) -> Result:
        """The test part's scores. A decoder may add what shows how it works."""
        probabilities = self.predict(fitted, test)
        if not np.isfinite(probabilities).all():
            raise FloatingPointError("the model predicts NaN; lower the learning rate")
        predicted = decide(probabilities, fitted.priors)
        arrays = {
            "classes": np.array(test.classes),
            "labels": test.y,
            "probabilities": probabilities.astype(np.float32),
            "predicted": predicted,
            "confusion": confusion(test.y, predicted, len(test.classes)),
        }
        return Result(classification_metrics(test.y, probabilities, predicted), arrays)

    def space(self) -> Space | None:
        """What a search may vary. The methods of a paper have theirs in `hyperparams`."""
        return None

    def stored(self, model: Any) -> ModelParts:
        raise NotImplementedError

    def restored(self, shape: Shape, stored: ModelParts) -> Any:
        """The model again. `shape` is that of the trials that `cut` gives."""
        raise NotImplementedError

    def adapt(self, model: Any, train: Trials, context: Context) -> None:
        """Move a fitted model towards a new person's few examples."""
        raise NotImplementedError


class Classical(Decoder):
    """It stops at no epoch, so it learns from the validation part too."""

    @abstractmethod
    def classifier(self, shape: Shape, seed: int) -> Any:
        """A scikit-learn pipeline over (trials, channels, samples), not yet fitted."""

    def import_libraries(self, shape: Shape) -> None:
        self.classifier(shape, 0)

    def is_classical(self, shape: Shape) -> bool:
        return True

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        both = Trials.concatenate([train, validation])
        return Fitted(self.classifier(Shape.of(both), context.seed).fit(both.x, both.y))

    def stored(self, model: Any) -> ModelParts:
        from .estimators.state import learned

        return ModelParts(None, learned(model))

    def restored(self, shape: Shape, stored: ModelParts) -> Any:
        from .estimators.state import with_learned

        return with_learned(self.classifier(shape, 0), stored.arrays)

    def adapt(self, model: Any, train: Trials, context: Context) -> None:
        from .estimators.classifiers import move_towards

        move_towards(model, train.x, train.y)


@dataclass(frozen=True)
class Method:
    """A decoder as users name it: a kind, and the values in which it differs from that kind's defaults."""

    kind: Callable[[Any], Decoder]  # takes the settings
    settings: type[DecoderSettings]
    description: str
    values: Mapping[str, Any] = field(default_factory=dict)
    variant: bool = False  # it runs only when it is named, or when a finding needs it
    control: bool = False  # a variant that a run trains on shuffled labels; it is no use outside one

    def decoder(self, *overrides: Mapping[str, Any]) -> Decoder:
        """With each of `overrides` laid over the method's values in turn."""
        values = dict(self.values)
        for override in overrides:
            values |= override
        return self.kind(self.settings.parse(values))

    def configured(
        self,
        *,
        suited: Mapping[str, Any],
        imposed: Mapping[str, Any] | None = None,
        budget: str = "full",
        from_file: Mapping[str, Any] | None = None,
        given: Mapping[str, Any],
    ) -> Decoder:
        """Which setting wins. In rising order: the method's own, those `suited` to the data, those that a
        protocol or a use has `imposed`, the budget's, a settings file's, and those that the user has `given`.
        """
        quick = self.settings.quick if budget == "quick" else {}
        return self.decoder(suited, imposed or {}, quick, from_file or {}, given)
