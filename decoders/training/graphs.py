"""Traced graphs that models of one design share, each with its own variables.

For a small network, tracing and optimising its graphs takes longer than a fit does, and a study makes
hundreds of fits of one design.
"""

import json
import re
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import keras
import tensorflow as tf

from ...layers.internals import can_rebind, rebound, sublayers

_MOST_GRAPHS = 16
_MOST_WEIGHTS = 1e6  # a kept graph holds on to the variables that it was traced with


class _Shared(NamedTuple):
    graph: Any
    variables: list[keras.Variable]


_shared: dict[Hashable, _Shared] = {}
_unused: set[Hashable] = set()  # the keys of graphs that wait to be freed


def forget() -> None:
    """Free the graphs that no later model can use. It is slow, so it is done only if there are any."""
    if _unused:
        _unused.clear()
        keras.backend.clear_session()


class Graphs:
    """Traces functions of one model and, if it is given, of its optimiser."""

    def __init__(self, model: keras.Model, optimizer: keras.optimizers.Optimizer | None = None) -> None:
        self._variables = model.variables + (optimizer.variables if optimizer else [])
        self._design = _design(model, optimizer)

    def traced(self, purpose: Hashable, function: Callable, *signature: Any) -> Callable:
        """`purpose` must tell apart all functions that do different things with one model."""
        key = self._design, purpose, repr(signature)
        handles = _handles(self._variables)
        if not (shared := _shared.pop(key, None)):
            # Left to trace on its first call, TensorFlow warns whoever fits a few models in a row.
            graph = tf.function(function, autograph=False).get_concrete_function(*signature)
            captured = {id(one) for one in graph.captured_inputs if one.dtype == tf.resource}
            if self._design is None or not can_rebind(graph) or not captured <= set(map(id, handles)):
                _unused.add(key)
                return graph
            shared = _Shared(graph, self._variables)
        _shared[key] = shared
        for oldest in list(_shared)[:-_MOST_GRAPHS]:
            del _shared[oldest]
            _unused.add(oldest)
        own = dict(zip(map(id, _handles(shared.variables)), handles, strict=True))
        captures = [own.get(id(one), one) for one in shared.graph.captured_inputs]
        return rebound(shared.graph, captures)


def _handles(variables: list[keras.Variable]) -> list[tf.Tensor]:
    return [variable.value.handle for variable in variables]


def _design(model: keras.Model, optimizer: keras.optimizers.Optimizer | None) -> str | None:
    """All that shapes the model's graphs, as text. None if it is large, or a description cannot tell all."""
    if model.count_params() > _MOST_WEIGHTS or not all(map(_is_described, sublayers(model))):
        return None
    weights = [(one.shape, one.trainable, one.regularizer, one.constraint) for one in model.weights]
    if not all(_is_stock(one) for weight in weights for one in (*weight[2:], optimizer) if one is not None):
        return None
    steps = None
    if optimizer:
        steps = optimizer.get_config() | {"loss": model.loss}
        if isinstance(steps["learning_rate"], float):  # it is a variable, whereas a schedule is in the graph
            del steps["learning_rate"]
        elif not str(steps["learning_rate"].get("module")).startswith("keras."):
            return None
    facts = [model.get_config(), weights, type(optimizer).__name__, steps]
    text = json.dumps(facts, default=keras.saving.serialize_keras_object)
    # Keras numbers its layers and tensors as it makes them, so their names differ from model to model.
    names = {name: n for n, name in enumerate(dict.fromkeys(re.findall(r'"name": ("[^"]*")', text)))}
    text = re.sub(r'"(shared_object_id|seed)": \d+', "", text)  # a seed only starts a variable
    return re.sub(r'"[^"]*":?', lambda found: str(names.get(found[0], found[0])), text)


def _is_described(layer: keras.Layer) -> bool:
    """A user's class or function may hold any code, and a layer that adapts bakes its state into a graph."""
    if isinstance(layer, keras.Model | keras.layers.Lambda) or hasattr(layer, "adapt"):
        return False
    functions = [one for one in vars(layer).values() if callable(one)]
    return _is_stock(layer) and all(map(_is_stock, functions))


def _is_stock(thing: Any) -> bool:
    return getattr(thing, "__module__", "").partition(".")[0] in ("keras", "eegrepro")
