"""Keras building blocks. Importing this package lets Keras load any model that eegrepro saved."""

from . import activations, fused_front_end  # noqa: F401
from .sinc_conv import SincConv

__all__ = ["SincConv"]
