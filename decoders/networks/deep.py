"""DeepConvNet (Schirrmeister et al. 2017)."""

from ..fitting import KerasModel, Shape
from .lengths import require_samples, scaled

_FIRST_FILTERS = 25
_LATER_FILTERS = (50, 100, 200)


def deep_convnet(shape: Shape, *, dropout: float = 0.5, l2: float = 0.0) -> KerasModel:
    """Kernels of 10 and pools of 3 at 250 Hz; 5 and 2 at 128 Hz."""
    import keras
    from keras import layers
    from keras.constraints import MaxNorm

    kernel = scaled(10, shape.sfreq, 250)
    pool = min(max(scaled(3, shape.sfreq, 250), 2), 3)  # four pools compound, so they cannot follow the rate
    least = pool**4 + (kernel - 1) * (pool**3 + pool**2 + pool + 1)
    require_samples("DeepConvNet", shape, least)
    decay = keras.regularizers.L2(l2) if l2 else None
    limits = {"kernel_constraint": MaxNorm(2.0, axis=[0, 1, 2]), "kernel_regularizer": decay}

    trials = keras.Input((shape.n_channels, shape.n_samples))
    x = layers.Reshape((shape.n_channels, shape.n_samples, 1))(trials)

    # Block 1: over time, and then over the electrodes. Gives (1, steps, filters).
    x = layers.Conv2D(_FIRST_FILTERS, (1, kernel), **limits)(x)
    x = layers.Conv2D(_FIRST_FILTERS, (shape.n_channels, 1), use_bias=False, **limits)(x)
    x = layers.BatchNormalization(momentum=0.9, epsilon=1e-5)(x)
    x = layers.Activation("elu")(x)
    x = layers.MaxPooling2D((1, pool))(x)

    # Blocks 2 to 4.
    for filters in _LATER_FILTERS:
        x = layers.Dropout(dropout)(x)
        x = layers.Conv2D(filters, (1, kernel), use_bias=False, **limits)(x)
        x = layers.BatchNormalization(momentum=0.9, epsilon=1e-5)(x)
        x = layers.Activation("elu")(x)
        x = layers.MaxPooling2D((1, pool))(x)

    x = layers.Flatten()(x)
    x = layers.Dense(shape.n_classes, "softmax", kernel_constraint=MaxNorm(0.5), kernel_regularizer=decay)(x)
    return keras.Model(trials, x, name="deep_convnet")
