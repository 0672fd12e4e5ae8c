"""CN-EEGNet (Table 1)."""

from functools import partial

import keras
from keras import layers
from keras.constraints import MaxNorm

from ...decoders.fitting import Shape
from ...decoders.networks.lengths import require_samples, scaled
from ...layers.mish import Mish


def cn_eegnet(
    shape: Shape,
    *,
    f1: int = 16,
    depth: int = 2,
    f2: int = 16,
    kernel_length: int = 64,
    first_pool: int = 4,
    dropout: float = 0.15,
    norm_rate: float = 0.17,
    l2: float = 0.0,
    activation: str = "mish",
) -> keras.Model:
    """Lengths are at 128 Hz. The first pooling scales with `sfreq`, so the second block's need not."""
    kernel_length = scaled(kernel_length, shape.sfreq, 128)
    first_pool = scaled(first_pool, shape.sfreq, 128)
    separable_length = 16
    second_pool = 8
    require_samples("CN-EEGNet", shape, first_pool * second_pool)
    decay = keras.regularizers.L2(l2) if l2 else None
    separable = {
        "padding": "same",
        "use_bias": False,
        "depthwise_regularizer": decay,
        "pointwise_regularizer": decay,
    }
    activate = Mish if activation == "mish" else partial(layers.Activation, activation)

    trials = keras.Input((shape.n_channels, shape.n_samples))
    x = layers.Reshape((shape.n_channels, shape.n_samples, 1))(trials)

    # Temporal filters, and then `depth` spatial filters for each. Gives (steps, f1 x depth).
    x = layers.Conv2D(f1, (1, kernel_length), padding="same", use_bias=False, kernel_regularizer=decay)(x)
    x = layers.BatchNormalization()(x)
    x = activate()(x)
    x = layers.DepthwiseConv2D(
        (shape.n_channels, 1),
        depth_multiplier=depth,
        use_bias=False,
        depthwise_constraint=MaxNorm(1.0),
        depthwise_regularizer=decay,
    )(x)
    x = layers.Reshape((shape.n_samples, f1 * depth))(x)
    x = layers.BatchNormalization()(x)
    x = activate()(x)
    x = layers.AveragePooling1D(first_pool)(x)

    # Two separable convolutions. They give (steps, f2).
    x = layers.SeparableConv1D(f2, separable_length, **separable)(x)
    x = layers.SpatialDropout1D(dropout)(x)
    x = layers.SeparableConv1D(f2, separable_length, **separable)(x)
    x = layers.BatchNormalization()(x)
    x = activate()(x)
    x = layers.AveragePooling1D(second_pool)(x)

    x = layers.Flatten()(x)
    limit = MaxNorm(norm_rate)
    x = layers.Dense(shape.n_classes, "softmax", kernel_constraint=limit, kernel_regularizer=decay)(x)
    return keras.Model(trials, x, name="cn_eegnet")
