"""IFNet V2 (Wang et al. 2023): the log power of two bands' summed features."""

from typing import Any

import numpy as np

from ...data.settings import setting
from ...data.trials import Trials
from ..decoder import Method
from ..fitting import Context, Fitted, KerasModel, Shape
from ..space import LogUniform, Ordered, Space, Uniform
from ..training.augmentation import cropped, donors, random_spans
from .lengths import require_samples, scaled
from .recipe import COMPETITION_INPUT, TORCH_NORM, RecipeNetwork, RecipeSettings


class IFNetSettings(RecipeSettings):
    dropout: float = setting(0.5, "The dropout rate.", ge=0, lt=1)
    filters: int = setting(64, "Spatial filters in each band.", ge=1)
    weight_decay: float = setting(0.01, "AdamW's, on all but batch norms and biases.", ge=0)
    repeats: int = setting(5, "Augmented copies of each trial in an epoch.", ge=1)


class IFNet(RecipeNetwork):
    input_share = 0.75  # it trains on random crops of 3 s in 4, and is tested on the middle one

    def architecture(self, shape: Shape) -> KerasModel:
        import keras
        from keras import layers

        from ...layers.activations import clipped_log, square
        from ...layers.causal_bands import CausalBands

        filters = self.settings.filters
        patch = scaled(125, shape.sfreq, 250)
        bands = [(4, 16), (16, min(40, 0.47 * shape.sfreq))]  # in Hz
        lengths = [scaled(63, shape.sfreq, 250), scaled(31, shape.sfreq, 250)]
        require_samples("IFNet", shape, patch)

        def small() -> Any:
            return keras.initializers.TruncatedNormal(stddev=0.01)

        # In each band: spatial filters, and then a temporal filter for each. Gives (samples, filters).
        trials = keras.Input((shape.n_channels, shape.n_samples))
        branches = []
        for x, length in zip(CausalBands(bands, shape.sfreq)(trials), lengths, strict=True):
            x = layers.Conv1D(filters, 1, use_bias=False, kernel_initializer=small())(x)
            x = layers.BatchNormalization(**TORCH_NORM)(x)
            x = layers.DepthwiseConv1D(length, padding="same", use_bias=False, depthwise_initializer=small())(
                x
            )
            branches.append(layers.BatchNormalization(**TORCH_NORM)(x))

        # The bands interact, and each patch gives its log power: (patches, filters).
        x = layers.Add()(branches)
        x = layers.Activation("gelu")(x)
        x = layers.Activation(square)(x)
        x = layers.AveragePooling1D(patch)(x)
        x = layers.Activation(clipped_log)(x)

        x = layers.Dropout(self.settings.dropout)(x)
        x = layers.Flatten()(x)
        limit = keras.constraints.MaxNorm(0.5)
        x = layers.Dense(shape.n_classes, "softmax", kernel_initializer=small(), kernel_constraint=limit)(x)
        return keras.Model(trials, x, name="ifnet")

    def optimizer(self) -> Any:
        optimizer = self.adamw(weight_decay=self.settings.weight_decay, beta_1=self.settings.beta_1)
        optimizer.exclude_from_weight_decay(var_names=["bias", "gamma", "beta"])
        return optimizer

    def inputs(self, examples: Trials) -> Trials:
        length = round(self.input_share * examples.x.shape[2])
        first = (examples.x.shape[2] - length) // 2
        return examples.with_signal(examples.x[..., first : first + length])

    def augmented(self, train: Trials, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Random crops; in some, a span is taken from a trial of the same class, or set to zero."""
        copies = []
        for _ in range(self.settings.repeats):
            x = cropped(train.x, round(self.input_share * train.x.shape[2]), rng)
            x = np.where(random_spans(x, rng), x[donors(train, rng)], x)
            copies.append(x * ~random_spans(x, rng))
        return np.concatenate(copies), np.tile(train.y, len(copies))

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        """Back to the best validation loss; then on with all trials, until it meets the training loss."""
        from ..training.trainer import Trainer, start

        start(context.seed)
        middle = self.inputs(train)
        held = self.inputs(validation)
        trainer = Trainer(self.build(Shape.of(middle)), self.settings, context)
        history = self.train(trainer, train if self.settings.augment else middle, held, context)
        target = trainer.evaluate(trainer.prepare(middle.x, middle.y)).loss
        both = Trials.concatenate([train, validation])
        check = trainer.prepare(held.x, held.y)
        rng = np.random.default_rng(context.seed)
        for _ in range(self.settings.epochs // 2 if len(held) else 0):
            if trainer.evaluate(check).loss <= target:
                break
            epoch = self.augmented(both, rng) if self.settings.augment else (self.inputs(both).x, both.y)
            history.record(**trainer.train_epoch(trainer.prepare(*epoch))._asdict())
        return Fitted(trainer.model, history.curves, {"epochs": trainer.epoch})

    def space(self) -> Space:
        rates = {"learning_rate": LogUniform(1e-4, 4e-3), "weight_decay": LogUniform(1e-3, 0.3)}
        return Space({**rates, "dropout": Uniform(0.2, 0.7), "filters": Ordered((16, 32, 64, 128))})


METHODS = {
    "ifnet": Method(
        IFNet,
        IFNetSettings,
        "IFNet V2, a network for imagery",
        COMPETITION_INPUT
        | {"epochs": 1000, "patience": 1000, "validation_share": 0.2, "augment": True}
        | {"learning_rate": 2**-12, "batch_size": 160},
    )
}
