"""Plain Keras in, fast Keras out."""

from collections import Counter
from itertools import takewhile
from typing import Any, NamedTuple

import keras
import numpy as np

from ...data.errors import InputError
from ..activations import square
from ..block import in_turn
from ..fused.support import Unsupported
from ..internals import compile_arguments, sublayers
from .forms import FORMS, Run, Swap
from .graph import Call, Graph, has_graph


class Fate(NamedTuple):
    """What became of a layer."""

    layer: str
    form: str | None  # None if it stays plain
    reason: str = ""  # why it has no fast form, or missed a faster one

    def __str__(self) -> str:
        if self.form is None:
            return f"{self.layer}: left plain, as {self.reason}."
        return f"{self.layer}: sped up, in {self.form}. {self.reason}".strip()


def fuse(model: keras.Model, *, verbose: bool = False) -> keras.Model:
    """A model with the same input, output and weights as `model`, which trains faster on a CPU.

    It shares its weights with `model`, and its optimiser if that is compiled. Layers are swapped for a fast
    form only where that computes the same. `verbose` prints what became of each layer, and why.
    """
    fast, fates = with_fast_forms(model)
    if verbose:
        print(*fates, sep="\n")
    if model.compiled and fast is not model:
        fast.compile(**compile_arguments(model) | {"jit_compile": False})
    return fast


def with_fast_forms(model: keras.Model, *, keras_noise: bool = True) -> tuple[keras.Model, list[Fate]]:
    """Without `keras_noise`, dropout beside a fast form draws quicker random numbers of the same kind."""
    if not isinstance(model, keras.Model):
        raise InputError(f"fuse takes a Keras model, not {type(model).__name__}.")
    if isinstance(model, keras.Sequential) and not model.built:
        raise InputError(f"{model.name}: its input's shape is not known. Begin the model with keras.Input.")
    if not has_graph(model):
        return model, [Fate(model.name, None, "it is neither a Sequential nor a functional model")]
    plan = _Plan(Graph(model), keras_noise)
    if not plan.swaps:
        return model, plan.fates
    inputs = plan.graph.new_input()
    twin = plan.graph.replay(inputs, plan.apply)
    return keras.Model(inputs, twin(plan.graph.output), name=model.name), plan.fates


class _Plan:
    """Which layers take the place of which calls."""

    def __init__(self, graph: Graph, keras_noise: bool) -> None:
        self.graph = graph
        self.fates: list[Fate] = []
        self.swaps: dict[int, list[keras.Layer]] = {}  # by the call's id; the first of a run has them all
        self._keras_noise = keras_noise
        self._uses = Counter(id(layer) for call in graph.calls for layer in _layers_of(call))
        self._after_weights: set[int] = set()
        for call in graph.calls:
            if _can_learn(call.operation) or self._follows_weights(call):
                self._after_weights.update(map(id, keras.tree.flatten(call.output)))
        for call in graph.calls:
            if id(call) not in self.swaps:
                self._decide(call)

    def apply(self, call: Call, *arguments: Any, **keywords: Any) -> Any:
        if id(call) in self.swaps:
            return in_turn(self.swaps[id(call)], arguments[0])
        return call.operation(*arguments, **keywords)

    def _decide(self, call: Call) -> None:
        name = call.operation.name
        if obstacle := self._obstacle(call):
            self.fates.append(Fate(name, None, obstacle))
            return
        calls = [call, *takewhile(lambda one: not self._obstacle(one), self.graph.after(call.output))]
        shape = tuple(call.inputs[0].shape)
        run = Run(list(map(_as_layer, calls)), shape, self._follows_weights(call), self._keras_noise)
        missed = reason = ""
        for form, match in FORMS.items():
            try:
                swap = match(run)
            except Unsupported as error:
                reason = str(error)
                missed = missed or f"It does not begin {form}, as {reason}."
                continue
            if swap:
                self._accept(calls[: swap.length], swap, form, missed)
                return
        self.fates.append(Fate(name, None, reason))

    def _accept(self, calls: list[Call], swap: Swap, form: str, missed: str) -> None:
        if self.graph.is_output(calls[-1].output):  # losses and metrics find an output by its layer's name
            swap.layers[-1].name = calls[-1].operation.name
        self.swaps |= {id(call): [] for call in calls}
        self.swaps[id(calls[0])] = swap.layers
        self.fates.append(Fate(calls[0].operation.name, form, missed))
        self.fates += [Fate(call.operation.name, form) for call in calls[1:]]

    def _follows_weights(self, call: Call) -> bool:
        return any(id(tensor) in self._after_weights for tensor in call.inputs)

    def _obstacle(self, call: Call) -> str:
        """What keeps a call out of every fast form, whatever its neighbours are."""
        layer = call.operation
        if not (isinstance(layer, keras.Layer) or _squares(call)):
            return "no fast form takes this function"
        if not call.arguments or not isinstance(call.arguments[0], keras.KerasTensor):
            return "no fast form takes several inputs, or one by its name"
        if given := [name for name, value in call.keywords.items() if value is not None]:
            return f"it is called with {given[0]}"
        if call.inputs[0].dtype != "float32" and not getattr(layer, "weights", None):
            return f"its input is {call.inputs[0].dtype}"
        if isinstance(layer, keras.Layer) and len(call.arguments) > 1:
            return "it is called with further arguments"
        if isinstance(layer, keras.Layer) and layer.variables and self._uses[id(layer)] > 1:
            return "it is used more than once"
        return ""


def _can_learn(operation: keras.Operation) -> bool:
    """Now, or once it is no longer frozen."""
    return bool(getattr(operation, "weights", None)) and type(operation) is not keras.layers.Normalization


def _layers_of(call: Call) -> list[keras.Layer]:
    if isinstance(call.operation, keras.Layer):
        return [call.operation, *sublayers(call.operation)]
    return []


def _squares(call: Call) -> bool:
    """Whether it is `keras.ops.square(x)`, `x * x` or `x ** 2`."""
    kind = type(call.operation)
    if not kind.__module__.startswith("keras.src.ops") or len(call.inputs) != 1 or not call.arguments:
        return False
    x, *others = call.arguments
    if kind.__name__ == "Multiply":
        return len(others) == 1 and others[0] is x
    if kind.__name__ == "Power":
        return len(others) == 1 and np.isscalar(others[0]) and others[0] == 2
    return kind.__name__ == "Square"


def _as_layer(call: Call) -> keras.Layer:
    if isinstance(call.operation, keras.Layer):
        return call.operation
    return keras.layers.Activation(square, name=call.operation.name, dtype="float32")
