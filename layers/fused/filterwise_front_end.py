"""CN-EEGNet's and EEG-Inception's first layers, without the tensor of every filter at every electrode."""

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
from .parts import dropout_mask, folded_norm, linear_moments
from .support import activation_name


@keras.saving.register_keras_serializable("eegrepro")
class FilterwiseFrontEnd(Block):
    """Gives what the layers of `block` would, from their weights.

    They are a Conv2D over time, BatchNormalization, an activation, perhaps Dropout, and a DepthwiseConv2D
    over all electrodes. The activation forbids mixing the electrodes first, so each must be filtered with
    each filter. But the batch norm's statistics follow from the input's moments, so it folds into the taps,
    and a compiled kernel does the rest. The kernel gives no gradient for the input. On a GPU, and with an
    activation that the kernel lacks, the layers run as they are. `fusing.forms.filterwise_front_end` says
    which arguments they may have. `keras_noise` is as in `FusedStack`.

    Input: (batch, channels, samples). Output: (batch, samples, filters * depth).
    """

    arguments = ("block", "keras_noise")

    def __init__(self, block: Sequence[Layer], keras_noise: bool = True, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.block = list(block)
        self.keras_noise = keras_noise
        name = activation_name(block[2])
        self._kind = ACTIVATIONS.index(name) if name in ACTIVATIONS and on_cpu() else None
        self.supports_jit = self._kind is None

    def build(self, input_shape: tuple) -> None:
        build_in_turn(self.block, (*input_shape, 1))

    def call(self, trials: tf.Tensor, training: bool | None = False) -> tf.Tensor:
        if self._kind is None:
            return self.plainly(trials)
        temporal, norm, *_, spatial = self.block
        trials = tf.stop_gradient(trials)
        taps = tf.squeeze(temporal.kernel, (0, 2))
        moments = None
        if training and norm.trainable:
            moments = linear_moments(taps, *run(partial(_window_moments, taps.shape[0]), [trials], 2))
        scale, offsets = folded_norm(temporal, norm, moments)
        mask = self._mask(trials) if training else tf.zeros(0)
        mixed = compiled_block(self._kind)(trials, mask, taps * scale, offsets, tf.squeeze(spatial.kernel, 1))
        return tf.reshape(mixed, (-1, *self.compute_output_shape(trials.shape)[1:]))

    def _mask(self, trials: tf.Tensor) -> tf.Tensor:
        """The dropout's, (batch, channels, samples, filters); or an empty one."""
        dropout = self.block[3]
        if not getattr(dropout, "rate", 0):
            return tf.zeros(0)
        shape = tf.concat([tf.shape(trials), [self.block[0].filters]], 0)
        return dropout(tf.ones(shape), training=True) if self.keras_noise else dropout_mask(dropout, shape)

    def plainly(self, trials: Any) -> Any:
        return keras.ops.squeeze(in_turn(self.block, keras.ops.expand_dims(trials, -1)), 1)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape[0], input_shape[2], self.block[0].filters * self.block[-1].depth_multiplier


def _window_moments(length: int, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean (length, 1) and the covariance (length, length) of all the windows that a filter meets."""
    signals = trials.reshape(-1, trials.shape[2]).astype(np.float64)
    samples = signals.shape[1]
    lead = (length - 1) // 2
    # A row for each padded sample: its products with the samples at each lag, and last its own value.
    table = np.zeros((samples + length, length + 1))
    products = np.zeros((samples, samples + length))
    products[:, :samples] = signals.T @ signals
    table[lead + 1 :][:samples, :-1] = sliding_window_view(products, length, axis=1).diagonal().T
    table[lead + 1 :][:samples, -1] = signals.sum(axis=0)
    # Tap i meets `samples` rows from row i on.
    totals = table.cumsum(axis=0)
    by_tap = (totals[samples:] - totals[:length]) / signals.size
    mean = by_tap[:, -1:]
    taps = np.arange(length)
    covariance = by_tap[np.minimum.outer(taps, taps), abs(taps[:, None] - taps)] - mean * mean.T
    return mean.astype(np.float32), covariance.astype(np.float32)
