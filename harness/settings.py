"""Typed, validated settings, of which each paper declares its own."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..data.errors import InputError, unknown


def setting(default: Any, meaning: str, **limits: Any) -> Any:
    """A value that the paper gives. `limits` are pydantic's: `gt`, `ge`, `lt`, `le`."""
    return Field(default, description=meaning, **limits)


def reading(default: Any, reason: str, **limits: Any) -> Any:
    """A value that the paper leaves open or gets wrong. Reports list it with its reason."""
    return Field(default, description=reason, json_schema_extra={"kind": "reading"}, **limits)


def route(default: Any, meaning: str) -> Any:
    """A choice between ways to compute the same thing; changing it keeps a run comparable."""
    return Field(default, description=meaning, json_schema_extra={"kind": "route"})


class DataSettings(BaseModel):
    """The settings that decide what the trials are. Methods that agree on them share their trials."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        for name in values:
            if name not in cls.model_fields:
                raise unknown("setting", name, cls.model_fields)
        try:
            return cls(**values)
        except ValidationError as error:
            fault = error.errors()[0]
            subject = f"setting {fault['loc'][0]}={fault['input']!r}" if fault["loc"] else "settings"
            raise InputError(f"Bad {subject}: {fault['msg'].removeprefix('Value error, ')}.") from None

    @classmethod
    def within(cls, settings: "DataSettings") -> Self:
        """The part of `settings` that this class declares."""
        return cls(**{name: getattr(settings, name) for name in cls.model_fields})

    @classmethod
    def names(cls, kind: str) -> list[str]:
        """The settings declared with `reading` or with `route`."""
        return [name for name, info in cls.model_fields.items() if info.json_schema_extra == {"kind": kind}]


class Settings(DataSettings):
    """What every paper's settings hold."""

    epochs: int = setting(100, "The most epochs of training.", ge=1)
    batch_size: int = setting(64, "Examples in a step.", ge=1)
    max_folds: int = setting(0, "Run only the first so many folds; 0 runs all.", ge=0)
    fused: bool = route(True, "Use the fast form of the network, not the layer-by-layer one.")
    warm_averages: bool = reading(
        True,
        "Batch-norm averages start with a short memory that grows to the stated momentum. With few steps an "
        "epoch they would otherwise lag, and mislead validation. No trained weight depends on them.",
    )
