"""Five EEG deep-learning papers rebuilt in Keras, and decoders for your own recordings."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cli.functions.compare import compare
    from .cli.functions.reproduce import reproduce
    from .cli.functions.tune import tune
    from .data.errors import InputError
    from .deployment.building import build_model
    from .deployment.classifier import EEGClassifier
    from .deployment.plain import plain_model
    from .deployment.use.model import load_model
    from .harness.split_audit import audit_split
    from .layers.fusing.fuse import fuse

    __version__: str

__all__ = [
    "EEGClassifier",
    "InputError",
    "audit_split",
    "build_model",
    "compare",
    "fuse",
    "load_model",
    "plain_model",
    "reproduce",
    "tune",
]

# A name is imported on first use, since TensorFlow and scikit-learn take seconds to load.
_HOMES = {
    "EEGClassifier": ".deployment.classifier",
    "InputError": ".data.errors",
    "audit_split": ".harness.split_audit",
    "build_model": ".deployment.building",
    "compare": ".cli.functions.compare",
    "fuse": ".layers.fusing.fuse",
    "load_model": ".deployment.use.model",
    "plain_model": ".deployment.plain",
    "reproduce": ".cli.functions.reproduce",
    "tune": ".cli.functions.tune",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("eegrepro")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "__version__"})
