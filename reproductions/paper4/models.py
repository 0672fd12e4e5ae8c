"""Fig. 1's network, whose arguments give every row of Table II, and the LSTM of Table I."""

from collections.abc import Sequence

import keras
import numpy as np
from keras import KerasTensor, layers

from ...data.errors import InputError
from ...decoders.fitting import Shape
from ...layers.block import in_turn
from ...layers.fusing.graph import output_of

_CHUNK = 128  # trials in one forward pass
_HIDDEN_UNITS = {"fc1": 500, "fc2": 100}
_POOLS = {"average": layers.AveragePooling1D, "max": layers.MaxPooling1D}


def wide_residual_cnn(
    shape: Shape,
    *,
    width: int = 512,
    blocks: int = 2,
    residual: bool = True,
    kernel_sizes: Sequence[int] = (3,),
    pooling: str = "none",
    dropout: float = 0.5,
) -> keras.Model:
    """Section II.B. The layers `conv`, `res1`, `res2`, ... and `fc2` give what Figs. 2 and 3 analyse."""
    if pooling != "none" and shape.n_samples < 2**blocks:
        raise InputError(
            f"Pooling after {blocks} blocks needs trials of {2**blocks} samples or more, "
            f"not {shape.n_samples}. Lengthen the window, or use fewer blocks."
        )

    def normed_convolution(x: KerasTensor) -> KerasTensor:
        """Several kernel sizes share the filters out, side by side."""
        maps = []
        for number, size in enumerate(kernel_sizes):
            filters = len(range(number, width, len(kernel_sizes)))
            maps.append(layers.Conv1D(filters, size, padding="same", kernel_initializer=_fan_in_uniform())(x))
        x = layers.Concatenate()(maps) if len(maps) > 1 else maps[0]
        return layers.BatchNormalization(momentum=0.9, epsilon=1e-5)(x)

    trials = keras.Input((shape.n_channels, shape.n_samples))
    x = layers.Permute((2, 1))(trials)
    x = normed_convolution(x)  # (samples, width)
    x = layers.Activation("elu", name="conv")(x)

    for block in range(1, blocks + 1):
        skip = x
        x = normed_convolution(x)
        x = layers.Activation("elu")(x)
        x = normed_convolution(x)
        if residual:
            x = layers.Add()([skip, x])
        x = layers.Activation("elu", name=f"res{block}")(x)
        if pooling != "none":
            x = _POOLS[pooling](2)(x)

    x = layers.Flatten()(x)
    for name, units in _HIDDEN_UNITS.items():
        # The dropout is made first, as the order in which layers are made decides their seeds.
        drop = layers.Dropout(dropout)
        x = layers.Dense(units, "relu", kernel_initializer=_fan_in_uniform(), name=name)(x)
        x = drop(x)
    x = layers.Dense(shape.n_classes, "softmax", kernel_initializer=_fan_in_uniform(), name="fc3")(x)
    return keras.Model(trials, x, name="wide_residual_cnn")


def lstm(shape: Shape, *, units: int, dropout: float) -> keras.Model:
    """Two LSTM layers over time, whose last state is classified."""
    # The order in which layers are made decides their seeds.
    first = layers.LSTM(units, return_sequences=True)
    second = layers.LSTM(units)
    first_dropout = layers.Dropout(dropout)
    classifier = layers.Dense(shape.n_classes, "softmax")
    second_dropout = layers.Dropout(dropout)

    trials = keras.Input((shape.n_channels, shape.n_samples))
    x = in_turn([layers.Permute((2, 1)), first, first_dropout, second, second_dropout, classifier], trials)
    return keras.Model(trials, x, name="lstm")


def _fan_in_uniform() -> keras.Initializer:
    """Within ±1/√inputs. Keras's own start is so large here that the first loss is over twice a guess's."""
    return keras.initializers.VarianceScaling(1 / 3, "fan_in", "uniform")


def activations(model: keras.Model, x: np.ndarray, layer: str) -> np.ndarray:
    """(trials, values): all of a layer's outputs for each trial, in inference mode."""
    head = output_of(model, layer)
    features = np.empty((len(x), np.prod(head.output_shape[1:])), np.float32)
    for first in range(0, len(x), _CHUNK):
        outputs = head(x[first : first + _CHUNK], training=False).numpy()
        features[first : first + _CHUNK] = outputs.reshape(len(outputs), -1)
    return features
