"""TCFormer (Altaheri et al. 2025)."""

from typing import Any

from ...data.settings import setting
from ..decoder import Method
from ..fitting import KerasModel, Shape
from ..space import LogUniform, Ordered, Space, Uniform
from .atcnet import RECIPE
from .blocks import first_block, mean_of_groups, tcn
from .lengths import require_samples, scaled
from .recipe import TORCH_NORM, RecipeNetwork, RecipeSettings

_KERNEL_LENGTHS = (20, 32, 64)  # at 250 Hz
_FILTERS = 32  # of each length
_GROUPS = len(_KERNEL_LENGTHS)
_GROUP_MAPS = 16
_MAPS = _GROUPS * _GROUP_MAPS
_SECOND_LENGTH = 16
_SECOND_POOL = 7
_GATE_UNITS = 12
_QUERY_HEADS = 4
_KEY_HEADS = 2
_HEAD_SIZE = 12
_DROP_PATH = 0.25  # in the last transformer block
_TCN_DROPOUT = 0.3


class TCFormerSettings(RecipeSettings):
    dropout: float = setting(0.4, "The dropout rate before the TCN.", ge=0, lt=1)
    blocks: int = setting(2, "Transformer blocks.", ge=1)


class TCFormer(RecipeNetwork):
    keras_noise = False

    def architecture(self, shape: Shape) -> KerasModel:
        import keras
        from keras import layers

        dropout = self.settings.dropout
        blocks = self.settings.blocks
        first_pool = scaled(8, shape.sfreq, 250)
        require_samples("TCFormer", shape, first_pool * _SECOND_POOL)

        # The convolutional block, with a group of maps for each kernel length. Gives (steps, 48).
        trials = keras.Input((shape.n_channels, shape.n_samples))
        branches = [
            first_block(trials, _FILTERS, scaled(length, shape.sfreq, 250), first_pool, norm=TORCH_NORM)
            for length in _KERNEL_LENGTHS
        ]
        x = layers.Concatenate()(branches)
        x = layers.Dropout(dropout)(x)
        x = _normed_convolution(x, _MAPS, groups=_GROUPS)
        x = _normed_convolution(x, _MAPS, _SECOND_LENGTH, groups=_GROUPS)
        x = layers.Activation("elu")(x)
        x = _gated(x)
        x = layers.AveragePooling1D(_SECOND_POOL)(x)
        features = layers.Dropout(dropout)(x)

        # The transformer, whose output becomes one more group: (steps, 64).
        x = _normed_convolution(features, _MAPS)
        x = layers.Activation("silu")(x)
        for number in range(blocks):
            x = _transformer_block(x, dropout, drop_path=_DROP_PATH * number / max(blocks - 1, 1))
        x = _normed_convolution(x, _GROUP_MAPS)
        x = layers.Activation("silu")(x)
        x = layers.Concatenate()([features, x])

        # The temporal convolutional block, and a classifier for each group.
        x = tcn(x, _MAPS + _GROUP_MAPS, dropout=_TCN_DROPOUT, norm=TORCH_NORM, groups=_GROUPS + 1)
        return keras.Model(trials, mean_of_groups(x, shape.n_classes, _GROUPS + 1), name="tcformer")

    def space(self) -> Space:
        rates = {"learning_rate": LogUniform(2e-4, 4e-3), "l2": LogUniform(1e-5, 1e-2)}
        return Space({**rates, "dropout": Uniform(0.2, 0.6), "blocks": Ordered((1, 2, 3, 5))})


def _normed_convolution(x: Any, filters: int, length: int = 1, groups: int = 1) -> Any:
    from keras import layers

    from ...layers.grouped import GroupedConv1D

    x = GroupedConv1D(filters, length, groups=groups, use_bias=False)(x)
    return layers.BatchNormalization(**TORCH_NORM)(x)


def _gated(x: Any) -> Any:
    """Each group of maps, scaled by one plus a gate that their means over time open."""
    from keras import layers

    from ...layers.grouped import GroupedConv1D

    gate = layers.GlobalAveragePooling1D(keepdims=True)(x)
    gate = GroupedConv1D(_GATE_UNITS, groups=_GROUPS, use_bias=False)(gate)
    gate = layers.Activation("relu")(gate)
    gate = GroupedConv1D(_GROUPS, groups=_GROUPS, use_bias=False)(gate)
    gate = layers.Activation("sigmoid")(gate)
    by_group = layers.Reshape((x.shape[1], _GROUPS, _GROUP_MAPS))(x)
    opened = layers.Multiply()([by_group, layers.Reshape((1, _GROUPS, 1))(gate)])
    return layers.Add()([x, layers.Reshape(x.shape[1:])(opened)])


def _transformer_block(x: Any, dropout: float, drop_path: float) -> Any:
    from keras import layers

    from ...layers.attention import Attention
    from ...layers.grouped import GroupedLayerNorm

    def added(x: Any, branch: Any) -> Any:
        return layers.Add()([x, layers.Dropout(drop_path, noise_shape=(None, 1, 1))(branch)])

    normed = GroupedLayerNorm()(x)
    queries = layers.Dense(_QUERY_HEADS * _HEAD_SIZE, use_bias=False)(normed)
    keys = layers.Dense(_KEY_HEADS * _HEAD_SIZE, use_bias=False)(normed)
    values = layers.Dense(_KEY_HEADS * _HEAD_SIZE, use_bias=False)(normed)
    projection = layers.Dense(_MAPS, use_bias=False)
    attended = Attention(_HEAD_SIZE, rotary=True, dropout=dropout)([queries, keys, values])
    x = added(x, projection(attended))

    normed = GroupedLayerNorm()(x)
    widened = layers.Dense(2 * _MAPS, "gelu")(normed)
    return added(x, layers.Dropout(dropout)(layers.Dense(_MAPS)(widened)))


METHODS = {"tcformer": Method(TCFormer, TCFormerSettings, "TCFormer, a transformer for imagery", RECIPE)}
