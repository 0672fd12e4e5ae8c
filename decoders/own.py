"""A user's own model: a function that builds it, named as FILE.py:NAME or given in Python."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np

from ..data.errors import InputError
from ..data.trials import Trials
from .decoder import Method
from .fitting import Context, Fitted, KerasModel, Shape
from .general import EVOKED, IMAGERY, General, GeneralSettings
from .networks.recipe import RecipeNetwork
from .own_code.code import OwnCode
from .own_code.files import FileCode
from .own_code.keywords import OwnSettings, StoredSettings, settings_for
from .paradigm import Paradigm
from .space import LogUniform, Ordered, Space

_USUAL = {"epochs": 200, "patience": 20, "validation_share": 0.2, "balance": True, **IMAGERY}


def is_own(name: str) -> bool:
    return name.rpartition(":")[0].endswith(".py")


def own_method(name: str, *, read: bool = True) -> Method:
    """Without `read`, the file is not touched, and the decoder can only serve a stored network."""
    path, _, function = name.rpartition(":")
    description = f"Your own model: the function {function} in {path}"
    if not read:
        return Method(StoredModel, StoredSettings, description, _USUAL)
    return _method(FileCode(path, function), description)


def function_method(function: Callable[..., Any], name: str) -> Method:
    from .own_code.functions import FunctionCode

    return _method(FunctionCode(function, name), "Your own model: a function that was given in Python")


def _method(code: OwnCode, description: str) -> Method:
    settings = settings_for(code.defaults(), code.origin)
    values = {**_USUAL, **settings.keyword_defaults, "file_digest": code.digest}
    return Method(partial(OwnModel, code=code), settings, description, values)


class StoredModel(RecipeNetwork):
    """An own model as a file holds it: a network, without the code that built it."""

    def architecture(self, shape: Shape) -> KerasModel:
        raise InputError("A model file does not hold the code of its network. Train it from its own file.")


class OwnModel(RecipeNetwork):
    """A Keras model goes through our training loop; anything else is fitted as scikit-learn fits."""

    def __init__(self, settings: OwnSettings, *, code: OwnCode) -> None:
        super().__init__(settings)
        self.code = code

    def suited(self, paradigm: Paradigm) -> dict[str, Any]:
        usual = EVOKED if paradigm.evoked else IMAGERY
        usual = usual | GeneralSettings.own(self.settings.keyword_defaults)
        return usual | General.suited(self.with_settings(**usual), paradigm)

    @contextmanager
    def environment(self) -> Iterator[None]:
        with self.code.active(), ExitStack() as stack:
            if self.code.uses_keras:
                stack.enter_context(super().environment())
            yield

    def import_libraries(self, shape: Shape) -> None:
        if _is_keras(self.make(shape)):
            super().import_libraries(shape)

    def is_classical(self, shape: Shape) -> bool:
        return not _is_keras(self.make(shape))

    def make(self, shape: Shape) -> Any:
        model = self.code.function()(**shape._asdict(), **self.settings.for_function())
        if not (hasattr(model, "fit") and hasattr(model, "predict")):
            raise InputError(
                f"{self.code.place()}: {self.code.name} returned {type(model).__name__}. It must "
                "return a Keras model or a scikit-learn classifier."
            )
        return model

    def build(self, shape: Shape) -> KerasModel:
        """A model that comes compiled keeps its optimiser. The loss is always cross-entropy."""
        import keras

        from .training.trainer import compiled

        if not _is_keras(model := self.make(shape)):
            raise InputError(
                f"{self.code.origin}: {self.code.name} gives no Keras model, and only that can be saved "
                "without its code. Use EEGClassifier for it in Python."
            )
        trials = keras.Input((shape.n_channels, shape.n_samples))
        outputs = model(trials)
        if (found := getattr(outputs, "shape", None)) != (None, shape.n_classes):
            raise InputError(
                f"{self.code.place()}: the model's output has the shape {found}. It needs a score or a "
                f"probability for each class: (None, {shape.n_classes})."
            )
        noise = np.random.default_rng(0).normal(size=(4, *trials.shape[1:])).astype(np.float32)
        sample = np.asarray(model(noise))
        if sample.min() < 0 or not np.allclose(sample.sum(axis=1), 1, atol=1e-4):
            outputs = keras.layers.Activation("softmax")(outputs)
        optimizer = getattr(model, "optimizer", None) or self.optimizer()
        return compiled(self.sped_up(keras.Model(trials, outputs)), optimizer)

    def architecture(self, shape: Shape) -> KerasModel:
        return self.build(shape)

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        np.random.seed(context.seed)  # noqa: NPY002  (what scikit-learn draws from, unless it is given a seed)
        if _is_keras(model := self.make(Shape.of(train))):
            sys.modules["keras"].utils.set_random_seed(context.seed)  # its code may draw from any generator
            return super().fit(train, validation, context)
        both = Trials.concatenate([train, validation])
        model.fit(both.x.astype(np.float64), both.y)
        return Fitted(model)

    def predict(self, fitted: Fitted, examples: Trials) -> np.ndarray:
        from scipy.special import softmax

        model = fitted.model
        x = examples.x.astype(np.float64)
        if _is_keras(model):
            return super().predict(fitted, examples)
        if hasattr(model, "predict_proba"):
            return np.asarray(model.predict_proba(x))
        if hasattr(model, "decision_function"):
            scores = np.asarray(model.decision_function(x))
            return softmax(scores if scores.ndim == 2 else np.column_stack([-scores, scores]) / 2, axis=1)
        return np.eye(len(examples.classes))[np.asarray(model.predict(x), int)]

    def space(self) -> Space:
        return Space({"learning_rate": LogUniform(1e-4, 1e-2), "batch_size": Ordered((16, 32, 64, 128))})


def _is_keras(model: Any) -> bool:
    return "keras" in sys.modules and isinstance(model, sys.modules["keras"].Model)
