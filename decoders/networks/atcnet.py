"""ATCNet (Altaheri et al. 2023), in the form and with the recipe of its authors' later benchmark."""

from ...data.settings import setting
from ..decoder import Method
from ..fitting import KerasModel, Shape
from ..space import LogUniform, Ordered, Space, Uniform
from .blocks import first_block, mean_of_groups, tcn
from .lengths import require_samples, scaled
from .recipe import COMPETITION_INPUT, TORCH_NORM, RecipeNetwork, RecipeSettings

RECIPE = COMPETITION_INPUT | {"epochs": 1000, "warmup_epochs": 20, "cosine": True, "augment": True}
RECIPE |= {"learning_rate": 9e-4, "beta_1": 0.5, "l2": 1e-3, "batch_size": 96}

_FILTERS = 16  # the paper's F1
_MAPS = 32  # F2, and the width of the TCN
_SECOND_LENGTH = 16
_SECOND_POOL = 7
_HEADS = 2
_HEAD_SIZE = 8
_ATTENTION_DROPOUT = 0.5


class ATCNetSettings(RecipeSettings):
    dropout: float = setting(0.3, "The dropout rate of the convolutions.", ge=0, lt=1)
    windows: int = setting(5, "Overlapping windows, each with attention and a TCN of its own.", ge=1)


class ATCNet(RecipeNetwork):
    keras_noise = False

    def architecture(self, shape: Shape) -> KerasModel:
        import keras
        from keras import layers

        from ...layers.attention import Attention
        from ...layers.block import in_turn
        from ...layers.grouped import GroupedConv1D, GroupedLayerNorm, WindowsAsGroups

        dropout = self.settings.dropout
        windows = self.settings.windows
        kernel_length = scaled(64, shape.sfreq, 250)
        first_pool = scaled(8, shape.sfreq, 250)
        require_samples("ATCNet", shape, first_pool * _SECOND_POOL * windows)

        # The convolutional block. Gives (steps, maps).
        trials = keras.Input((shape.n_channels, shape.n_samples))
        x = first_block(trials, _FILTERS, kernel_length, first_pool, norm=TORCH_NORM, max_norm=1.0)
        x = layers.Dropout(dropout)(x)
        x = layers.Conv1D(_MAPS, _SECOND_LENGTH, padding="same", use_bias=False)(x)
        x = layers.BatchNormalization(**TORCH_NORM)(x)
        x = layers.Activation("elu")(x)
        x = layers.AveragePooling1D(_SECOND_POOL)(x)
        x = layers.Dropout(dropout)(x)

        # From here on each window is a group of maps, with weights of its own: (steps, windows x maps).
        x = WindowsAsGroups(windows)(x)

        # The attention block.
        normed = GroupedLayerNorm(windows)(x)
        queries = GroupedConv1D(windows * _HEADS * _HEAD_SIZE, groups=windows)(normed)
        keys = GroupedConv1D(windows * _HEADS * _HEAD_SIZE, groups=windows)(normed)
        values = GroupedConv1D(windows * _HEADS * _HEAD_SIZE, groups=windows)(normed)
        attended = Attention(_HEAD_SIZE)([queries, keys, values])
        projection = [GroupedConv1D(windows * _MAPS, groups=windows), layers.Dropout(_ATTENTION_DROPOUT)]
        x = layers.Add()([x, in_turn(projection, attended)])

        # The temporal convolutional block, and a classifier for each window.
        x = tcn(x, windows * _MAPS, dropout=dropout, norm=TORCH_NORM, groups=windows)
        return keras.Model(trials, mean_of_groups(x, shape.n_classes, windows), name="atcnet")

    def space(self) -> Space:
        rates = {"learning_rate": LogUniform(2e-4, 4e-3), "l2": LogUniform(1e-5, 1e-2)}
        return Space({**rates, "dropout": Uniform(0.1, 0.5), "windows": Ordered((1, 3, 5))})


METHODS = {"atcnet": Method(ATCNet, ATCNetSettings, "ATCNet, a network for imagery", RECIPE)}
