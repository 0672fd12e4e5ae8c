"""A 1-D convolution as matrix products, with half the multiplications or fewer."""

from functools import cache
from typing import Any

import keras
import numpy as np
from keras import ops

from ..kernels.numpy_ops import blas_matmul

_TILE = 4  # outputs computed together; more would save little and cost float32 digits
_POINTS = (0, 1, -1, 2, -1 / 2, -2, 1 / 2, 4, -1 / 4)  # with infinity, enough for 7 taps


@keras.saving.register_keras_serializable("eegrepro")
class WinogradConv1D(keras.layers.Conv1D):
    """`Conv1D` by Winograd's minimal filtering: 4 outputs of k taps take k + 3 products, not 4k.

    It has `Conv1D`'s arguments, weights and results. The short cut serves stride 1, same padding and up to 7
    taps, where the signal is short beside the channel counts; otherwise the stock convolution runs.
    """

    def call(self, inputs: Any, training: bool = False) -> Any:
        taps, channels, filters = self.kernel.shape
        length = inputs.shape[1]
        if not self._gains(length, taps, channels, filters):
            return super().call(inputs)
        from_signal, from_kernel, to_output = _transforms(length, taps)
        points = len(from_kernel)
        matmul: Any = blas_matmul if training else ops.matmul

        def along_first_axis(matrix: np.ndarray, x: Any) -> Any:
            return matmul(matrix.astype(np.float32), ops.reshape(x, (matrix.shape[1], -1)))

        # With time as the first axis, every step is a plain product of contiguous matrices.
        signal = along_first_axis(from_signal, ops.transpose(inputs, (1, 0, 2)))
        products = matmul(
            ops.reshape(signal, (points, -1, channels)),
            ops.reshape(along_first_axis(from_kernel, self.kernel), (points, channels, filters)),
        )
        outputs = ops.reshape(along_first_axis(to_output, products), (length, -1, filters))
        outputs = ops.transpose(outputs, (1, 0, 2))
        return self.activation(outputs + self.bias if self.use_bias else outputs)

    def _gains(self, length: int | None, taps: int, channels: int, filters: int) -> bool:
        form = (self.padding, self.strides, self.dilation_rate, self.groups, self.data_format)
        plain = form == ("same", (1,), (1,), 1, "channels_last") and self.compute_dtype == "float32"
        points = _TILE + taps - 1
        if not plain or length is None or points > len(_POINTS) + 1:
            return False
        rows = points * -(-length // _TILE)
        return (
            rows * (channels * filters + length * (channels + filters)) <= length * taps * channels * filters
        )


@cache
def _transforms(length: int, taps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Toom and Cook's three matrices. The first and last also pad the signal, and cut and join its tiles."""
    points, tiles = _TILE + taps - 1, -(-length // _TILE)

    def evaluation(terms: int) -> np.ndarray:
        """A polynomial's values at the points; at infinity, its leading coefficient."""
        return np.vstack([np.vander(_POINTS[: points - 1], terms, increasing=True), np.eye(terms)[-1]])

    windows = np.stack([np.eye(points, length, tile * _TILE - (taps - 1) // 2) for tile in range(tiles)], 1)
    from_signal = np.linalg.solve(evaluation(points).T, windows.reshape(points, -1)).reshape(-1, length)
    to_output = np.einsum("po,ts->tops", evaluation(_TILE), np.eye(tiles)).reshape(-1, points * tiles)
    return from_signal, evaluation(taps), to_output[:length]
