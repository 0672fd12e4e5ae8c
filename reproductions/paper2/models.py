"""CN-EEGNet (Table 1), and the optimisers of section II.E."""

from functools import partial

import keras
from keras import layers
from keras.constraints import MaxNorm

from ...decoders.fitting import Shape
from ...decoders.networks.lengths import require_samples, scaled
from ...layers.adabelief import AdaBelief
from ...layers.fused.adamw import adam
from ...layers.fused.batch_norm import FusedBatchNorm
from ...layers.fused.filterwise_front_end import FilterwiseFrontEnd
from ...layers.fused.toeplitz import ToeplitzSeparableConv1D
from ...layers.mish import Mish
from .settings import OddballSettings


def cn_eegnet(
    shape: Shape,
    *,
    fused: bool = True,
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
    kernel_length, first_pool = scaled(kernel_length, shape.sfreq, 128), scaled(first_pool, shape.sfreq, 128)
    require_samples("CN-EEGNet", shape, 8 * first_pool)
    decay = keras.regularizers.L2(l2) if l2 else None
    batch_norm = FusedBatchNorm if fused else layers.BatchNormalization

    def activate() -> keras.Layer:
        return Mish() if activation == "mish" else layers.Activation(activation)

    def separable() -> keras.Layer:
        kind = ToeplitzSeparableConv1D if fused else layers.SeparableConv1D
        return kind(
            f2, 16, padding="same", use_bias=False, depthwise_regularizer=decay, pointwise_regularizer=decay
        )

    front = [
        layers.Conv2D(f1, (1, kernel_length), padding="same", use_bias=False, kernel_regularizer=decay),
        layers.BatchNormalization(),
        activate(),
        layers.DepthwiseConv2D(
            (shape.n_channels, 1),
            depth_multiplier=depth,
            use_bias=False,
            depthwise_constraint=MaxNorm(1.0),
            depthwise_regularizer=decay,
        ),
    ]
    rest = [
        batch_norm(),
        activate(),
        layers.AveragePooling1D(first_pool),
        separable(),
        layers.SpatialDropout1D(dropout),
        separable(),
        batch_norm(),
        activate(),
        layers.AveragePooling1D(8),
        layers.Flatten(),
        layers.Dense(
            shape.n_classes, "softmax", kernel_constraint=MaxNorm(norm_rate), kernel_regularizer=decay
        ),
    ]
    if fused:
        front = [FilterwiseFrontEnd(front)]
    else:
        front = [
            layers.Reshape((shape.n_channels, shape.n_samples, 1)),
            *front,
            layers.Reshape((shape.n_samples, f1 * depth)),
        ]

    trials = x = keras.Input((shape.n_channels, shape.n_samples))
    for layer in front + rest:
        x = layer(x)
    return keras.Model(trials, x, name="cn_eegnet")


def optimizer(settings: OddballSettings) -> keras.optimizers.Optimizer:
    betas = ("beta_1", "beta_2", "epsilon")
    kind, names = {
        "adam": (partial(adam, fused=settings.fused), betas),
        "sgd": (keras.optimizers.SGD, ()),
        "adagrad": (keras.optimizers.Adagrad, ("epsilon",)),
        "adadelta": (keras.optimizers.Adadelta, ("epsilon",)),
        "adabelief": (AdaBelief, betas),
        "adamax": (keras.optimizers.Adamax, betas),
        "nadam": (keras.optimizers.Nadam, betas),
    }[settings.optimizer]
    return kind(settings.learning_rate, **{name: getattr(settings, name) for name in names})
