"""What a paper tells the harness. Each paper's folder holds one subclass of `Experiment`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..data.dataset import Dataset
from ..data.errors import unknown
from ..data.preprocessing.alignment import ChannelMap
from ..data.recording import Recording
from ..data.trials import Trials
from .metrics import classification_metrics, confusion
from .settings import DataSettings, Settings
from .splits import Split

if TYPE_CHECKING:
    import keras

    from .figures import Figure
    from .run import Run
    from .tables import Table
    from .verdicts import Claim

D = TypeVar("D", bound=DataSettings)
S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Method:
    """A method is a named set of settings."""

    description: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    network: bool = True  # False for a classical method, which has no Keras model


@dataclass(frozen=True)
class Protocol:
    description: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    sound: bool = True  # keeps related examples on one side; a search uses the first sound protocol


@dataclass(frozen=True)
class Selection:
    """What to run. In a request, an empty field stands for the paper's default."""

    methods: tuple[str, ...] = ()
    protocols: tuple[str, ...] = ()
    tasks: tuple[str, ...] = ()
    subjects: tuple[str, ...] = ()
    seeds: tuple[int, ...] = ()
    omitted: tuple[
        tuple[str, str, str], ...
    ] = ()  # (protocol, task, method), run only if the method is named


class Case(NamedTuple):
    """The trials on which a protocol is run once."""

    trials: Trials
    subject: str  # "all" when pooled
    condition: str = ""


class Shape(NamedTuple):
    n_channels: int
    n_samples: int
    n_classes: int
    sfreq: float

    @classmethod
    def of(cls, trials: Trials) -> "Shape":
        return cls(trials.x.shape[1], trials.x.shape[2], len(trials.classes), trials.sfreq)


@dataclass(frozen=True)
class Context:
    """The circumstances of one fit."""

    seed: int = 0
    checkpoint: Path | None = None  # where a long fit keeps its state
    probe: bool = False  # time a few steps and stop, for --dry-run
    on_epoch: Callable[[int, float], None] | None = None  # told each epoch's number and training loss


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Any  # a keras.Model, or a scikit-learn classifier over (trials, channels, samples)
    curves: Mapping[str, Sequence[float]] = field(default_factory=dict)  # by epoch
    metrics: Mapping[str, float] = field(default_factory=dict)  # facts of training, added to the scores


@dataclass(frozen=True, eq=False)
class Result:
    metrics: dict[str, float]  # rows of scores.csv
    arrays: dict[str, np.ndarray] = field(default_factory=dict)  # what the figures need


