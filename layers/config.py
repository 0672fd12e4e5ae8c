"""Keras as our networks need it, whatever the user's keras.json says."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..data.errors import InputError

_REMEDY = (
    "eegrepro's networks need Keras on TensorFlow. Set the environment variable KERAS_BACKEND=tensorflow "
    'before Python starts, or put "backend": "tensorflow" into ~/.keras/keras.json.'
)

try:
    import keras
except (ImportError, ValueError) as error:
    raise InputError(f"Keras cannot start ({error}). {_REMEDY}") from error
if keras.backend.backend() != "tensorflow":
    raise InputError(f"Keras runs on {keras.backend.backend()}. {_REMEDY}")

_DEFAULTS = {
    "floatx": "float32",
    "epsilon": 1e-7,
    "image_data_format": "channels_last",
    "dtype_policy": "float32",
}


@contextmanager
def keras_defaults() -> Iterator[None]:
    """The user's own values come back afterwards, for their own models."""
    theirs = {name: getattr(keras.config, name)() for name in _DEFAULTS}
    _configure(_DEFAULTS)
    try:
        yield
    finally:
        _configure(theirs)


def _configure(values: dict) -> None:
    for name, value in values.items():
        getattr(keras.config, f"set_{name}")(value)
