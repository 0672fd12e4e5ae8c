"""A functional model as a list of calls, which can be searched and made again with changes."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import keras

from ..fused.stack import FusedStack
from ..internals import sublayers


class Call(NamedTuple):
    """One use of a layer, or of a function of `keras.ops`."""

    operation: keras.Operation
    arguments: tuple
    keywords: dict[str, Any]
    output: Any

    @property
    def inputs(self) -> list[keras.KerasTensor]:
        """The tensors that it reads, each once."""
        leaves = keras.tree.flatten([self.arguments, self.keywords])
        return list({id(one): one for one in leaves if isinstance(one, keras.KerasTensor)}.values())

    def repeated(self, *arguments: Any, **keywords: Any) -> Any:
        return self.operation(*arguments, **keywords)


def has_graph(model: Any) -> bool:
    """Whether its layers and their connections tell all that it does. A subclass may add anything."""
    stock = type(model).__module__.startswith("keras.") and isinstance(model, keras.Model)
    return stock and hasattr(model, "inputs")


class Graph:
    """The calls of a model, each after those that feed it. Nested models are opened up."""

    def __init__(self, model: keras.Model) -> None:
        self.calls: list[Call] = []
        self._names = Counter(layer.name for layer in sublayers(model))
        copy = keras.models.clone_model(
            as_functional(model), clone_function=lambda layer: layer, call_function=self._record
        )
        self.input = copy.input
        self.output = copy.output
        self._ends = {id(one) for one in keras.tree.flatten(self.output)}
        self._readers: dict[int, list[Call]] = defaultdict(list)
        for call in self.calls:
            for tensor in call.inputs:
                self._readers[id(tensor)].append(call)

    def is_output(self, tensor: Any) -> bool:
        return id(tensor) in self._ends

    def after(self, tensor: Any) -> Iterator[Call]:
        """The calls that follow a tensor in single file: up to the first fork, join or output."""
        while len(self._readers[id(tensor)]) == 1 and not self.is_output(tensor):
            (call,) = self._readers[id(tensor)]
            if len(call.inputs) > 1:
                return
            yield call
            tensor = call.output

    def replay(self, inputs: Any, apply: Callable[..., Any] = Call.repeated) -> Callable[[Any], Any]:
        """Go through the calls from other `inputs`, with `apply(call, *arguments, **keywords)` for each.

        The result turns any of this graph's tensors, or a structure of them, into the new ones.
        """
        twins: dict[int, Any] = {}

        def remember(old: Any, new: Any) -> None:
            twins.update(zip(map(id, keras.tree.flatten(old)), keras.tree.flatten(new), strict=True))

        def twin(structure: Any) -> Any:
            return keras.tree.map_structure(lambda one: twins.get(id(one), one), structure)

        remember(self.input, inputs)
        for call in self.calls:
            remember(call.output, apply(call, *twin(call.arguments), **twin(call.keywords)))
        return twin

    def new_input(self) -> Any:
        return keras.tree.map_structure(_input_like, self.input)

    def _record(self, operation: keras.Operation, *arguments: Any, **keywords: Any) -> Any:
        if self._can_open(operation, arguments, keywords):
            inner = Graph(operation)
            twin = inner.replay(arguments[0], lambda call, *a, **k: self._record(call.operation, *a, **k))
            return twin(inner.output)
        output = operation(*arguments, **keywords)
        self.calls.append(Call(operation, arguments, keywords, output))
        return output

    def _can_open(self, operation: keras.Operation, arguments: tuple, keywords: dict[str, Any]) -> bool:
        """A nested model stays whole if its call does more than hand on a tensor, or if names clash."""
        if not has_graph(operation) or len(arguments) != 1 or keywords or operation.activity_regularizer:
            return False
        if len(operation.inputs) != 1 or len(operation.outputs) != 1:
            return False
        (given,) = arguments
        (wanted,) = operation.inputs
        if not isinstance(given, keras.KerasTensor):
            return False
        if given.ndim != wanted.ndim or given.dtype != wanted.dtype:  # Keras would adjust it
            return False
        inside = [layer for layer in operation.layers if not isinstance(layer, keras.layers.InputLayer)]
        return all(self._names[layer.name] == 1 for layer in inside)


def output_of(model: keras.Model, name: str) -> keras.Model:
    """The model up to the layer of this name, which may be one of a fast stack's steps."""
    graph = Graph(model)
    for call in graph.calls:
        if call.operation.name == name:
            return keras.Model(graph.input, call.output)
        names = [step.name for step in call.operation.steps] if type(call.operation) is FusedStack else []
        if name in names:
            shorter = FusedStack(call.operation.steps[: names.index(name) + 1], dtype="float32")
            return keras.Model(graph.input, shorter(*call.arguments))
    raise ValueError(f"{model.name} has no layer {name}.")


def as_functional(model: keras.Model) -> keras.Model:
    """Without an optimiser, which `clone_model` would copy."""
    if isinstance(model, keras.Sequential):
        outputs = model.outputs
        return keras.Model(model.inputs[0], outputs[0] if len(outputs) == 1 else outputs, name=model.name)
    return keras.Model(model.input, model.output, name=model.name)


def _input_like(tensor: keras.KerasTensor) -> keras.KerasTensor:
    return keras.Input(batch_shape=tensor.shape, dtype=tensor.dtype, name=tensor.name)
