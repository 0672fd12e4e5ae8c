"""ShallowConvNet (Schirrmeister et al. 2017)."""

from ..fitting import KerasModel, Shape
from .lengths import require_samples, scaled


def shallow_convnet(shape: Shape, *, dropout: float = 0.5, l2: float = 0.0) -> KerasModel:
    """The published lengths are at 250 Hz, and scale with `sfreq`."""
    import keras
    from keras import layers
    from keras.constraints import MaxNorm

    from ...layers.activations import floored_log, square

    filters = 40
    kernel_length = scaled(25, shape.sfreq, 250)
    pool_length = scaled(75, shape.sfreq, 250)
    pool_stride = scaled(15, shape.sfreq, 250)
    require_samples("ShallowConvNet", shape, kernel_length - 1 + pool_length)
    decay = keras.regularizers.L2(l2) if l2 else None
    limits = {"kernel_constraint": MaxNorm(2.0, axis=[0, 1, 2]), "kernel_regularizer": decay}

    trials = keras.Input((shape.n_channels, shape.n_samples))
    x = layers.Reshape((shape.n_channels, shape.n_samples, 1))(trials)
    x = layers.Conv2D(filters, (1, kernel_length), **limits)(x)
    x = layers.Conv2D(filters, (shape.n_channels, 1), use_bias=False, **limits)(x)
    x = layers.BatchNormalization(momentum=0.9, epsilon=1e-5)(x)

    # Each map's log power in overlapping windows: (1, windows, filters).
    x = layers.Activation(square)(x)
    x = layers.AveragePooling2D((1, pool_length), strides=(1, pool_stride))(x)
    x = layers.Activation(floored_log)(x)

    x = layers.Dropout(dropout)(x)
    x = layers.Flatten()(x)
    x = layers.Dense(shape.n_classes, "softmax", kernel_constraint=MaxNorm(0.5), kernel_regularizer=decay)(x)
    return keras.Model(trials, x, name="shallow_convnet")
