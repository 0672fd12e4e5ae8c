"""What a search may vary: a range for each setting."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    def __contains__(self, value: Any) -> bool:
        return isinstance(value, int | float) and self.low <= value <= self.high

    def prior(self, hp: Any, name: str) -> Any:
        return hp.uniform(name, self.low, self.high)

    def encode(self, value: Any) -> float:
        """A setting's value as HyperOpt would have drawn it."""
        return float(value)

    def decode(self, drawn: float) -> Any:
        """Three digits are all that a search can tell apart, and they read well in best.toml."""
        return min(max(float(f"{drawn:.3g}"), self.low), self.high)


@dataclass(frozen=True)
class LogUniform(Uniform):
    def prior(self, hp: Any, name: str) -> Any:
        return hp.loguniform(name, math.log(self.low), math.log(self.high))


@dataclass(frozen=True)
class Choice:
    """Options with no order, such as activations. Each is a number, a text or a boolean."""

    options: Sequence[Any]

    def __contains__(self, value: Any) -> bool:
        return value in self.options

    def prior(self, hp: Any, name: str) -> Any:
        return hp.randint(name, len(self.options))

    def encode(self, value: Any) -> float:
        return self.options.index(value)

    def decode(self, drawn: float) -> Any:
        return self.options[min(max(round(drawn), 0), len(self.options) - 1)]


@dataclass(frozen=True)
class Ordered(Choice):
    """Options in rising order, such as filter counts: a good one speaks for its neighbours too."""

    def prior(self, hp: Any, name: str) -> Any:
        return hp.quniform(name, -0.5, len(self.options) - 0.5, 1)


@dataclass(frozen=True)
class Space:
    """Ranges by the name of a setting. Each should hold the paper's value, so that TPE learns from trial 0.

    Settings that shape the trials or their split cannot be searched: all trials are scored on the same data.
    """

    ranges: Mapping[str, Uniform | Choice]
    objective: str = "balanced_accuracy"  # a metric of the paper's; "loss" is minimised, any other maximised
    # A setting that matters only with some values of another: {"beta_1": ("optimizer", ["adam", "nadam"])}
    only_with: Mapping[str, tuple[str, Sequence[Any]]] = field(default_factory=dict)

    def active(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Of all the settings in `values`, those that are searched and have an effect."""
        idle = {name for name, (other, allowed) in self.only_with.items() if values[other] not in allowed}
        return {name: values[name] for name in self.ranges if name not in idle}

    def described(self) -> list[Any]:
        """What tells one search's history from another's."""
        return [asdict(self), [type(span).__name__ for span in self.ranges.values()]]

    def loss(self, score: float) -> float:
        """The lower, the better."""
        return score if self.objective == "loss" else -score
