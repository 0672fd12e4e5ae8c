"""Keras building blocks. Importing this package lets Keras load any model that eegrepro saved."""

from . import (  # noqa: F401
    activations,
    adabelief,
    blas_dense,
    filterwise_front_end,
    fourier_conv2d,
    fused_adamw,
    fused_batch_norm,
    fused_conv_block,
    fused_front_end,
    toeplitz,
    winograd_conv,
)
from .local_reparam_conv2d import LocalReparamConv2D
from .local_reparam_dense import LocalReparamDense
from .mish import Mish
from .sinc_conv import SincConv

__all__ = ["LocalReparamConv2D", "LocalReparamDense", "Mish", "SincConv"]
