"""CN-EEGNet's first layers, without the tensor of every filter at every electrode."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras.layers import Layer
from numpy.lib.stride_tricks import sliding_window_view

from ..block import Block, build_in_turn, in_turn
from ..kernels.filterwise import ACTIVATIONS, compiled_block
from ..kernels.numpy_ops import on_cpu, run
from .parts import track
from .support import activation_name


@keras.saving.register_keras_serializable("eegrepro")
class FilterwiseFrontEnd(Block):
    """Gives what the four layers of `block` would, from their weights.

    They are an unbiased Conv2D over time with same padding, BatchNormalization, an activation, and an
    unbiased DepthwiseConv2D over all electrodes. The activation forbids mixing the electrodes first, so each
    must be filtered with each filter. But the batch norm's statistics follow from the input's moments, so it
    folds into the taps, and a compiled kernel does the rest. The kernel gives no gradient for the input.
    On a GPU, and with an activation that the kernel lacks, the four layers run as they are.

    Input: (batch, channels, samples). Output: (batch, samples, filters * depth).
    """

    arguments = ("block",)

    def __init__(self, block: Sequence[Layer], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.block = list(block)
        name = activation_name(block[2])
        self._kind = ACTIVATIONS.index(name) if name in ACTIVATIONS and on_cpu() else None
        self.supports_jit = self._kind is None

    def build(self, input_shape: tuple) -> None:
        build_in_turn(self.block, (*input_shape, 1))

    def call(self, trials: tf.Tensor, training: bool | None = False) -> tf.Tensor:
        temporal, norm, _, spatial = self.block
        if self._kind is None:
            return self.plainly(trials)
        trials, taps = tf.stop_gradient(trials), tf.squeeze(temporal.kernel, (0, 2))
        mean, variance = norm.moving_mean, norm.moving_variance
        if training and norm.trainable:
            mean, variance = _filtered_moments(trials, taps)
            track(norm, mean, variance)
        scale = norm.gamma * tf.math.rsqrt(variance + norm.epsilon)
        weights = taps * scale, norm.beta - scale * mean, tf.squeeze(spatial.kernel, 1)
        mixed = compiled_block(self._kind)(trials, *weights)
        return tf.reshape(mixed, (-1, *self.compute_output_shape(trials.shape)[1:]))

    def plainly(self, trials: Any) -> Any:
        return keras.ops.squeeze(in_turn(self.block, keras.ops.expand_dims(trials, -1)), 1)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape[0], input_shape[2], self.block[0].filters * self.block[3].depth_multiplier


def _filtered_moments(trials: tf.Tensor, taps: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """Each filter's mean and variance over the batch, h·m and hᵀCh, without filtering."""
    length = taps.shape[0]
    mean, covariance = run(partial(_window_moments, length), [trials], 2)
    mean.set_shape((length, 1))
    covariance.set_shape((length, length))
    return tf.reduce_sum(mean * taps, 0), tf.nn.relu(tf.reduce_sum(tf.matmul(covariance, taps) * taps, 0))


def _window_moments(length: int, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean (length, 1) and the covariance (length, length) of all the windows that a filter meets."""
    signals = trials.reshape(-1, trials.shape[2]).astype(np.float64)
    padding = (length - 1) // 2, length // 2
    mean = sliding_window_view(np.pad(signals.mean(axis=0), padding), length).mean(axis=0)[:, None]
    # The windows' products are the blocks along the diagonal of the samples' products.
    blocks = sliding_window_view(np.pad(signals.T @ signals, padding), (length, length)).diagonal()
    covariance = blocks.sum(axis=2) / signals.size - mean * mean.T
    return mean.astype(np.float32), covariance.astype(np.float32)
