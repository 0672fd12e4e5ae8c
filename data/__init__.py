"""Files -> Recording -> Trials. Nothing here imports TensorFlow."""

from .decomposition import emd
from .errors import InputError

__all__ = ["InputError", "emd"]
