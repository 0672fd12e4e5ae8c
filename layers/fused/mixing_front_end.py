"""IFNet's first layers, without storing the mixed maps or passing over them for their batch norm."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from ..block import Block, build_in_turn, in_turn
from ..kernels.mixing import channel_sums, compiled_block
from ..kernels.numpy_ops import on_cpu, run
from .parts import folded_norm, linear_moments


@keras.saving.register_keras_serializable("eegrepro")
class MixingFrontEnd(Block):
    """Gives what the layers of `block` would: a Conv1D of one tap, BatchNormalization and DepthwiseConv1D.

    The batch norm's statistics follow from the electrodes' covariance, so it folds into the mixing. The
    kernel gives no gradient for the input, (batch, samples, channels). On a GPU the layers run as they are.
    `fusing.forms.mixing_front_end` says which arguments they may have.
    """

    arguments = ("block",)

    def __init__(self, block: Sequence[keras.Layer], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.block = list(block)
        self.supports_jit = not on_cpu()

    def build(self, input_shape: tuple) -> None:
        build_in_turn(self.block, input_shape)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return build_in_turn(self.block, input_shape)

    def plainly(self, signals: Any) -> Any:
        return in_turn(self.block, signals)

    def call(self, signals: tf.Tensor, training: bool | None = False) -> tf.Tensor:
        if not on_cpu():
            return self.plainly(signals)
        spatial, norm, temporal = self.block
        signals = tf.stop_gradient(signals)
        mixing = tf.squeeze(spatial.kernel, 0)
        moments = None
        if training and norm.trainable:
            moments = linear_moments(mixing, *run(_channel_moments, [signals], 2))
        scale, offsets = folded_norm(spatial, norm, moments)
        maps = compiled_block()(signals, mixing * scale, offsets, tf.squeeze(temporal.kernel, 2))
        return tf.ensure_shape(maps, self.compute_output_shape(signals.shape))


def _channel_moments(signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean (channels, 1) and the covariance (channels, channels)."""
    samples = signals.reshape(-1, signals.shape[2])
    means = channel_sums(signals) / np.float32(len(samples))
    products = means[:-1]
    mean = means[-1]
    if np.any(2 * mean**2 > products.diagonal()):  # an offset would cost the variance its digits
        centred = samples - samples.mean(axis=0, dtype=np.float64)
        return mean[:, None], (centred.T @ centred / len(samples)).astype(np.float32)
    return mean[:, None], products - np.outer(mean, mean)
