"""The compiled front end as a differentiable TensorFlow function."""

from collections.abc import Callable
from functools import cache

import numpy as np
import tensorflow as tf

from . import lane_block
from .lane_pooling import ELU_MAX, segments
from .lanes import LANES
from .spectra import twiddles


@cache  # TensorFlow never frees a traced custom gradient, so models that are alike share one
def compiled_block(
    signal_of_map: tuple[int, ...],
    size: int,
    pooling: tuple[int, int, int],
    kind: int,
    epsilon: float,
    training: bool,
) -> Callable:
    """A function from (spectra, taps, mixing, affine, statistics) to the pooled maps and the statistics.

    `lane_block` has the shapes. `pooling` is (samples, pool, stride). In `training`, the statistics that
    were given make way for the batch's own.
    """
    signal_of_group, places = _seat(signal_of_map)
    weight = 1.0 if kind == ELU_MAX else 1 / pooling[1]
    plan = lane_block.Plan(
        signal_of_group, twiddles(size), segments(*pooling), kind, weight, epsilon, training
    )

    def to_lanes(array: np.ndarray) -> np.ndarray:
        if len(signal_of_map) == len(signal_of_group) * LANES:
            return _frozen(array)
        padded = np.zeros((*array.shape[:-1], len(signal_of_group) * LANES), np.float32)
        padded[..., places] = array
        return _frozen(padded)

    def forward(spectra: np.ndarray, *weights: np.ndarray) -> tuple[np.ndarray, ...]:
        pooled, derivatives, statistics = lane_block.forward(plan, _frozen(spectra), *map(to_lanes, weights))
        return pooled[..., places], derivatives, statistics[..., places]

    def backward(
        d_pooled: np.ndarray, derivatives: np.ndarray, spectra: np.ndarray, *weights: np.ndarray
    ) -> list:
        arrays = to_lanes(d_pooled), _frozen(derivatives), _frozen(spectra), *map(to_lanes, weights)
        return [gradient[..., places] for gradient in lane_block.backward(plan, *arrays)]

    @tf.custom_gradient
    def block(*inputs: tf.Tensor) -> tuple:
        pooled, derivatives, statistics = tf.numpy_function(forward, inputs, [tf.float32] * 3, stateful=False)

        def gradient(d_pooled: tf.Tensor, _: tf.Tensor) -> list:
            arguments = [d_pooled, derivatives, *inputs[:-1], statistics]
            return [None, *tf.numpy_function(backward, arguments, [tf.float32] * 3, stateful=False), None]

        return (pooled, statistics), gradient

    signature = [tf.TensorSpec([None] * rank) for rank in (5, 3, 2, 2, 2)]
    return tf.function(lambda *inputs: block(*inputs), input_signature=signature, autograph=False)


def _seat(signal_of_map: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray | slice]:
    """The signal that each group of `LANES` maps reads, and the maps' places among all the lanes."""
    counts = np.bincount(signal_of_map)
    groups = -(-counts // LANES)
    starts = (np.cumsum(groups) - groups) * LANES
    places = np.concatenate([start + np.arange(count) for start, count in zip(starts, counts, strict=True)])
    gapless = places[-1] == len(places) - 1
    return np.repeat(np.arange(len(groups)), groups), slice(len(places)) if gapless else places


def _frozen(array: np.ndarray) -> np.ndarray:
    """A contiguous read-only view, so that numba compiles the kernels for one kind of array only."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
