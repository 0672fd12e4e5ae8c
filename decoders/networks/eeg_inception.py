"""EEG-Inception (Santamaría-Vázquez et al. 2020), for evoked responses."""

from typing import Any

from ...data.settings import setting
from ..decoder import Method
from ..fitting import KerasModel, Shape
from ..space import LogUniform, Ordered, Space, Uniform
from .lengths import require_samples, scaled
from .recipe import RecipeNetwork, RecipeSettings

_FILTERS = 8  # in each branch
_DEPTH = 2  # spatial filters for each temporal one
_FIRST_LENGTHS = (64, 32, 16)  # at 128 Hz
_SECOND_LENGTHS = (16, 8, 4)
_OUTPUT_CONVOLUTIONS = ((12, 8), (6, 4))  # filters, length


class InceptionSettings(RecipeSettings):
    dropout: float = setting(0.25, "The dropout rate.", ge=0, lt=1)


class EEGInception(RecipeNetwork):
    keras_noise = False

    def architecture(self, shape: Shape) -> KerasModel:
        import keras
        from keras import layers

        dropout = self.settings.dropout
        first_pool = scaled(4, shape.sfreq, 128)
        require_samples("EEG-Inception", shape, first_pool * 8)
        common = {"padding": "same", "kernel_initializer": "he_normal"}

        def unit(x: Any, pool: int = 1) -> Any:
            """What follows every convolution."""
            x = layers.BatchNormalization()(x)
            x = layers.Activation("elu")(x)
            if pool > 1:
                x = layers.AveragePooling1D(pool)(x)
            return layers.Dropout(dropout)(x)

        trials = keras.Input((shape.n_channels, shape.n_samples))
        image = layers.Reshape((shape.n_channels, shape.n_samples, 1))(trials)

        # Inception module 1: three time scales, each with its spatial filters. Gives (steps, 48).
        branches = []
        for length in _FIRST_LENGTHS:
            x = unit(layers.Conv2D(_FILTERS, (1, scaled(length, shape.sfreq, 128)), **common)(image))
            limit = keras.constraints.MaxNorm(1.0)
            spatial = layers.DepthwiseConv2D(
                (shape.n_channels, 1), depth_multiplier=_DEPTH, use_bias=False, depthwise_constraint=limit
            )
            x = unit(spatial(x))
            branches.append(layers.Reshape((shape.n_samples, _FILTERS * _DEPTH))(x))
        x = layers.Concatenate()(branches)
        x = layers.AveragePooling1D(first_pool)(x)

        # Inception module 2: the same time scales. Gives (steps, 24).
        branches = [
            unit(layers.Conv1D(_FILTERS, length, use_bias=False, **common)(x)) for length in _SECOND_LENGTHS
        ]
        x = layers.Concatenate()(branches)
        x = layers.AveragePooling1D(2)(x)

        # The output module.
        for filters, length in _OUTPUT_CONVOLUTIONS:
            x = unit(layers.Conv1D(filters, length, use_bias=False, **common)(x), pool=2)
        x = layers.Flatten()(x)
        x = layers.Dense(shape.n_classes, "softmax")(x)
        return keras.Model(trials, x, name="eeg_inception")

    def space(self) -> Space:
        rates = {"learning_rate": LogUniform(2e-4, 1e-2), "dropout": Uniform(0.1, 0.5)}
        return Space({**rates, "batch_size": Ordered((32, 128, 256, 1024))}, objective="auc")


METHODS = {
    "eeg-inception": Method(
        EEGInception,
        InceptionSettings,
        "EEG-Inception, a network for evoked responses",
        {"tmin": 0.0, "tmax": 1.0, "low": 0.5, "high": 45.0, "resample": 128.0}
        | {"epochs": 500, "batch_size": 1024, "patience": 10, "validation_share": 0.2},
    )
}
