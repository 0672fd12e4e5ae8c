"""A decoder that is a Keras network."""

from abc import abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from importlib import import_module
from typing import Any, ClassVar

import numpy as np

from ..data.errors import InputError
from ..data.splits import evened
from ..data.trials import Trials
from .decoder import Decoder, ModelParts
from .fitting import Context, Fitted, KerasModel, Shape

_ADAPTING = {"epochs": 20, "batch_size": 16, "learning_rate": 3e-4, "warm_averages": False}


class Network(Decoder):
    input_share: ClassVar[float] = 1.0  # of the window, which the network takes at once

    @property
    def keras_noise(self) -> bool:
        """If not, dropout beside a fast form draws quicker random numbers than Keras's."""
        return True

    @abstractmethod
    def architecture(self, shape: Shape) -> KerasModel:
        """From (batch, channels, samples) to class probabilities, in plain layers."""

    def environment(self) -> AbstractContextManager:
        from ..layers.config import keras_defaults

        return keras_defaults()

    def import_libraries(self, shape: Shape) -> None:
        import_module(".training.schedule", __package__)

    def optimizer(self) -> Any:
        return self.adamw()

    def adamw(self, **options: Any) -> Any:
        """At the settings' learning rate. Without a `weight_decay` it is plain Adam."""
        from ..layers.fused.adamw import adam

        return adam(self.settings.learning_rate, fused=self.settings.fused, **options)

    def build(self, shape: Shape) -> KerasModel:
        from .training.trainer import compiled

        return compiled(self.sped_up(self.architecture(shape)), self.optimizer())

    def sped_up(self, model: KerasModel) -> KerasModel:
        from ..layers.fusing.fuse import with_fast_forms

        if not self.settings.fused:
            return model
        fast, _ = with_fast_forms(model, keras_noise=self.keras_noise)
        return fast

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        from .training.schedule import fit_network
        from .training.trainer import start

        start(context.seed)
        stopping = self.settings.model_dump(include={"patience", "min_delta"})
        return fit_network(self.build(Shape.of(train)), train, validation, self.settings, context, **stopping)

    def fit_best(
        self, name: str, values: Sequence[float], train: Trials, validation: Trials, context: Context
    ) -> Fitted:
        """One usual fit for each of a setting's `values`; the one with the least validation loss is kept."""
        if not len(validation):
            raise InputError(
                f"Choosing {name} needs a validation part. Set patience and validation_share above 0."
            )
        best = None
        least = np.inf
        for value in values:
            candidate = self.with_settings(**{name: value})
            # A checkpoint holds one fit, so these are not resumed.
            fitted = Network.fit(candidate, train, validation, replace(context, checkpoint=None))
            if best is None or min(fitted.curves["validation_loss"]) < least:
                best = replace(fitted, metrics={**fitted.metrics, f"chosen_{name}": value})
                least = min(fitted.curves["validation_loss"])
        assert best is not None
        return best

    def inputs(self, examples: Trials) -> Trials:
        """What the network is shown of an example outside training."""
        return examples

    def predict(self, fitted: Fitted, examples: Trials) -> np.ndarray:
        from .training.trainer import predict

        return predict(fitted.model, self.inputs(examples).x)

    def stored(self, model: Any) -> ModelParts:
        return ModelParts(model, {})

    def restored(self, shape: Shape, stored: ModelParts) -> Any:
        if stored.network is None:
            raise ValueError("it holds no network")
        if abs(stored.network.input_shape[-1] - self.input_share * shape.n_samples) > 1:
            raise ValueError("its network does not fit its window and rate")
        return stored.network

    def adapt(self, model: Any, train: Trials, context: Context) -> None:
        """A few gentle epochs. The batch norms stay as they are, since few trials would mislead them."""
        from ..layers.fused.adamw import adam
        from ..layers.internals import sublayers
        from .training.schedule import fit_arrays
        from .training.trainer import compiled, uncompiled

        for layer in [model, *sublayers(model)]:
            layer.trainable = not hasattr(layer, "moving_variance")
        settings = self.with_settings(**_ADAPTING).settings
        train = self.inputs(train[evened(train)])
        twin = compiled(uncompiled(model), adam(settings.learning_rate, fused=True))
        fit_arrays(twin, train.x, train.y, settings, context)

    def expected_epochs(self) -> float:
        """Passes over the training part that a fit usually takes, for --dry-run."""
        return self.settings.epochs
