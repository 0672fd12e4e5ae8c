"""What a pipeline has learned, as plain arrays: so it is saved without pickle."""

import re
from collections.abc import Mapping

import numpy as np
from sklearn.pipeline import Pipeline

_LEARNED = re.compile(r"[a-z][a-z_]*[a-z]_")  # scikit-learn's convention


def learned(pipeline: Pipeline, prefix: str = "") -> dict[str, np.ndarray]:
    """Named by the step's number and the attribute, as in `2.coef_`."""
    found = {
        f"{prefix}{number}.{name}": np.asarray(value)
        for number, (_, step) in enumerate(pipeline.steps)
        for name, value in vars(step).items()
        if _LEARNED.fullmatch(name)
    }
    return {name: array for name, array in found.items() if array.dtype.kind in "biuf"}


def with_learned(pipeline: Pipeline, arrays: Mapping[str, np.ndarray], prefix: str = "") -> Pipeline:
    """A fresh `pipeline`, given what `learned` took from one like it."""
    for number, (_, step) in enumerate(pipeline.steps):
        for key, array in arrays.items():
            name = key.removeprefix(f"{prefix}{number}.")
            if name != key and _LEARNED.fullmatch(name):
                setattr(step, name, array if array.ndim else array.item())
    return pipeline
