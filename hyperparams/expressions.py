"""A search space that a user wrote with HyperOpt's own expressions: the SPACE of an own model."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import hyperopt
import numpy as np
from hyperopt.pyll.stochastic import sample

from ..data.errors import InputError, unknown
from ..decoders.fitting import first_line
from ..decoders.general import GeneralSettings
from ..decoders.own import OwnModel
from ..decoders.own_code.keywords import is_plain
from ..decoders.space import Choice, LogUniform, Space, Uniform

_SAMPLES = 200  # from which its settings and their ranges are learned
_MOST_OPTIONS = 8  # with more, numbers are drawn as a range


@dataclass(frozen=True)
class ExpressionSpace(Space):
    """Its `ranges` only describe it, for tables and figures. Values are drawn from the expression."""

    expression: Any = field(default=None, repr=False)
    settings: tuple[str, ...] = ()  # all that the model has
    digest: str = ""

    @classmethod
    def of(cls, expression: Any, model: OwnModel) -> "ExpressionSpace":
        origin = model.code.origin
        known = tuple(type(model.settings).model_fields)
        rng = np.random.default_rng(0)
        try:
            hyperopt.Domain(None, expression)  # which refuses a label that is used twice
            draws = [sample(hyperopt.pyll.as_apply(expression), rng=rng) for _ in range(_SAMPLES)]
        except Exception as error:
            raise InputError(
                f"{origin}: HyperOpt cannot draw from SPACE ({first_line(error)}). Correct it."
            ) from None
        if not all(isinstance(draw, dict) and draw for draw in draws):
            raise InputError(
                f"{origin}: SPACE must be a dict of hyperopt.hp expressions, by the settings' names."
            )
        drawn: dict[str, list[Any]] = {}
        for draw in draws:
            for name, value in _as_settings(draw, known).items():
                drawn.setdefault(name, []).append(value)
        for name, values in drawn.items():
            _check(name, values, model)
        digest = hashlib.sha256(json.dumps(drawn, sort_keys=True).encode()).hexdigest()[:16]
        ranges = {name: _range(values) for name, values in drawn.items()}
        return cls(ranges, expression=expression, settings=known, digest=digest)

    def values(self, drawn: Mapping[str, float]) -> dict[str, Any]:
        """The searched settings, from what HyperOpt drew for each label."""
        found = _as_settings(hyperopt.space_eval(self.expression, drawn), self.settings)
        return {name: value for name, value in found.items() if name in self.ranges}

    def described(self) -> list[Any]:
        return [self.digest, list(self.ranges)]


def _as_settings(draw: dict[str, Any], known: tuple[str, ...]) -> dict[str, Any]:
    """A nested dict is one setting's value if a setting has its name. Otherwise it holds settings itself."""
    values: dict[str, Any] = {}
    for name, value in draw.items():
        if isinstance(value, dict) and name not in known:
            values |= _as_settings(value, known)
        else:
            values[name] = _plain(value)
    return values


def _plain(value: Any) -> Any:
    """As JSON would give it back. HyperOpt draws whole numbers as floats, and more digits than matter."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: _plain(one) for name, one in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(f"{value:.4g}")
    return value


def _check(name: str, values: list[Any], model: OwnModel) -> None:
    origin = model.code.origin
    fields = type(model.settings).model_fields
    if name not in fields:
        raise InputError(
            f"{origin}: in SPACE: {unknown('setting', name, fields)} A keyword needs a plain default."
        )
    if name == "validation_share" or name in GeneralSettings.model_fields:
        raise InputError(
            f"{origin}: SPACE cannot vary {name}, since all tries are scored on the same data. Use --set."
        )
    if odd := [value for value in values if not is_plain(value)]:
        raise InputError(
            f"{origin}: SPACE gives {name} the value {odd[0]!r}, which no file can hold. Use a name for it."
        )


def _range(values: list[Any]) -> Uniform | Choice:
    options = list({json.dumps(value): value for value in values}.values())
    if not all(type(value) in (int, float) for value in options):
        return Choice(options)
    if len(options) <= _MOST_OPTIONS:
        return Choice(sorted(options))
    low = min(options)
    high = max(options)
    crowds_low = low > 0 and np.median(values) < low + (high - low) / 4
    return LogUniform(low, high) if crowds_low else Uniform(low, high)
