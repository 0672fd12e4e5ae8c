"""Fig. 1's network, whose arguments give every row of Table II, and the LSTM of Table I."""

from collections.abc import Sequence

import keras
import numpy as np
from keras import KerasTensor, layers

from ...data.errors import InputError
from ...decoders.fitting import Shape
from ...layers.fused.batch_norm import FusedBatchNorm
from ...layers.fused.dense import BlasDense
from ...layers.fused.winograd_conv import WinogradConv1D

_CHUNK = 128  # trials in one forward pass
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
    fused: bool = True,
) -> keras.Model:
    """Section II.B. The layers `conv`, `res1`, `res2`, ... and `fc2` give what Figs. 2 and 3 analyse."""
    if pooling != "none" and shape.n_samples < 2**blocks:
        raise InputError(
            f"Pooling after {blocks} blocks needs trials of {2**blocks} samples or more, "
            f"not {shape.n_samples}. Lengthen the window, or use fewer blocks."
        )
    convolution = WinogradConv1D if fused else layers.Conv1D
    batch_norm = FusedBatchNorm if fused else layers.BatchNormalization

    def dense(units: int, activation: str, name: str, kind: type = layers.Dense) -> layers.Dense:
        return kind(units, activation, kernel_initializer=_fan_in_uniform(), name=name)

    def convolve(x: KerasTensor) -> KerasTensor:
        # Several kernel sizes share the filters out, side by side.
        shares = [len(range(first, width, len(kernel_sizes))) for first in range(len(kernel_sizes))]
        maps = [
            convolution(share, size, padding="same", kernel_initializer=_fan_in_uniform())(x)
            for share, size in zip(shares, kernel_sizes, strict=True)
        ]
        return batch_norm(momentum=0.9, epsilon=1e-5)(layers.Concatenate()(maps) if maps[1:] else maps[0])

    trials = keras.Input((shape.n_channels, shape.n_samples))
    x = layers.Activation("elu", name="conv")(convolve(layers.Permute((2, 1))(trials)))
    for block in range(1, blocks + 1):
        branch = convolve(layers.Activation("elu")(convolve(x)))
        x = layers.Activation("elu", name=f"res{block}")(layers.Add()([x, branch]) if residual else branch)
        if pooling != "none":
            x = _POOLS[pooling](2)(x)
    x = layers.Flatten()(x)
    x = layers.Dropout(dropout)(dense(500, "relu", "fc1", BlasDense if fused else layers.Dense)(x))
    x = layers.Dropout(dropout)(dense(100, "relu", "fc2")(x))
    return keras.Model(trials, dense(shape.n_classes, "softmax", "fc3")(x), name="wide_residual_cnn")


def lstm(shape: Shape, *, units: int, dropout: float) -> keras.Model:
    """Two LSTM layers over time, whose last state is classified."""
    trials = keras.Input((shape.n_channels, shape.n_samples))
    x = layers.LSTM(units, return_sequences=True)(layers.Permute((2, 1))(trials))
    x = layers.LSTM(units)(layers.Dropout(dropout)(x))
    return keras.Model(
        trials, layers.Dense(shape.n_classes, "softmax")(layers.Dropout(dropout)(x)), name="lstm"
    )


def _fan_in_uniform() -> keras.Initializer:
    """Within ±1/√inputs. Keras's own start is so large here that the first loss is over twice a guess's."""
    return keras.initializers.VarianceScaling(1 / 3, "fan_in", "uniform")


def activations(model: keras.Model, x: np.ndarray, layer: str) -> np.ndarray:
    """(trials, values): all of a layer's outputs for each trial, in inference mode."""
    head = keras.Model(model.input, model.get_layer(layer).output)
    features = np.empty((len(x), np.prod(head.output_shape[1:])), np.float32)
    for first in range(0, len(x), _CHUNK):
        outputs = head(x[first : first + _CHUNK], training=False).numpy()
        features[first : first + _CHUNK] = outputs.reshape(len(outputs), -1)
    return features
