"""EEGNet (Lawhern et al. 2018)."""

from ..fitting import KerasModel, Shape
from .lengths import require_samples, scaled


def eegnet(
    shape: Shape,
    *,
    f1: int = 8,
    depth: int = 2,
    f2: int = 16,
    kernel_length: int = 64,
    dropout: float = 0.5,
    norm_rate: float = 0.25,
    l2: float = 0.0,
    activation: str = "elu",
) -> KerasModel:
    """Lengths are at 128 Hz. The first pooling scales with `sfreq`, so the second block's need not."""
    import keras
    from keras import layers
    from keras.constraints import MaxNorm

    kernel_length = scaled(kernel_length, shape.sfreq, 128)
    first_pool = scaled(4, shape.sfreq, 128)
    separable_length = 16
    second_pool = 8
    require_samples("EEGNet", shape, first_pool * second_pool)
    decay = keras.regularizers.L2(l2) if l2 else None

    trials = keras.Input((shape.n_channels, shape.n_samples))
    x = layers.Reshape((shape.n_channels, shape.n_samples, 1))(trials)

    # Block 1: temporal filters, and then `depth` spatial filters for each. Gives (1, steps, f1 x depth).
    x = layers.Conv2D(f1, (1, kernel_length), padding="same", use_bias=False, kernel_regularizer=decay)(x)
    x = layers.BatchNormalization()(x)
    x = layers.DepthwiseConv2D(
        (shape.n_channels, 1),
        depth_multiplier=depth,
        use_bias=False,
        depthwise_constraint=MaxNorm(1.0),
        depthwise_regularizer=decay,
    )(x)
    x = layers.BatchNormalization()(x)
    x = layers.Activation(activation)(x)
    x = layers.AveragePooling2D((1, first_pool))(x)
    x = layers.Dropout(dropout)(x)

    # Block 2: each map is summarised over time, and then the maps are mixed. Gives (1, steps, f2).
    x = layers.SeparableConv2D(
        f2,
        (1, separable_length),
        padding="same",
        use_bias=False,
        depthwise_regularizer=decay,
        pointwise_regularizer=decay,
    )(x)
    x = layers.BatchNormalization()(x)
    x = layers.Activation(activation)(x)
    x = layers.AveragePooling2D((1, second_pool))(x)
    x = layers.Dropout(dropout)(x)

    x = layers.Flatten()(x)
    limit = MaxNorm(norm_rate)
    x = layers.Dense(shape.n_classes, "softmax", kernel_constraint=limit, kernel_regularizer=decay)(x)
    return keras.Model(trials, x, name="eegnet")
