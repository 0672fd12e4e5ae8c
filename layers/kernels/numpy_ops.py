"""Matrix products through NumPy's BLAS, which on a CPU is up to twice as fast as TensorFlow's own."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import tensorflow as tf

from .memory import aligned_empty


def blas_matmul(left: Any, right: Any) -> tf.Tensor:
    """`tf.matmul`. For training only: it calls Python, which XLA and exported graphs cannot."""
    left, right = tf.convert_to_tensor(left), tf.convert_to_tensor(right)
    broadcasts = left.shape[:-2] != right.shape[:-2]
    if broadcasts or left.dtype != tf.float32 or tf.config.get_visible_devices("GPU"):
        return tf.matmul(left, right)
    return tf.ensure_shape(_differentiable()(left, right), left.shape[:-1] + right.shape[-1:])


@cache  # TensorFlow never frees a traced custom gradient, so all layers share this one
def _differentiable() -> Callable:
    def run(left: tf.Tensor, right: tf.Tensor, **turned: Any) -> tf.Tensor:
        return tf.numpy_function(partial(_product, **turned), [left, right], tf.float32, stateful=False)

    @tf.custom_gradient
    def product(left: tf.Tensor, right: tf.Tensor) -> tuple:
        return run(left, right), lambda up: [run(up, right, turn_right=True), run(left, up, turn_left=True)]

    signature = [tf.TensorSpec(None)] * 2
    return tf.function(lambda left, right: product(left, right), input_signature=signature, autograph=False)


def _product(
    left: np.ndarray, right: np.ndarray, *, turn_left: bool = False, turn_right: bool = False
) -> np.ndarray:
    left = left.swapaxes(-1, -2) if turn_left else left
    right = right.swapaxes(-1, -2) if turn_right else right
    with np.errstate(all="ignore"):  # as in TensorFlow, an overflow shows in the result
        return np.matmul(left, right, out=aligned_empty((*left.shape[:-1], right.shape[-1])))
