"""A user's own model, named as FILE.py:NAME. Its text travels with each job, and runs in the worker."""

import hashlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ..data.errors import InputError
from ..data.settings import setting
from ..data.trials import Trials
from .decoder import Method
from .fitting import Context, Fitted, KerasModel, Shape, Timed, first_line
from .general import EVOKED, IMAGERY, General
from .networks.recipe import RecipeNetwork, RecipeSettings
from .paradigm import Paradigm
from .space import LogUniform, Ordered, Space


class OwnSettings(RecipeSettings):
    file_digest: str = setting("", "Of the model's file, so that its jobs run again when it changes.")


def is_own(name: str) -> bool:
    return name.rpartition(":")[0].endswith(".py")


def own_method(name: str, *, read: bool = True) -> Method:
    """Without `read`, the file is not touched, and the decoder can only serve a stored network."""
    path, _, function = name.rpartition(":")
    source = _source(path) if read else ""
    values = {"epochs": 200, "patience": 20, "validation_share": 0.2, "balance": True, **IMAGERY}
    digest = {"file_digest": hashlib.sha256(source.encode()).hexdigest()[:16]}
    kind = partial(OwnModel, path=path, function=function, source=source)
    return Method(kind, OwnSettings, f"Your own model: the function {function} in {path}", values | digest)


class OwnModel(RecipeNetwork):
    """A Keras model goes through our training loop; anything else is fitted as scikit-learn fits."""

    def __init__(self, settings: OwnSettings, *, path: str, function: str, source: str) -> None:
        super().__init__(settings)
        self.path, self.function, self.source = path, function, source
        self._folder = str(Path(path).expanduser().absolute().parent) if source else ""

    def suited(self, paradigm: Paradigm) -> dict[str, Any]:
        usual = EVOKED if paradigm.evoked else IMAGERY
        return usual | General.suited(self.with_settings(**usual), paradigm)

    @contextmanager
    def environment(self) -> Iterator[None]:
        """Whatever goes wrong is reported with the last line of the user's file that ran."""
        try:
            with ExitStack() as stack:
                if not self.source or "keras" in self.source or "tensorflow" in self.source:
                    stack.enter_context(super().environment())
                yield
        except (Timed, InputError):
            raise
        except (Exception, SystemExit) as error:
            if not self.source:
                raise
            raise InputError(
                f"{self._place(error)}: {first_line(error).rstrip('.')}. Correct the model."
            ) from error

    def import_libraries(self, shape: Shape) -> None:
        if _is_keras(self.make(shape)):
            super().import_libraries(shape)

    def make(self, shape: Shape) -> Any:
        module = ModuleType("eegrepro_own_model")
        module.__file__, sys.modules[module.__name__] = self.path, module
        if self._folder not in sys.path:  # for its imports from beside it
            sys.path.append(self._folder)
        exec(compile(self.source, self.path, "exec"), vars(module))
        if not callable(function := getattr(module, self.function, None)):
            raise InputError(f"{self.path}: defines no function {self.function}. Check the name.")
        model = function(**shape._asdict())
        if not (hasattr(model, "fit") and hasattr(model, "predict")):
            raise InputError(
                f"{self._place()}: {self.function} returned {type(model).__name__}. It must return a Keras "
                "model or a scikit-learn classifier."
            )
        return model

    def build(self, shape: Shape) -> KerasModel:
        """A model that comes compiled keeps its optimiser. The loss is always cross-entropy."""
        import keras

        from .training.trainer import compiled

        if not _is_keras(model := self.make(shape)):
            raise InputError(
                f"{self.path}: {self.function} gives no Keras model, and only that can be saved without its "
                "code. Use EEGClassifier for it in Python."
            )
        trials = keras.Input((shape.n_channels, shape.n_samples))
        outputs = model(trials)
        if (found := getattr(outputs, "shape", None)) != (None, shape.n_classes):
            raise InputError(
                f"{self._place()}: the model's output has the shape {found}. It needs a score or a "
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

        model, x = fitted.model, examples.x.astype(np.float64)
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

    def _place(self, error: BaseException | None = None) -> str:
        """Where the error passed through the file; failing that, where the function begins."""
        frames = traceback.extract_tb(error.__traceback__) if error else []
        lines = [frame.lineno for frame in frames if frame.filename == self.path]
        numbered = enumerate(self.source.splitlines(), 1)
        lines = lines or [number for number, line in numbered if line.startswith(f"def {self.function}(")]
        return f"{self.path}, line {lines[-1]}" if lines else self.path


def _source(path: str) -> str:
    try:
        source = decode_source(Path(path).expanduser().read_bytes())
        compile(source, path, "exec")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except (SyntaxError, ValueError) as error:
        place = f"{path}, line {line}" if (line := getattr(error, "lineno", None)) else path
        raise InputError(
            f"{place}: is not valid Python ({getattr(error, 'msg', error)}). Correct it."
        ) from None
    if not source.strip():
        raise InputError(f"{path}: is empty. Define the model's function in it.")
    return source


def _is_keras(model: Any) -> bool:
    return "keras" in sys.modules and isinstance(model, sys.modules["keras"].Model)
