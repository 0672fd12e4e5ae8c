"""Parts of stock layers that the fast forms do by hand."""

from typing import Any

import keras
import tensorflow as tf


def finished(x: Any, layer: keras.layers.Layer) -> Any:
    """The product with a layer's kernel, after that layer's bias and activation."""
    if layer.use_bias:
        x = tf.nn.bias_add(x, layer.bias)
    return layer.activation(x) if hasattr(layer, "activation") else x


def track(norm: keras.layers.BatchNormalization, mean: Any, variance: Any) -> None:
    """Move the averages as `norm` itself would have."""
    for average, value in ((norm.moving_mean, mean), (norm.moving_variance, variance)):
        average.assign(average * norm.momentum + value * (1 - norm.momentum))
