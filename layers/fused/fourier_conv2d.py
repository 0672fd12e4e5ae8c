"""Convolution of small maps with many channels, as a few matrix products in the Fourier basis."""

from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import ops

from ..kernels.conv_factors import axis_factors
from ..kernels.fourier_conv import compiled_convolution
from ..kernels.numpy_ops import blas_matmul, on_cpu
from .parts import finished

_LONGEST_SIDE = 64  # the transforms are dense matrices, so their cost grows with the side
_FEWEST_CHANNELS = 16  # with fewer, the transforms cost more than the products that they save


def pays(shape: tuple) -> bool:
    """Whether `convolve` has a short cut for maps of this shape, given same padding and no stride."""
    _, height, width, channels = shape
    small = bool(height and width) and max(height, width) <= _LONGEST_SIDE
    return small and (channels == 1 or channels >= _FEWEST_CHANNELS)


def apply(maps: Any, layer: keras.layers.Conv2D, product: Callable = ops.matmul) -> Any:
    return finished(convolve(maps, layer.kernel, layer.strides, layer.padding, product), layer)


def convolve(
    maps: Any, kernel: Any, strides: tuple[int, ...], padding: str, product: Callable = ops.matmul
) -> Any:
    """`ops.conv` of maps (batch, height, width, channels) with a kernel (rows, columns, channels, filters).

    Channels are mixed once for each frequency, not once for each position and tap: on an 8 x 5 map, a
    5 x 5 kernel takes 104 matrix products, not 1,000. A single channel takes one product with its
    patches. Where neither would pay, `ops.conv` itself runs. `product` multiplies maps by weights;
    `blas_matmul`, for training, brings compiled transforms with it.
    """
    if not pays(maps.shape) or padding != "same" or max(strides) > 1:
        return ops.conv(maps, kernel, strides, padding, data_format="channels_last")
    if maps.shape[3] == 1:
        return _by_patches(maps, kernel)
    if product is blas_matmul and maps.dtype == "float32" and on_cpu():
        outputs = compiled_convolution(tuple(kernel.shape[:2]))(maps, tf.convert_to_tensor(kernel))
        return tf.ensure_shape(outputs, (*maps.shape[:3], kernel.shape[-1]))
    return _by_frequencies(maps, kernel, product)


def _by_patches(maps: Any, kernel: Any) -> Any:
    _, height, width, _ = maps.shape
    rows, columns, _, filters = kernel.shape
    padded = ops.pad(maps[..., 0], [(0, 0), *(((taps - 1) // 2, taps // 2) for taps in (rows, columns))])
    shifted = [
        padded[:, row : row + height, column : column + width] for row, column in np.ndindex(rows, columns)
    ]
    patches = ops.transpose(ops.reshape(ops.stack(shifted), (rows * columns, -1)))
    return ops.reshape(ops.matmul(patches, ops.reshape(kernel, (-1, filters))), (-1, height, width, filters))


def _by_frequencies(maps: Any, kernel: Any, product: Callable) -> Any:
    _, height, width, channels = maps.shape
    rows, columns, _, filters = kernel.shape
    down = axis_factors(height, rows)
    across = axis_factors(width, columns)

    def times(matrix: np.ndarray, x: Any, *shape: int) -> Any:
        return ops.matmul(ops.convert_to_tensor(matrix, maps.dtype), ops.reshape(x, shape))

    weights = times(np.kron(down[1], across[1]), kernel, rows * columns, -1)
    weights = ops.reshape(weights, (-1, channels, filters))
    x = ops.transpose(maps, (1, 2, 0, 3))
    x = times(across[0], x, height, width, -1)
    x = times(down[0], x, height, -1)
    x = product(ops.reshape(x, (weights.shape[0], -1, channels)), weights)
    x = times(down[2].T, x, len(down[0]), -1)
    x = times(across[2].T, x, height, len(across[0]), -1)
    return ops.transpose(ops.reshape(x, (height, width, -1, filters)), (2, 0, 1, 3))
