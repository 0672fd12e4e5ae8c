"""What goes into a fit, and what comes out of it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..data.trials import Trials

KerasModel = Any  # a keras.Model, named without importing TensorFlow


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
    subject: str = ""  # on whom the model will be used, if that is known


class Timed(Exception):
    """Ends a probing fit."""

    def __init__(self, epoch_seconds: float, probe_seconds: float) -> None:
        super().__init__(epoch_seconds, probe_seconds)
        self.epoch_seconds = epoch_seconds
        self.probe_seconds = probe_seconds


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Any  # a keras.Model, or a scikit-learn classifier over (trials, channels, samples)
    curves: Mapping[str, Sequence[float]] = field(default_factory=dict)  # by epoch
    metrics: Mapping[str, float] = field(default_factory=dict)  # facts of training, added to the scores
    priors: np.ndarray | None = None  # the classes' shares that its probabilities assume; None if even


@dataclass(frozen=True, eq=False)
class Result:
    metrics: dict[str, float]  # rows of scores.csv
    arrays: dict[str, np.ndarray] = field(default_factory=dict)  # what the figures need

    @property
    def is_of_a_network(self) -> bool:
        return curve_name("loss") in self.arrays


def curve_name(measure: str) -> str:
    """That of the array which holds a measure, such as the loss, for each epoch."""
    return f"curve:{measure}"


def first_line(error: BaseException) -> str:
    """The kind of an error and its cause, which Keras puts in bold between a layer's name and arguments."""
    bold = re.search(r"\x1b\[1m(.*?)\x1b\[0m", str(error), re.DOTALL)
    return ": ".join([type(error).__name__, *(bold[1] if bold else str(error)).strip().splitlines()[:1]])
