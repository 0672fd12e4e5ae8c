"""Predictions with the weights' noise on."""

import keras
import numpy as np
import tensorflow as tf
from scipy.special import entr

from ...layers.internals import sublayers
from ...layers.local_reparam import LocalReparam

_CHUNK = 64


def monte_carlo(model: keras.Model, x: np.ndarray, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """Mean probabilities over passes with the weights' noise on and dropout off, and each row's uncertainty.

    The uncertainty is the mutual information of prediction and weights, in nats: 0 if all passes agree.
    """
    noisy = [layer for layer in sublayers(model) if isinstance(layer, LocalReparam)]
    for layer in noisy:
        layer.always_sample = True
    try:
        draw = tf.function(model, autograph=False).get_concrete_function(tf.TensorSpec(model.input_shape))
    finally:
        for layer in noisy:
            layer.always_sample = False
    chunks = np.split(x.astype(np.float32, copy=False), range(_CHUNK, len(x), _CHUNK))
    passes = np.array(
        [np.concatenate([draw(tf.constant(chunk)) for chunk in chunks]) for _ in range(samples)]
    )
    mean = passes.mean(axis=0)
    return mean, np.maximum(entr(mean).sum(axis=-1) - entr(passes).sum(axis=-1).mean(axis=0), 0)
