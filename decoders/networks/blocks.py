"""The parts that ATCNet, EEG-TCNet and TCFormer share."""

from collections.abc import Mapping
from typing import Any

_DEPTH = 2  # spatial filters for each temporal one
_TCN_LENGTH = 4
_TCN_DILATIONS = (1, 2)


def first_block(
    trials: Any, filters: int, length: int, pool: int, *, norm: Mapping[str, float], max_norm: float = 0.0
) -> Any:
    """EEGNet's: temporal filters, spatial ones for each, ELU, pooling. Gives (batch, steps, maps)."""
    from keras import constraints, layers

    _, n_channels, n_samples = trials.shape
    limit = constraints.MaxNorm(max_norm) if max_norm else None
    x = layers.Reshape((n_channels, n_samples, 1))(trials)
    x = layers.Conv2D(filters, (1, length), padding="same", use_bias=False)(x)
    x = layers.BatchNormalization(**norm)(x)
    x = layers.DepthwiseConv2D(
        (n_channels, 1), depth_multiplier=_DEPTH, use_bias=False, depthwise_constraint=limit
    )(x)
    x = layers.BatchNormalization(**norm)(x)
    x = layers.Activation("elu")(x)
    x = layers.AveragePooling2D((1, pool))(x)
    return layers.Reshape(x.shape[2:])(x)


def tcn(x: Any, filters: int, *, dropout: float, norm: Mapping[str, float], groups: int = 1) -> Any:
    """A temporal convolutional network: two residual blocks of causal convolutions. Keeps the last step."""
    from keras import layers

    from ...layers.block import in_turn
    from ...layers.grouped import GroupedConv1D

    for dilation in _TCN_DILATIONS:
        skip = x if x.shape[-1] == filters else GroupedConv1D(filters, groups=groups)(x)
        for _ in range(2):
            unit = [
                GroupedConv1D(filters, _TCN_LENGTH, groups=groups, dilation=dilation, padding="causal"),
                layers.BatchNormalization(**norm),
                layers.Activation("elu"),
                layers.Dropout(dropout),
            ]
            x = in_turn(unit, x)
        x = layers.Add()([x, skip])
        x = layers.Activation("elu")(x)
    return layers.Cropping1D((x.shape[1] - 1, 0))(x)


def mean_of_groups(x: Any, n_classes: int, groups: int) -> Any:
    """A dense layer for each group of maps at the one step of `x`; their logits are averaged."""
    from keras import layers

    from ...layers.grouped import GroupedConv1D

    logits = GroupedConv1D(groups * n_classes, groups=groups, max_norm=0.25)(x)
    logits = layers.Reshape((groups, n_classes))(logits)
    logits = layers.GlobalAveragePooling1D()(logits)
    return layers.Activation("softmax")(logits)
