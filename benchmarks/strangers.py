"""Three networks as a user would write them, with no thought of our fast forms. They have our sizes."""

from typing import Any

import keras
from keras import layers, ops
from keras.constraints import max_norm


def eegnet(n_channels: int, n_samples: int, n_classes: int, sfreq: float) -> keras.Model:
    return keras.Sequential(
        [
            keras.Input((n_channels, n_samples)),
            layers.Reshape((n_channels, n_samples, 1)),
            layers.Conv2D(8, (1, 64), padding="same", use_bias=False),
            layers.BatchNormalization(),
            layers.DepthwiseConv2D(
                (n_channels, 1), use_bias=False, depth_multiplier=2, depthwise_constraint=max_norm(1.0)
            ),
            layers.BatchNormalization(),
            layers.ELU(),
            layers.AveragePooling2D((1, 4)),
            layers.Dropout(0.25),
            layers.SeparableConv2D(16, (1, 16), use_bias=False, padding="same"),
            layers.BatchNormalization(),
            layers.ELU(),
            layers.AveragePooling2D((1, 8)),
            layers.Dropout(0.25),
            layers.Flatten(),
            layers.Dense(n_classes, kernel_constraint=max_norm(0.25)),
            layers.Softmax(),
        ]
    )


def shallow(n_channels: int, n_samples: int, n_classes: int, sfreq: float) -> keras.Model:
    trials = keras.Input((n_channels, n_samples))
    x = ops.expand_dims(trials, -1)
    x = layers.Conv2D(40, (1, 25), kernel_constraint=_limit())(x)
    x = layers.Conv2D(40, (n_channels, 1), use_bias=False, kernel_constraint=_limit())(x)
    x = layers.BatchNormalization(epsilon=1e-5, momentum=0.9)(x)
    x = ops.square(x)
    x = layers.AveragePooling2D(pool_size=(1, 75), strides=(1, 15))(x)
    x = ops.log(ops.clip(x, 1e-7, 1e4))
    x = layers.Flatten()(x)
    x = layers.Dropout(0.5)(x)
    x = layers.Dense(n_classes, kernel_constraint=max_norm(0.5))(x)
    return keras.Model(trials, layers.Activation("softmax")(x))


def deep(n_channels: int, n_samples: int, n_classes: int, sfreq: float) -> keras.Model:
    trials = keras.Input((n_channels, n_samples))
    x = layers.Reshape((n_channels, n_samples, 1))(trials)
    x = layers.Conv2D(25, (1, 10), kernel_constraint=_limit())(x)
    for filters, size in ((25, (n_channels, 1)), (50, (1, 10)), (100, (1, 10)), (200, (1, 10))):
        x = layers.Conv2D(filters, size, kernel_constraint=_limit())(x)
        x = layers.BatchNormalization(epsilon=1e-5, momentum=0.9)(x)
        x = layers.Activation("elu")(x)
        x = layers.MaxPooling2D(pool_size=(1, 3), strides=(1, 3))(x)
        x = layers.Dropout(0.5)(x)
    x = layers.Flatten()(x)
    x = layers.Dense(n_classes, kernel_constraint=max_norm(0.5))(x)
    return keras.Model(trials, layers.Activation("softmax")(x))


def _limit() -> Any:
    return max_norm(2.0, axis=(0, 1, 2))
