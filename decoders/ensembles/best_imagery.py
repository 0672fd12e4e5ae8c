"""Our decoder for imagery: a small network, the slow waves' LDA and the rhythms' tangent space vote."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...data.preprocessing.alignment import ChannelMap, fit_soft_alignment
from ...data.settings import setting
from ...data.splits import Split
from ...data.trials import Trials
from ..decoder import Method
from ..fitting import Context, Fitted, KerasModel, Shape, Timed
from ..networks.recipe import RecipeNetwork, RecipeSettings
from ..space import LogUniform, Ordered, Space, Uniform
from ..training.augmentation import cropped, recombined
from .ensemble import EnsembleDecoder

_AMPLE = 800  # trials; with fewer, the first stage takes more epochs, up to five times as many


class ImagerySettings(RecipeSettings):
    quick = {"epochs": 4, "tuning_epochs": 2}

    tuning_epochs: int = setting(
        15, "Of the second stage, on all of the tested subject's training trials.", ge=1
    )
    filters: int = setting(32, "Of each convolution.", ge=1)
    dropout: float = setting(0.5, "The dropout rate before the last layer; half of it earlier.", ge=0, lt=1)
    weight_decay: float = setting(0.05, "AdamW's.", ge=0)


class _FirstStage(NamedTuple):
    network_weights: list[np.ndarray]
    curves: dict[str, list[float]]
    weights: np.ndarray
    bias: np.ndarray


# Subjects who borrow from each other have the same first stage, so a worker keeps its last few.
_first_stages: dict[tuple, _FirstStage] = {}


class BestImagery(EnsembleDecoder, RecipeNetwork):
    """First all members learn without a validation part, on which their votes are then weighed.

    Then they learn from all trials: those of the tested subject, where training has any.
    """

    def scaling(self, trials: Trials) -> ChannelMap:
        """A session also loses its mean trial: the response that all classes share."""
        alignment = fit_soft_alignment(trials)
        return replace(alignment, mean=trials.x.mean(axis=0)) if self.revision else alignment

    def architecture(self, shape: Shape) -> KerasModel:
        import keras
        from keras import layers

        filters, dropout = self.settings.filters, self.settings.dropout
        trials = keras.Input((shape.n_channels, shape.n_samples))
        x = layers.Activation("tanh")(layers.Rescaling(1 / 3)(layers.Permute((2, 1))(trials)))
        if shape.n_channels > 12:
            x = layers.Dense(12, use_bias=False)(x)
        for length, stride, rate in ((17, 2, dropout / 2), (5, 1, dropout)):
            x = layers.Conv1D(filters, length, stride, padding="same", use_bias=False)(x)
            x = layers.Activation("elu")(layers.BatchNormalization(momentum=0.9)(x))
            x = layers.Dropout(rate)(layers.AveragePooling1D(min(4, x.shape[1]))(x))
        x = layers.Dense(shape.n_classes, "softmax")(layers.Flatten()(x))
        return keras.Model(trials, x, name="best_imagery")

    def pipelines(self, shape: Shape) -> list[Any]:
        from sklearn.linear_model import LogisticRegression
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import FunctionTransformer

        from ..estimators.classifiers import ShrinkageLDA
        from ..estimators.covariances import TangentVectors, covariances
        from ..estimators.signals import rhythm, slow_waves

        slow = {"sfreq": shape.sfreq, "rate": 4, "seconds": 2}
        fast = {"sfreq": shape.sfreq, "low": 8, "high": 30, "seconds": (0.5, 3.5)}
        return [
            make_pipeline(FunctionTransformer(slow_waves, kw_args=slow), ShrinkageLDA()),
            make_pipeline(
                FunctionTransformer(rhythm, kw_args=fast),
                FunctionTransformer(covariances),
                TangentVectors("euclid"),
                LogisticRegression(C=0.1, class_weight="balanced", max_iter=1000),
            ),
        ]

    def optimizer(self) -> Any:
        from ...layers.fused.adamw import FusedAdamW

        return FusedAdamW(self.settings.learning_rate, weight_decay=self.settings.weight_decay)

    def augmented(self, train: Trials, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Half of the trials are recombined, and each is shifted by up to four samples."""
        x = np.where(rng.random((len(train), 1, 1)) < 0.5, recombined(train, rng), train.x)
        return cropped(np.pad(x, [(0, 0), (0, 0), (4, 4)], "edge"), x.shape[2], rng), train.y

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        from .voting import Ensemble

        train, context = Trials.concatenate([train, validation]), replace(context, checkpoint=None)
        own = train.subject == context.subject
        key = train.digest(), self.settings, context.seed, bool(own.any())
        if context.probe or key not in _first_stages:
            _first_stages[key] = self._first_stage(train, context, personal=bool(own.any()))
            for old in list(_first_stages)[:-10]:
                del _first_stages[old]
        first, person = _first_stages[key], train[own] if own.any() else train
        network, curves = self._second_stage(first.network_weights, person, context)
        slow, fast = self.pipelines(Shape.of(train))
        pipelines = [slow.fit(train.x, train.y), fast.fit(person.x, person.y)]
        curves = {name: [*first.curves[name], *values] for name, values in curves.items()}
        return Fitted(Ensemble(pipelines, network, first.weights, first.bias), curves)

    def adapt(self, model: Any, train: Trials, context: Context) -> None:
        super().adapt(model, train, context)
        RecipeNetwork.adapt(self, model.network, train, context)

    def expected_epochs(self) -> float:
        return self.settings.epochs

    def space(self) -> Space:
        rates = {"learning_rate": LogUniform(5e-4, 1e-2), "weight_decay": LogUniform(1e-3, 0.5)}
        return Space({**rates, "dropout": Uniform(0.2, 0.7), "filters": Ordered((16, 32, 64))})

    def _first_stage(self, train: Trials, context: Context, *, personal: bool) -> _FirstStage:
        from ..estimators.classifiers import logits
        from .voting import network_logits, validation_splits, weigh

        split = next(iter(validation_splits(train, for_strangers=not personal)), Split(np.arange(len(train))))
        taught, held = train[split.train], train[split.test]
        stretch = np.clip(_AMPLE / len(taught), 1, 5)
        stage = self.with_settings(epochs=round(self.settings.epochs * stretch))
        try:
            fitted = RecipeNetwork.fit(stage, taught, held[:0], context)
        except Timed as timed:  # --dry-run counts `epochs` for each job, but subjects share this stage
            share = (stretch + self.settings.tuning_epochs / self.settings.epochs) / (
                len(set(train.subject)) if personal else 1
            )
            raise Timed(timed.epoch_seconds * share, timed.probe_seconds) from None
        slow, fast = self.pipelines(Shape.of(train))
        votes = np.zeros((3, len(held), len(train.classes)))
        if len(held):
            votes[0] = logits(slow.fit(taught.x, taught.y), held.x)
            votes[2] = network_logits(fitted.model, held.x)
            for group in [[name] for name in set(held.subject)] if personal else [train.subject]:
                theirs, asked = taught[np.isin(taught.subject, group)], np.isin(held.subject, group)
                if len(set(theirs.y)) == len(train.classes):
                    votes[1, asked] = logits(fast.fit(theirs.x, theirs.y), held.x[asked])
        weights, bias = weigh(votes, held.y, np.bincount(train.y) / len(train))
        return _FirstStage(fitted.model.get_weights(), dict(fitted.curves), weights, bias)  # type: ignore[arg-type]

    def _second_stage(
        self, weights: list[np.ndarray], train: Trials, context: Context
    ) -> tuple[KerasModel, dict[str, list[float]]]:
        """On a new model, so that it does not matter whether this worker ran the first stage just now."""
        from ..training.trainer import Trainer, start, uncompiled

        settings = self.settings
        stage = self.with_settings(epochs=settings.tuning_epochs, learning_rate=settings.learning_rate / 3)
        start(context.seed)
        trainer = Trainer(stage.build(Shape.of(train)), stage.settings, context)
        trainer.model.set_weights(weights)
        curves = stage.train(trainer, train, train[:0], context).curves
        return uncompiled(trainer.model), curves


METHODS = {
    "best-imagery": Method(
        BestImagery,
        ImagerySettings,
        "Ours for imagery: a small network, the slow waves and the rhythms' covariances vote",
        {"tmin": 0.0, "tmax": 4.0, "low": 0.2, "high": 30.0, "resample": 64.0, "adapt": True, "borrow": True}
        | {"epochs": 40, "learning_rate": 3e-3, "cosine": True, "augment": True, "balance": True},
    )
}
