"""An own model's settings: those of our training loop, and its function's further keywords."""

import ast
import json
import math
import warnings
from collections.abc import Mapping
from functools import cache, partial
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, ConfigDict, create_model

from ...data.settings import setting
from ..fitting import Shape
from ..networks.recipe import RecipeSettings

# A keyword of such a name means what our setting does, so there is one setting, which the function is told.
_SHARED = ("learning_rate", "batch_size", "epochs", "l2", "tmin", "tmax", "low", "high")
_OF_PROTOCOLS = ("folds", "max_folds")


class OwnSettings(RecipeSettings):
    keyword_defaults: ClassVar[Mapping[str, Any]] = {}

    file_digest: str = setting("", "Of the model's code, so that its jobs run again when that changes.")

    def for_function(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.keyword_defaults}

    def __reduce__(self) -> tuple:
        """A class that was made for one function has no name by which a worker could import it."""
        return _rebuilt, (repr(self.keyword_defaults), dict(self))


class StoredSettings(OwnSettings):
    """Those of a model file, which holds the network and so needs no function."""

    model_config = ConfigDict(extra="allow")

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        keywords = {name: value for name, value in values.items() if name not in cls.model_fields}
        return super().parse(cls.own(values)).model_copy(update=keywords)


def settings_for(defaults: Mapping[str, Any], origin: str) -> type[OwnSettings]:
    """A keyword becomes a setting if its default is a plain value, such as a number, a text or a list."""
    keywords = {}
    for name, default in defaults.items():
        if name in Shape._fields or not is_plain(default):
            continue
        if name not in _SHARED and _is_taken(name):
            message = f"{origin}: the keyword {name} is the name of a setting of ours. Rename it to set it."
            warnings.warn(message, stacklevel=1)
        elif name not in _SHARED or isinstance(default, int | float):
            keywords[name] = default
    return _settings_class(repr(keywords))


def is_plain(value: Any) -> bool:
    """Whether run.json and best.toml can hold it."""
    if isinstance(value, dict):
        return all(isinstance(key, str) and is_plain(one) for key, one in value.items())
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return value is None or type(value) in (bool, int, str) or (type(value) is float and math.isfinite(value))


def _is_taken(name: str) -> bool:
    reserved = name in OwnSettings.model_fields or name in _OF_PROTOCOLS
    return reserved or name.startswith("_") or hasattr(OwnSettings, name)


@cache
def _settings_class(keywords: str) -> type[OwnSettings]:
    defaults = ast.literal_eval(keywords)
    fields: dict[str, Any] = {}
    for name, default in defaults.items():
        if name not in _SHARED:
            kind = Annotated[Any, AfterValidator(partial(_like, default))]
            # At its default it stays out of a job's key, as it did before it was a setting.
            fields[name] = (
                kind,
                setting(default, "A keyword of your function.", was=json.loads(json.dumps(default))),
            )
    settings = create_model("OwnSettings", __base__=OwnSettings, **fields)
    settings.keyword_defaults = defaults
    return settings


def _rebuilt(keywords: str, values: dict[str, Any]) -> OwnSettings:
    return _settings_class(keywords).model_construct(**values)


def _like(default: Any, value: Any) -> Any:
    """The value in the default's own form: HyperOpt draws 8 as 8.0, and files hold a tuple as a list."""
    if not is_plain(value):
        raise ValueError("it must be a number, a text, true or false, or a list or table of those")
    if isinstance(default, bool) and not isinstance(value, bool):
        raise ValueError("it must be true or false")
    if type(default) in (int, float) and value is not None and type(value) not in (int, float):
        raise ValueError(f"it must be a number, as its default {default} is")
    if type(default) is int and type(value) is float and value.is_integer():
        return int(value)
    if isinstance(default, tuple) and isinstance(value, list):
        return tuple(value)
    return value
