"""CN-EEGNet's first layers, without the tensor of every filter at every electrode."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras.layers import Layer
from numpy.lib.stride_tricks import sliding_window_view

from ..kernels import filterwise
from ..kernels.filterwise import ACTIVATIONS
from ..mish import Mish


@keras.saving.register_keras_serializable("eegrepro")
class FilterwiseFrontEnd(Layer):
    """Gives what the four layers of `block` would, from their weights.

    They are an unbiased Conv2D over time with same padding, BatchNormalization, an activation, and an
    unbiased DepthwiseConv2D over all electrodes. The activation forbids mixing the electrodes first, so each
    must be filtered with each filter. But the batch norm's statistics follow from the input's moments, so it
    folds into the taps, and a compiled kernel does the rest. The kernel gives no gradient for the input.
    On a GPU, and with an activation that the kernel lacks, the four layers run as they are.

    Input: (batch, channels, samples). Output: (batch, samples, filters * depth).
    """

    def __init__(self, block: Sequence[Layer], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.block = list(block)
        name = "mish" if isinstance(block[2], Mish) else block[2].activation.__name__
        compiled = name in ACTIVATIONS and not tf.config.get_visible_devices("GPU")
        self._kind = ACTIVATIONS.index(name) if compiled else None
        self.supports_jit = not compiled

    def build(self, input_shape: tuple) -> None:
        shape = (*input_shape, 1)
        for layer in self.block:
            if not layer.built:
                layer.build(shape)
            shape = layer.compute_output_shape(shape)

    def call(self, trials: tf.Tensor, training: bool | None = False) -> tf.Tensor:
        temporal, norm, activation, spatial = self.block
        if self._kind is None:
            return spatial(activation(norm(temporal(trials[..., None]), training=training)))[:, 0]
        trials, taps = tf.stop_gradient(trials), tf.squeeze(temporal.kernel, (0, 2))
        mean, variance = norm.moving_mean, norm.moving_variance
        if training and norm.trainable:
            mean, variance = _filtered_moments(trials, taps)
            for average, value in ((norm.moving_mean, mean), (norm.moving_variance, variance)):
                average.assign(average * norm.momentum + value * (1 - norm.momentum))
        scale = norm.gamma * tf.math.rsqrt(variance + norm.epsilon)
        weights = taps * scale, norm.beta - scale * mean, tf.squeeze(spatial.kernel, 1)
        mixed = _compiled(self._kind)(trials, *weights)
        return tf.reshape(mixed, (-1, *self.compute_output_shape(trials.shape)[1:]))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape[0], input_shape[2], self.block[0].filters * self.block[3].depth_multiplier

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {
            "block": [keras.saving.serialize_keras_object(one) for one in self.block]
        }

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "FilterwiseFrontEnd":
        return cls(
            **config | {"block": [keras.saving.deserialize_keras_object(one) for one in config["block"]]}
        )


@cache  # TensorFlow never frees a traced custom gradient, so all models share these few
def _compiled(kind: int) -> Callable:
    """`filterwise.forward` as a differentiable function."""
    forward, backward = partial(filterwise.forward, kind), partial(filterwise.backward, kind)

    @tf.custom_gradient
    def mix(*inputs: tf.Tensor) -> tuple[tf.Tensor, Callable]:
        def gradient(d_mixed: tf.Tensor) -> list:
            return [None, *tf.numpy_function(backward, [d_mixed, *inputs], [tf.float32] * 3, stateful=False)]

        return tf.numpy_function(forward, inputs, tf.float32, stateful=False), gradient

    signature = [tf.TensorSpec([None] * rank) for rank in (3, 2, 1, 3)]
    return tf.function(lambda *inputs: mix(*inputs), input_signature=signature, autograph=False)


def _filtered_moments(trials: tf.Tensor, taps: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """Each filter's mean and variance over the batch, h·m and hᵀCh, without filtering."""
    length = taps.shape[0]
    moments = partial(_window_moments, length)
    mean, covariance = tf.numpy_function(moments, [trials], [tf.float32] * 2, stateful=False)
    mean.set_shape((length, 1))
    covariance.set_shape((length, length))
    return tf.reduce_sum(mean * taps, 0), tf.nn.relu(tf.reduce_sum(tf.matmul(covariance, taps) * taps, 0))


def _window_moments(length: int, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean (length, 1) and the covariance (length, length) of all the windows that a filter meets."""
    signals, padding = (
        trials.reshape(-1, trials.shape[2]).astype(np.float64),
        ((length - 1) // 2, length // 2),
    )
    mean = sliding_window_view(np.pad(signals.mean(axis=0), padding), length).mean(axis=0)[:, None]
    # The windows' products are the blocks along the diagonal of the samples' products.
    blocks = sliding_window_view(np.pad(signals.T @ signals, padding), (length, length)).diagonal()
    covariance = blocks.sum(axis=2) / signals.size - mean * mean.T
    return mean.astype(np.float32), covariance.astype(np.float32)
