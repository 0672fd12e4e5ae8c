"""NumPy functions as TensorFlow operations. They call Python, which XLA and exported graphs cannot."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import tensorflow as tf

from .memory import aligned_empty


def on_cpu() -> bool:
    return not tf.config.get_visible_devices("GPU")


def traced(function: Callable, n_floats: int, *others: tf.DType) -> Callable:
    """`tf.custom_gradient`, for inputs of any shape. TensorFlow never frees one, so callers cache it."""
    custom = tf.custom_gradient(function)
    signature = [tf.TensorSpec(None, dtype) for dtype in (*[tf.float32] * n_floats, *others)]
    # Left to trace on first calls, TensorFlow would warn after a few of these.
    return tf.function(lambda *inputs: custom(*inputs), autograph=False).get_concrete_function(*signature)


def run(function: Callable, inputs: Sequence, n_floats: int, *others: tf.DType) -> list[tf.Tensor]:
    """The outputs of a function of arrays: so many of float32, and then any others."""
    outputs = tf.numpy_function(function, inputs, [*[tf.float32] * n_floats, *others], stateful=False)
    return tf.nest.flatten(outputs)  # outside a graph, a single one comes bare


def blas_matmul(left: Any, right: Any) -> tf.Tensor:
    """`tf.matmul` through NumPy's BLAS, which on a CPU is up to twice as fast."""
    left = tf.convert_to_tensor(left)
    right = tf.convert_to_tensor(right)
    if left.shape[:-2] != right.shape[:-2] or left.dtype != tf.float32 or not on_cpu():
        return tf.matmul(left, right)
    return tf.ensure_shape(_matmul_op()(left, right), left.shape[:-1] + right.shape[-1:])


@cache
def _matmul_op() -> Callable:
    def times(*pair: tf.Tensor, turned: int | None = None) -> tf.Tensor:
        return run(partial(product, turned=turned), pair, 1)[0]

    def matmul(left: tf.Tensor, right: tf.Tensor) -> tuple:
        return times(left, right), lambda up: [times(up, right, turned=1), times(left, up, turned=0)]

    return traced(matmul, 2)


def product(*pair: np.ndarray, turned: int | None = None, empty: Callable = aligned_empty) -> np.ndarray:
    """The matrix product of two arrays, of which number `turned` is transposed first."""
    left, right = (array.swapaxes(-1, -2) if i == turned else array for i, array in enumerate(pair))
    with np.errstate(all="ignore"):  # as in TensorFlow, an overflow shows in the result
        return np.matmul(left, right, out=empty((*left.shape[:-1], right.shape[-1])))