class Experiment(ABC, Generic[D, S]):
    """A paper, as steps: cut -> cases -> examples -> splits -> calibrate -> fit -> evaluate -> exhibits.

    It holds no state. Only `build`, `fit`, `predict` and `evaluate` may import TensorFlow; they run in
    a worker, and `fit` is never handed a test trial.
    """

    name: str  # its folder's name
    title: str
    citation: str
    data_settings: type[D]
    settings: type[S]  # a subclass of `data_settings`
    methods: Mapping[str, Method]
    main_method: str
    protocols: Mapping[str, Protocol]
    tasks: Mapping[str, str] = {"": ""}  # name -> description
    official: str = ""  # the data set to fetch; empty when the paper's data is private
    channels: tuple[str, ...] | None = None  # the ones to take from an official data set that has more
    quick: Mapping[str, Any] = {}  # settings of the quick budget
    classifies_trials: bool = True  # so `train` and EEGClassifier serve it; needs tmin, tmax and resample
    deployed: Mapping[str, Any] = {}  # settings under which `cut` treats each trial without the others
    caveats: tuple[str, ...] = ()  # sentences that every report of this paper carries

    def resolve(self, method: str, *overrides: Mapping[str, Any]) -> S:
        """The method's settings, with each of `overrides` laid over them in turn."""
        if method not in self.methods:
            raise unknown(f"{self.name} method", method, self.methods)
        values = dict(self.methods[method].settings)
        for override in overrides:
            values |= override
        return self.settings.parse(values)

    def selection(self, dataset: Dataset, budget: str) -> Selection:
        """What runs when the user does not say."""
        first_protocol, first_task = next(iter(self.protocols)), next(iter(self.tasks))
        return Selection(tuple(self.methods), (first_protocol,), (first_task,), dataset.subjects, (0,))

    def open(self, path: Path) -> Dataset:
        from ..data.sources import open_dataset

        return open_dataset(path, channels=self.channels)

    @abstractmethod
    def simulate(self, budget: str, *, null: bool, **options: Any) -> Dataset:
        """Stand-in data of the paper's design. With `null`, labels carry no information."""

    @abstractmethod
    def cut(self, recordings: Sequence[Recording], classes: tuple[str, ...], settings: D) -> Trials:
        """One subject's preprocessed trials. Labels must not shape their signals."""

    def window(self, start: float, stop: float, settings: S) -> dict[str, float]:
        """The settings under which `cut` takes just this span of a trial, in seconds after its event."""
        return {"tmin": start, "tmax": stop}

    def cases(
        self, subjects: Sequence[str], trials_of: Callable[[str], Trials], task: str, protocol: str
    ) -> Iterator[Case]:
        """Pool, divide or relabel the subjects' trials for a task. Raise InputError if they cannot serve."""
        for subject in subjects:
            yield Case(trials_of(subject), subject)

    def examples(self, trials: Trials, settings: D) -> Trials:
        """The units that are split and classified. Those made from one trial keep its `source`."""
        return trials

    @abstractmethod
    def splits(self, examples: Trials, protocol: str, settings: S, seed: int) -> list[Split]:
        """One split for each fold."""

    def calibrate(self, train: Trials, settings: S) -> ChannelMap | None:
        """Scaling, alignment or cleaning: fitted on training signals, then applied to every part."""
        return None

    @abstractmethod
    def build(self, shape: Shape, settings: S) -> "keras.Model":
        """The compiled network, from (batch, channels, samples) to class probabilities."""

    @abstractmethod
    def fit(self, train: Trials, validation: Trials, settings: S, context: Context) -> Fitted:
        """Augment and train. `validation` may be empty."""

    def hold_out(self, examples: Trials, settings: S, seed: int) -> Split:
        """Training and validation parts for a fit with no test part, as `train` and EEGClassifier do."""
        from .splits import with_validation

        return with_validation(examples, Split(np.arange(len(examples))), 0.2, seed, by=examples.source)

    def predict(self, fitted: Fitted, examples: Trials, settings: S) -> np.ndarray:
        """Class probabilities, (examples, classes)."""
        if hasattr(fitted.model, "predict_proba"):
            return fitted.model.predict_proba(examples.x)
        from .training import predict

        return predict(fitted.model, examples.x)

    def evaluate(self, fitted: Fitted, train: Trials, test: Trials, settings: S) -> Result:
        probabilities = self.predict(fitted, test, settings)
        if not np.isfinite(probabilities).all():
            raise FloatingPointError("the model predicts NaN; lower the learning rate")
        arrays = {
            "classes": np.array(test.classes),
            "labels": test.y,
            "probabilities": probabilities.astype(np.float32),
            "confusion": confusion(test.y, probabilities.argmax(axis=1), len(test.classes)),
        }
        return Result(classification_metrics(test.y, probabilities), arrays)

    def expected_epochs(self, settings: S) -> float:
        """Passes over the training part that a fit usually takes, for --dry-run."""
        return settings.epochs

    def survey(self, recordings: Sequence[Recording], settings: D) -> dict[str, np.ndarray]:
        """Arrays about one subject's data for the report, which is drawn without the data: `Run.surveys`."""
        return {}

    def derived_scores(self, run: "Run") -> Iterator[dict[str, Any]]:
        """Further rows of scores.csv, from stored results: protocol, method, subject, metric, value, ..."""
        return iter(())

    def lacking_data(self, run: "Run", claim: "Claim") -> str:
        """What the run's copy of the official data lacks, of all that the claim rests on."""
        return ""

    def relabelled(self, trials: Trials, donors: np.ndarray) -> Trials:
        """Trial i gets the label of trial `donors[i]`."""
        return replace(trials, y=trials.y[donors])

    @abstractmethod
    def claims(self) -> Iterator["Claim"]:
        """Every published number."""

    @abstractmethod
    def exhibits(self, run: "Run") -> Iterator["Table | Figure"]:
        """The paper's tables and figures, from whichever jobs the run has."""
