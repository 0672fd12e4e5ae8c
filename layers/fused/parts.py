"""Parts of stock layers that the fast forms do by hand."""

from functools import partial
from typing import Any

import keras
import tensorflow as tf

from ..kernels.conv_block import dropout_factors
from ..kernels.numpy_ops import run


def finished(x: Any, layer: keras.layers.Layer) -> Any:
    """The product with a layer's kernel, after that layer's bias and activation."""
    if layer.use_bias:
        x = tf.nn.bias_add(x, layer.bias)
    return layer.activation(x) if hasattr(layer, "activation") else x


def track(norm: keras.layers.BatchNormalization, mean: Any, variance: Any) -> None:
    """Move the averages as `norm` itself would have."""
    for average, value in ((norm.moving_mean, mean), (norm.moving_variance, variance)):
        average.assign(average * norm.momentum + value * (1 - norm.momentum))


def linear_moments(weights: tf.Tensor, mean: tf.Tensor, covariance: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """The mean w·m and the variance wᵀCw of each column w's output, from those of its inputs."""
    inputs = weights.shape[0]
    mean = tf.ensure_shape(mean, (inputs, 1))
    covariance = tf.ensure_shape(covariance, (inputs, inputs))
    variance = tf.reduce_sum(tf.matmul(covariance, weights) * weights, 0)
    return tf.reduce_sum(mean * weights, 0), tf.nn.relu(variance)


def folded_norm(layer: keras.Layer, norm: keras.Layer, moments: tuple | None) -> tuple[tf.Tensor, tf.Tensor]:
    """A linear layer's bias and the batch norm after it, as a scale and an offset for each map.

    `moments` are the batch's mean and variance before the bias. Without them, the moving averages serve.
    """
    bias = layer.bias.value if getattr(layer, "use_bias", False) else 0.0
    if moments is None:
        mean = norm.moving_mean - bias
        variance = norm.moving_variance
    else:
        mean, variance = moments
        track(norm, mean + bias, variance)
        mean += 0 * bias  # the batch's mean takes the bias out, but an optimiser wants its gradient
    scale = norm.gamma * tf.math.rsqrt(variance + norm.epsilon)
    return scale, norm.beta - scale * mean


def dropout_mask(dropout: keras.layers.Dropout, shape: tf.Tensor) -> tf.Tensor:
    """What a dropout multiplies by, from quicker random numbers than Keras's."""
    return run(partial(dropout_factors, dropout.rate), [dropout.seed_generator.next(), shape], 1)[0]
