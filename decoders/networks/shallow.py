"""ShallowConvNet (Schirrmeister et al. 2017)."""

from ..fitting import KerasModel, Shape
from .lengths import require_samples, scaled


def shallow_convnet(shape: Shape, *, fused: bool = True, dropout: float = 0.5, l2: float = 0.0) -> KerasModel:
    """The published lengths are at 250 Hz, and scale with `sfreq`."""
    import keras
    from keras import layers
    from keras.constraints import MaxNorm

    from ...layers.activations import floored_log, square
    from ...layers.fused.front_end import front_end

    kernel, pool, stride = (scaled(length, shape.sfreq, 250) for length in (25, 75, 15))
    require_samples("ShallowConvNet", shape, kernel - 1 + pool)
    decay = keras.regularizers.L2(l2) if l2 else None
    limits = {"kernel_constraint": MaxNorm(2.0, axis=[0, 1, 2]), "kernel_regularizer": decay}

    trials = keras.Input((shape.n_channels, shape.n_samples))
    block = [
        layers.Conv2D(40, (1, kernel), **limits),
        layers.Conv2D(40, (shape.n_channels, 1), use_bias=False, **limits),
        layers.BatchNormalization(momentum=0.9, epsilon=1e-5),
        layers.Activation(square),
        layers.AveragePooling2D((1, pool), strides=(1, stride)),
    ]
    x = front_end(trials, block, fused=fused)
    x = layers.Activation(floored_log)(x)
    x = layers.Dropout(dropout)(x)
    x = layers.Flatten()(x)
    x = layers.Dense(shape.n_classes, "softmax", kernel_constraint=MaxNorm(0.5), kernel_regularizer=decay)(x)
    return keras.Model(trials, x, name="shallow_convnet")
