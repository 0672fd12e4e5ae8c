"""The member of best-imagery that is a network."""

from typing import Any

import numpy as np

from ...data.settings import setting
from ...data.trials import Trials
from ..fitting import Context, Fitted, KerasModel, Shape
from ..networks.recipe import RecipeNetwork, RecipeSettings
from ..training.augmentation import cropped, recombined

_EPOCH_TRIALS = 800  # a fit takes as many steps as `epochs` passes over so many trials would
_MOST_STRETCH = 5  # times `epochs`, however few the trials


class ImagerySettings(RecipeSettings):
    quick = {"epochs": 4, "tuning_epochs": 2}

    tuning_epochs: int = setting(
        15, "On the tested subject's training trials, after it has learned from the others'.", ge=1
    )
    filters: int = setting(32, "Of each convolution.", ge=1)
    dropout: float = setting(0.5, "The dropout rate before the last layer; half of it earlier.", ge=0, lt=1)
    weight_decay: float = setting(0.05, "AdamW's.", ge=0)


class ImageryNetwork(RecipeNetwork):
    def architecture(self, shape: Shape) -> KerasModel:
        import keras
        from keras import layers

        filters = self.settings.filters
        dropout = self.settings.dropout
        trials = keras.Input((shape.n_channels, shape.n_samples))
        x = layers.Permute((2, 1))(trials)
        x = layers.Rescaling(1 / 3)(x)
        x = layers.Activation("tanh")(x)  # clips artifacts softly
        if shape.n_channels > 12:
            x = layers.Dense(12, use_bias=False)(x)
        for length, stride, rate in ((17, 2, dropout / 2), (5, 1, dropout)):
            x = layers.Conv1D(filters, length, stride, padding="same", use_bias=False)(x)
            x = layers.BatchNormalization(momentum=0.9)(x)
            x = layers.Activation("elu")(x)
            x = layers.AveragePooling1D(min(4, x.shape[1]))(x)
            x = layers.Dropout(rate)(x)
        x = layers.Dense(shape.n_classes, "softmax")(layers.Flatten()(x))
        return keras.Model(trials, x, name="best_imagery")

    def optimizer(self) -> Any:
        from ...layers.fused.adamw import FusedAdamW

        return FusedAdamW(self.settings.learning_rate, weight_decay=self.settings.weight_decay)

    def augmented(self, train: Trials, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Half of the trials are recombined, and each is shifted by up to four samples."""
        x = np.where(rng.random((len(train), 1, 1)) < 0.5, recombined(train, rng), train.x)
        return cropped(np.pad(x, [(0, 0), (0, 0), (4, 4)], "edge"), x.shape[2], rng), train.y

    def epochs_for(self, count: int) -> int:
        """On `count` trials. The number of steps stays about the same, which bounds a fit's cost."""
        return max(1, round(self.settings.epochs * min(_EPOCH_TRIALS / count, _MOST_STRETCH)))

    def trained(self, train: Trials, context: Context) -> Fitted:
        return self.with_settings(epochs=self.epochs_for(len(train)))._trained(train, context)

    def tuned(self, start: Fitted, train: Trials, context: Context) -> Fitted:
        """A copy of `start`, after a few gentler epochs. Its curves go on from those of `start`."""
        settings = self.settings
        gentle = self.with_settings(epochs=settings.tuning_epochs, learning_rate=settings.learning_rate / 3)
        fitted = gentle._trained(train, context, start.model.get_weights())
        curves = {name: [*start.curves[name], *values] for name, values in fitted.curves.items()}
        return Fitted(fitted.model, curves)

    def _trained(self, train: Trials, context: Context, weights: list[np.ndarray] | None = None) -> Fitted:
        from ..training.trainer import Trainer, start, uncompiled

        start(context.seed)
        trainer = Trainer(self.build(Shape.of(train)), self.settings, context)
        if weights:
            trainer.model.set_weights(weights)
        history = self.train(trainer, train, train[:0], context)
        return Fitted(uncompiled(trainer.model), history.curves)
