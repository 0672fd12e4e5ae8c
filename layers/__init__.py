"""Keras building blocks. Importing this package lets Keras load any model that eegrepro saved."""

from importlib import import_module
from pkgutil import walk_packages

from . import config  # noqa: F401  (first, since it checks Keras's back end)
from .local_reparam_conv2d import LocalReparamConv2D
from .local_reparam_dense import LocalReparamDense
from .mish import Mish
from .sinc_conv import SincConv

__all__ = ["LocalReparamConv2D", "LocalReparamDense", "Mish", "SincConv"]

# A layer registers with Keras when its file is imported, so every file is: there is no list to forget.
for _module in walk_packages(__path__, f"{__name__}."):
    import_module(_module.name)
