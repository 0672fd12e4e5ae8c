"""The five papers, and their methods as models and estimators."""

from importlib import import_module
from typing import Any

__all__ = ["EEGClassifier", "build_model"]

_HOMES = {"EEGClassifier": ".classifier", "build_model": ".building"}


def __getattr__(name: str) -> Any:
    # Imported on use, so that the command line starts without scikit-learn or Matplotlib.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
