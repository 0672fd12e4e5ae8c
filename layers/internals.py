"""What we take from the private parts of Keras and TensorFlow, each with a way to do without it."""

from collections.abc import Callable
from typing import Any

import keras
import tensorflow as tf


def sublayers(layer: keras.Layer) -> list[keras.Layer]:
    """The layers inside a model or a layer, at any depth. Each comes before those that it holds."""
    if hasattr(layer, "_flatten_layers"):
        return layer._flatten_layers(include_self=False)
    attributes = keras.tree.flatten(getattr(layer, "layers", None) or list(vars(layer).values()))
    children = [one for one in attributes if isinstance(one, keras.Layer)]
    return list(dict.fromkeys(one for child in children for one in (child, *sublayers(child))))


def compile_arguments(model: keras.Model) -> dict[str, Any]:
    """What a model was compiled with. The public way works only for losses and metrics that Keras knows."""
    given = getattr(getattr(model, "_compile_config", None), "config", None)
    arguments = given or keras.saving.deserialize_keras_object(model.get_compile_config())
    return {**arguments, "optimizer": model.optimizer}


def can_rebind(graph: Any) -> bool:
    return hasattr(graph, "_call_flat")


def rebound(graph: Any, captures: list[tf.Tensor]) -> Callable:
    """A traced function on other variables than it was traced with. Ask `can_rebind` first."""

    def call(*arrays: Any) -> Any:
        return graph._call_flat([tf.convert_to_tensor(one) for one in tf.nest.flatten(arrays)], captures)

    return call
