"""Keras building blocks. Importing this package lets Keras load any model that eegrepro saved."""

from . import activations, fourier_conv2d, fused_conv_block, fused_front_end  # noqa: F401
from .local_reparam_conv2d import LocalReparamConv2D
from .local_reparam_dense import LocalReparamDense
from .mish import Mish
from .sinc_conv import SincConv

__all__ = ["LocalReparamConv2D", "LocalReparamDense", "Mish", "SincConv"]
