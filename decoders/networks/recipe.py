"""A network of no paper of ours, with the recipe by which its authors train it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...data.settings import setting
from ...data.splits import evened
from ...data.trials import Trials
from ..fitting import Context, Fitted, KerasModel, Shape
from ..general import General, GeneralSettings
from ..network import Network
from ..settings import TrainingSettings
from ..training.augmentation import recombined

if TYPE_CHECKING:
    from ..training.schedule import History
    from ..training.trainer import Trainer

# The competition's recordings, as the amplifier's own filter left them.
COMPETITION_INPUT = {"tmin": 0.0, "tmax": 4.0, "low": 0.5, "high": 100.0, "resample": 250.0}
TORCH_NORM = {"momentum": 0.9, "epsilon": 1e-5}  # PyTorch's batch norm, in Keras's terms


class RecipeSettings(GeneralSettings, TrainingSettings):
    quick = {"epochs": 8, "warmup_epochs": 0}

    patience: int = setting(
        0, "Stop this many epochs after the best validation loss, and go back to it. 0 keeps the last.", ge=0
    )
    validation_share: float = setting(0.0, "Of the training part, for `patience`.", ge=0, lt=1)
    cosine: bool = setting(False, "Let the learning rate fall to zero along a cosine.")
    warmup_epochs: int = setting(
        0, "Before that, it rises for so many epochs (at most a tenth of all).", ge=0
    )
    beta_1: float = setting(0.9, "Adam's momentum.", ge=0, lt=1)
    l2: float = setting(0.0, "This times each weight is added to its gradient.", ge=0)
    augment: bool = setting(False, "Make new training trials in each epoch. They count in `batch_size`.")
    balance: bool = setting(False, "Repeat the trials of a rare class until it is about as common as any.")


class RecipeNetwork(General, Network):
    def optimizer(self) -> Any:
        return self.adamw(beta_1=self.settings.beta_1)

    def build(self, shape: Shape) -> KerasModel:
        import keras

        model = super().build(shape)
        for weight in model.trainable_weights if self.settings.l2 else ():
            weight.regularizer = keras.regularizers.L2(self.settings.l2 / 2)
        return model

    def augmented(self, train: Trials, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """One epoch's signals and labels."""
        return np.concatenate([train.x, recombined(train, rng)]), np.tile(train.y, 2)

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        from ..training.trainer import Trainer, start

        start(context.seed)
        trainer = Trainer(self.build(Shape.of(train)), self.settings, context)
        history = self.train(trainer, train, validation, context)
        return Fitted(trainer.model, history.curves, {"epochs": trainer.epoch})

    def train(self, trainer: "Trainer", train: Trials, validation: Trials, context: Context) -> "History":
        from ..training.schedule import train_epochs

        settings = self.settings
        if settings.balance:
            train = train[evened(train)]
            validation = validation[evened(validation)]
        held = trainer.prepare(validation.x, validation.y) if len(validation) else None
        unchanged = [] if settings.augment else [trainer.prepare(train.x, train.y)]

        def next_epoch() -> list:
            if settings.cosine:
                trainer.model.optimizer.learning_rate = self.learning_rate(trainer.epoch)
            if not settings.augment:
                return unchanged
            rng = np.random.default_rng([context.seed, trainer.epoch, *b"augment"])
            return [trainer.prepare(*self.augmented(train, rng))]

        return train_epochs(
            trainer, next_epoch, held, settings.epochs, context.checkpoint, patience=settings.patience
        )

    def learning_rate(self, epoch: int) -> float:
        settings = self.settings
        warmup = min(settings.warmup_epochs, settings.epochs // 10)
        if epoch < warmup:
            return settings.learning_rate * (epoch + 1) / warmup
        return (
            settings.learning_rate * (1 + np.cos(np.pi * (epoch - warmup) / (settings.epochs - warmup))) / 2
        )

    def expected_epochs(self) -> float:
        epochs = self.settings.epochs
        patience = self.settings.patience
        return min(epochs, 4 * patience) if patience else epochs
