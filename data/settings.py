"""Typed, validated settings, of which decoders and protocols declare their own."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from .errors import InputError, unknown


def setting(default: Any, meaning: str, *, kind: str = "", was: Any = None, **limits: Any) -> Any:
    """A value that a paper gives. `limits` are pydantic's: `gt`, `ge`, `lt`, `le`.

    A setting that is added after a release has, as `was`, the value that gives that release's results.
    """
    return Field(default, description=meaning, json_schema_extra={"kind": kind, "was": was}, **limits)


def reading(default: Any, reason: str, **options: Any) -> Any:
    """A value that the paper leaves open or gets wrong. Reports list it with its reason."""
    return setting(default, reason, kind="reading", **options)


def implementation(default: Any, meaning: str) -> Any:
    """A choice between ways to compute the same thing; changing it keeps a run comparable."""
    return setting(default, meaning, kind="implementation")


class Settings(BaseModel):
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
    def own(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those of `values` that this class declares."""
        return {name: value for name, value in values.items() if name in cls.model_fields}

    @classmethod
    def names(cls, kind: str) -> list[str]:
        """The settings declared with `reading` or with `implementation`."""
        return [name for name in cls.model_fields if cls._declared(name, "kind") == kind]

    @classmethod
    def former(cls) -> dict[str, Any]:
        """For each setting that came after a release, the value that gives that release's results."""
        values = {name: cls._declared(name, "was") for name in cls.model_fields}
        return {name: value for name, value in values.items() if value is not None}

    def keyed(self) -> dict[str, Any]:
        """The values that identify a stored result. A new setting at its old value leaves that alone."""
        values = self.model_dump(mode="json")
        former = self.former()
        return {name: value for name, value in values.items() if value != former.get(name)}

    @classmethod
    def _declared(cls, name: str, fact: str) -> Any:
        facts: Any = cls.model_fields[name].json_schema_extra or {}
        return facts.get(fact)
