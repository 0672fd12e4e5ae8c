"""A trained network without its fast forms."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..data.errors import InputError
from .model_file import ModelFile

if TYPE_CHECKING:
    import keras


def plain_model(trained: Any) -> "keras.Model":
    """The same network from ordinary layers, which can be exported and differentiated by its input.

    `trained` is a Keras model, a fitted `EEGClassifier`, or the path of a model file. The result shares its
    weights, and takes preprocessed trials. Of an ensemble, it is the member that is a network.
    """
    from ..layers.config import keras, keras_defaults
    from ..layers.fusing.graph import as_functional
    from ..layers.internals import compile_arguments

    if isinstance(trained, str | os.PathLike):
        model = ModelFile(Path(trained)).load().fitted.model
    else:
        model = getattr(trained, "model_", trained)
    if not isinstance(model := getattr(model, "network", model), keras.Model):
        raise InputError(f"{trained}: holds no trained network. Give a Keras model, or a network's file.")

    def applied(layer: Any, *inputs: Any, **options: Any) -> Any:
        return layer.plainly(*inputs) if hasattr(layer, "plainly") else layer(*inputs, **options)

    with keras_defaults():
        plain = keras.models.clone_model(
            as_functional(model), clone_function=lambda layer: layer, call_function=applied, recursive=True
        )
    if model.compiled:
        plain.compile(**compile_arguments(model))
    return plain
