"""The variables of an NPZ or MAT file, by name."""

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..events import code_text
from ..folders.description import how_to_give
from ..text import listing


class Variables:
    """In any letter case. A struct's field is `struct.field`, and also answers to its own name."""

    def __init__(self, path: Path, values: dict[str, Any]) -> None:
        self.path = path
        self.values = flattened(values)

    def key(self, *names: str) -> str:
        """The full name of the first of `names` that is there; empty if none is."""
        for name in names:
            if name in self.values:  # `x` and `X` may both exist
                return name
            found = [key for key in self.values if name.lower() in (key.lower(), key.lower().split(".")[-1])]
            if len(found) == 1:
                return found[0]
        return ""

    def first(self, *names: str) -> np.ndarray | None:
        if not (key := self.key(*names)):
            return None
        if self.values[key] is None:
            raise InputError(
                f"{self.path}: {key!r} holds pickled Python objects, which could run code. "
                "Save it as an array of numbers or text, as in np.array(names, dtype=str)."
            )
        return np.asarray(self.values[key])

    def require(self, name: str, option: str) -> np.ndarray:
        if (value := self.first(name)) is None:
            example = self.largest() if option == "signal" else "NAME"
            remedy = how_to_give(self.path, f'{option} = "{example}"')
            raise InputError(
                f"{self.path}: has no variable {name!r}. It has: {listing(self.values)}. "
                f"To name the right one, {remedy}."
            )
        return value

    def number(self, *names: str) -> float | None:
        value = self.first(*names)
        return None if value is None else float(value.item())

    def texts(self, *names: str) -> list[str]:
        value = self.first(*names)
        return [] if value is None else [code_text(text) for text in value.ravel()]

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: value for name, value in self.values.items() if isinstance(value, np.ndarray)}

    def largest(self) -> str:
        """The name of the largest array of numbers, which is most likely the signal."""
        sizes = {name: array.size for name, array in self.arrays().items() if array.dtype.kind in "fiu"}
        return max(sizes, key=sizes.__getitem__, default="NAME")


def flattened(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """With the fields of structs as `struct.field`."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = value
    return flat
