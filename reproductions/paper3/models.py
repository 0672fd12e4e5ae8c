"""The paper's networks. Each classifies rows; a trial's probabilities are the mean of its rows'."""

import math
import random
import re
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

import keras
import numpy as np
from keras import layers, ops

from ...decoders.fitting import Shape
from ...layers.block import in_turn
from ...layers.internals import sublayers
from ...layers.local_reparam import LocalReparam
from ...layers.local_reparam_conv2d import LocalReparamConv2D
from ...layers.local_reparam_dense import LocalReparamDense
from .settings import RowSettings

# Table 1's convolutions: name, filters and size.
_CONVOLUTIONS = (
    ("C1", 32, 3),
    ("C2", 64, 5),
    ("C3", 128, 3),
    ("C4", 256, 5),
    ("C5", 384, 3),
    ("C6", 512, 5),
    ("C7", 640, 3),
    ("C8", 768, 5),
)
# Table 2's rows, shallowest first: the convolutions before each pooling, and the number of dense layers.
_ROWS = (
    ((1,), 1),
    ((2,), 1),
    ((2, 1), 1),
    ((2, 2), 1),
    ((2, 2, 2), 3),
    ((2, 2, 2, 2), 3),
)
_RECURRENT = {"rnn": layers.SimpleRNN, "lstm": layers.LSTM, "gru": layers.GRU}


def cnn(shape: Shape, settings: RowSettings, kl_weight: float) -> keras.Model:
    """Table 1, or a shallower row of Table 2. Layers with weights, and poolings, have Table 1's names."""
    convolution: Callable[..., layers.Layer] = layers.Conv2D
    dense: Callable[..., layers.Layer] = layers.Dense
    if settings.trick:
        noise = settings.model_dump(include={"variance", "log_alpha"})
        noise["kl_weight"] = kl_weight
        convolution = partial(LocalReparamConv2D, **noise)
        dense = partial(LocalReparamDense, **noise)
    stages, n_dense = _ROWS[settings.depth - 1]
    convolutions = iter(_CONVOLUTIONS)
    early_dropout = settings.dropout_after == "convolution"

    trials = keras.Input((shape.n_channels, shape.n_samples))
    x = ops.expand_dims(_folded(trials), -1)  # (rows, 32, 20, 1)
    for stage, n_convolutions in enumerate(stages, 1):
        for name, filters, size in islice(convolutions, n_convolutions):
            unit = [
                convolution(_sized(filters, settings), size, padding="same", name=name),
                layers.BatchNormalization(),
                layers.ELU(),
                _seeded_dropout(settings.conv_dropout if early_dropout else 0.0),
            ]
            x = in_turn(unit, x)
        window = [min(2, side) for side in x.shape[1:3]]
        x = layers.MaxPooling2D(window, name=f"P{stage}")(x)
        x = layers.BatchNormalization()(x)
        if not early_dropout:
            x = layers.Dropout(settings.conv_dropout)(x)
    x = layers.Flatten()(x)
    x = _fully_connected(x, dense, n_dense, settings)
    return _classifier(trials, x, shape, "lrt-cnn" if settings.trick else "cnn")


def recurrent(shape: Shape, settings: RowSettings) -> keras.Model:
    trials = keras.Input((shape.n_channels, shape.n_samples))
    x = _folded(trials)
    kind = _RECURRENT[settings.network]
    units = _sized(settings.recurrent_units, settings)
    x = kind(units, return_sequences=True)(x)
    x = layers.Dropout(settings.conv_dropout)(x)
    x = kind(units)(x)
    x = layers.Dropout(settings.conv_dropout)(x)
    return _classifier(trials, x, shape, settings.network)


def dnn(shape: Shape, settings: RowSettings) -> keras.Model:
    trials = keras.Input((shape.n_channels, shape.n_samples))
    x = ops.reshape(trials, (-1, shape.n_samples))
    x = layers.Dense(_sized(640, settings))(x)
    x = layers.BatchNormalization()(x)
    x = layers.ELU()(x)
    x = layers.Dropout(settings.dense_dropout)(x)
    x = _fully_connected(x, layers.Dense, 3, settings)
    return _classifier(trials, x, shape, "dnn")


def layer_sizes(model: keras.Model) -> dict[str, np.ndarray]:
    """Table 1's columns for a built CNN. As there, a count is of the weights' means and the biases."""
    rows = []
    for block in model.layers[1:]:
        shape = block.input.shape
        for layer in getattr(block, "steps", [block]):
            shape = layer.compute_output_shape(shape)
            if re.fullmatch(r"(C|P|FC)\d+|Softmax", layer.name):
                count = sum(math.prod(one.shape) for one in layer.weights if one.name in ("kernel", "bias"))
                rows.append((layer.name, ", ".join(map(str, shape[1:])), count))
    columns = map(np.array, zip(*rows, strict=True))
    return dict(zip(("layer_names", "layer_shapes", "layer_counts"), columns, strict=True))


def learned_alphas(model: keras.Model) -> list[float]:
    """Of each layer whose weights' variance is α·μ²."""
    noisy = [layer for layer in sublayers(model) if isinstance(layer, LocalReparam)]
    return [math.exp(layer.log_variance.numpy()) for layer in noisy if layer.variance == "scaled"]


def _seeded_dropout(rate: float) -> layers.Dropout:
    """With a seed even at a rate of 0, since a unit's fast form draws the weights' noise from it too."""
    dropout = layers.Dropout(rate)
    dropout.seed = random.randint(1, 10**9)
    return dropout


def _folded(trials: Any) -> Any:
    """(rows, 32, 20) for 640 samples. Other lengths get these proportions, and zeros in the last line."""
    n_samples = trials.shape[-1]
    width = round(math.sqrt(n_samples * 20 / 32))
    if spare := -n_samples % width:
        trials = ops.pad(trials, ((0, 0), (0, 0), (0, spare)))
    return ops.reshape(trials, (-1, (n_samples + spare) // width, width))


def _fully_connected(x: Any, dense: Callable[..., layers.Layer], count: int, settings: RowSettings) -> Any:
    """The first `count` of FC9, FC10 and FC11. The last of the three has no batch norm."""
    for name, units in [("FC9", settings.dense_units), ("FC10", 256), ("FC11", 64)][:count]:
        x = dense(_sized(units, settings), name=name)(x)
        if name != "FC11":
            x = layers.BatchNormalization()(x)
        x = layers.ELU()(x)
        x = layers.Dropout(settings.dense_dropout)(x)
    return x


def _classifier(trials: Any, features: Any, shape: Shape, name: str) -> keras.Model:
    x = layers.Dense(shape.n_classes, "softmax", use_bias=False, name="Softmax")(features)  # equation 44
    if shape.n_channels > 1:
        x = ops.mean(ops.reshape(x, (-1, shape.n_channels, shape.n_classes)), axis=1)
    return keras.Model(trials, x, name=name)


def _sized(units: int, settings: RowSettings) -> int:
    return max(1, round(units * settings.width))
