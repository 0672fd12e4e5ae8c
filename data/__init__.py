"""Files -> Recording -> Trials. Nothing here imports TensorFlow."""

from .errors import InputError

__all__ = ["InputError"]
