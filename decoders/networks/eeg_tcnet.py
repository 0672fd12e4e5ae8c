"""EEG-TCNet (Ingolfsson et al. 2020)."""

from ...data.settings import setting
from ..decoder import Method
from ..fitting import KerasModel, Shape
from ..space import LogUniform, Ordered, Space, Uniform
from .blocks import first_block, tcn
from .lengths import require_samples, scaled
from .recipe import COMPETITION_INPUT, RecipeNetwork, RecipeSettings

_FILTERS = 8  # the paper's F1
_MAPS = 16  # F2
_SEPARABLE_LENGTH = 16
_SECOND_POOL = 8
_TCN_DROPOUT = 0.3


class TCNetSettings(RecipeSettings):
    dropout: float = setting(0.2, "The dropout rate before the TCN.", ge=0, lt=1)
    tcn_filters: int = setting(12, "The width of the TCN.", ge=1)


class EEGTCNet(RecipeNetwork):
    keras_noise = False

    def architecture(self, shape: Shape) -> KerasModel:
        import keras
        from keras import layers

        dropout = self.settings.dropout
        kernel_length = scaled(32, shape.sfreq, 250)
        first_pool = scaled(8, shape.sfreq, 250)
        require_samples("EEG-TCNet", shape, first_pool * _SECOND_POOL)

        # EEGNet's two blocks. They give (steps, maps).
        trials = keras.Input((shape.n_channels, shape.n_samples))
        x = first_block(trials, _FILTERS, kernel_length, first_pool, norm={}, max_norm=1.0)
        x = layers.Dropout(dropout)(x)
        x = layers.SeparableConv1D(_MAPS, _SEPARABLE_LENGTH, padding="same", use_bias=False)(x)
        x = layers.BatchNormalization()(x)
        x = layers.Activation("elu")(x)
        x = layers.AveragePooling1D(_SECOND_POOL)(x)
        x = layers.Dropout(dropout)(x)

        x = tcn(x, self.settings.tcn_filters, dropout=_TCN_DROPOUT, norm={})
        x = layers.Flatten()(x)
        x = layers.Dense(shape.n_classes, "softmax", kernel_constraint=keras.constraints.MaxNorm(0.25))(x)
        return keras.Model(trials, x, name="eeg_tcnet")

    def space(self) -> Space:
        sizes = {"tcn_filters": Ordered((8, 12, 16, 24)), "batch_size": Ordered((32, 64, 128))}
        return Space({"learning_rate": LogUniform(2e-4, 5e-3), "dropout": Uniform(0.1, 0.5), **sizes})


METHODS = {
    "eeg-tcnet": Method(
        EEGTCNet, TCNetSettings, "EEG-TCNet, a small network for imagery", COMPETITION_INPUT | {"epochs": 750}
    )
}
