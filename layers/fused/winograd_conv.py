"""A 1-D convolution as matrix products, with half the multiplications or fewer."""

from collections.abc import Callable
from functools import cache
from typing import Any

import keras
import numpy as np
from keras import ops

from .parts import finished

_TILE = 4  # outputs computed together; more would save little and cost float32 digits
_POINTS = (0, 1, -1, 2, -1 / 2, -2, 1 / 2, 4, -1 / 4)  # with infinity, enough for 7 taps


def pays(layer: keras.layers.Conv1D, shape: tuple) -> bool:
    """It serves same padding and up to 7 taps, where the signal is short beside the channel counts."""
    taps, channels, filters = layer.kernel.shape
    length = shape[1]
    points = _TILE + taps - 1
    if (layer.padding, layer.dilation_rate) != ("same", (1,)) or points > len(_POINTS) + 1:
        return False
    rows = points * -(-length // _TILE)
    return rows * (channels * filters + length * (channels + filters)) <= length * taps * channels * filters


def apply(inputs: Any, layer: keras.layers.Conv1D, product: Callable = ops.matmul) -> Any:
    """Winograd's minimal filtering: 4 outputs of k taps take k + 3 products, not 4k."""
    taps, channels, filters = layer.kernel.shape
    length = inputs.shape[1]
    from_signal, from_kernel, to_output = _transforms(length, taps)
    points = len(from_kernel)

    def along_first_axis(matrix: np.ndarray, x: Any) -> Any:
        return product(matrix.astype(np.float32), ops.reshape(x, (matrix.shape[1], -1)))

    # With time as the first axis, every step is a plain product of contiguous matrices.
    signal = along_first_axis(from_signal, ops.transpose(inputs, (1, 0, 2)))
    products = product(
        ops.reshape(signal, (points, -1, channels)),
        ops.reshape(along_first_axis(from_kernel, layer.kernel), (points, channels, filters)),
    )
    outputs = ops.reshape(along_first_axis(to_output, products), (length, -1, filters))
    return finished(ops.transpose(outputs, (1, 0, 2)), layer)


@cache
def _transforms(length: int, taps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Toom and Cook's three matrices. The first and last also pad the signal, and cut and join its tiles."""
    points = _TILE + taps - 1
    tiles = -(-length // _TILE)

    def evaluation(terms: int) -> np.ndarray:
        """A polynomial's values at the points; at infinity, its leading coefficient."""
        return np.vstack([np.vander(_POINTS[: points - 1], terms, increasing=True), np.eye(terms)[-1]])

    windows = np.stack([np.eye(points, length, tile * _TILE - (taps - 1) // 2) for tile in range(tiles)], 1)
    from_signal = np.linalg.solve(evaluation(points).T, windows.reshape(points, -1)).reshape(-1, length)
    to_output = np.einsum("po,ts->tops", evaluation(_TILE), np.eye(tiles)).reshape(-1, points * tiles)
    return from_signal, evaluation(taps), to_output[:length]
