"""Files -> Recording -> Trials. Nothing here imports TensorFlow."""

from .errors import InputError
from .preprocessing.decomposition import emd

__all__ = ["InputError", "emd"]
