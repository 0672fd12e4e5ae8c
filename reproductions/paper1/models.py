"""Sinc-ShallowNet (Borra et al. 2020) and the paper's FB-Sinc-ShallowNet (section II-C)."""

from collections.abc import Sequence

import keras
import numpy as np
from keras import layers
from keras.constraints import MaxNorm

from ...decoders.fitting import Shape
from ...decoders.networks.lengths import require_samples, scaled
from ...layers import SincConv
from ...layers.filter_bank import FilterBank
from ...layers.internals import sublayers


def sinc_shallownet(
    shape: Shape,
    *,
    bands: Sequence[tuple[float, float]],
    filter_bank: bool,
    n_filters: int = 32,
    kernel_length: int = 65,
    depth: int = 2,
    pool_length: int = 109,
    pool_stride: int = 23,
    dropout: float = 0.5,
    bn_momentum: float = 0.99,
) -> keras.Model:
    """One branch for each of `bands` (Hz), which share out `n_filters`. Lengths are at 250 Hz.

    With `filter_bank`, a branch gets the trial band-passed to its band. Every layer up to the dropout
    treats each map on its own, so the branches lie side by side in one stack of layers.
    """
    kernel_length = scaled(kernel_length, shape.sfreq, 250)
    pool_length = scaled(pool_length, shape.sfreq, 250)
    pool_stride = scaled(pool_stride, shape.sfreq, 250)
    require_samples("Sinc-ShallowNet", shape, kernel_length - 1 + pool_length)
    # Xavier's range for a layer of one branch's size.
    xavier = keras.initializers.VarianceScaling(
        (n_filters + depth) / (n_filters / len(bands) + depth), "fan_avg", "uniform"
    )

    trials = keras.Input((shape.n_channels, shape.n_samples))
    x = FilterBank(bands, shape.sfreq)(trials) if filter_bank else trials

    # Band-passes, and then `depth` spatial filters for each. Gives (1, samples, n_filters x depth).
    x = SincConv(n_filters, kernel_length, shape.sfreq, bands)(x)
    x = layers.BatchNormalization(momentum=bn_momentum, epsilon=1e-3)(x)
    x = layers.DepthwiseConv2D(
        (shape.n_channels, 1),
        depth_multiplier=depth,
        use_bias=False,
        depthwise_initializer=xavier,
        depthwise_constraint=MaxNorm(1.0),
    )(x)
    x = layers.BatchNormalization(momentum=bn_momentum, epsilon=1e-3)(x)
    x = layers.Activation("elu")(x)
    x = layers.AveragePooling2D((1, pool_length), strides=(1, pool_stride))(x)
    x = layers.Dropout(dropout)(x)

    x = layers.Flatten()(x)
    x = layers.Dense(shape.n_classes, "softmax", kernel_constraint=MaxNorm(0.5))(x)
    return keras.Model(trials, x, name="fb_sinc_shallownet" if filter_bank else "sinc_shallownet")


def learned_filters(model: keras.Model) -> dict[str, np.ndarray]:
    """The "cutoffs" (filters, 2) in Hz, "branch" (filters,) and "spatial" (filters, depth, channels)."""
    sinc = next(layer for layer in sublayers(model) if isinstance(layer, SincConv))
    spatial = next(layer for layer in sublayers(model) if isinstance(layer, layers.DepthwiseConv2D))
    return {
        "cutoffs": sinc.cutoffs(),
        "branch": sinc.band_of_filter,
        "spatial": spatial.kernel.numpy()[:, 0].transpose(1, 2, 0),
    }
