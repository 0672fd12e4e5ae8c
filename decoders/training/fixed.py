"""The first layers of a network, where they learn nothing. They run once a trial, and not once an epoch."""

import keras
from keras import layers

from ...layers.filter_bank import FilterBank
from ...layers.fused.trial_summary import TrialSummary
from ...layers.fusing.graph import Graph

_COSTLY = (TrialSummary, FilterBank, layers.STFTSpectrogram)
_CHEAP = (layers.Reshape, layers.Permute, layers.Rescaling, layers.Normalization)
_CHEAP_FUNCTIONS = ("ExpandDims", "Transpose")


def divided(model: keras.Model) -> tuple[keras.Model | None, keras.Model]:
    """Those layers up to the last costly one, or None if there is no such one; and the rest."""
    if not any(type(layer) in _COSTLY for layer in model.layers):
        return None, model
    graph = Graph(model)
    end = None
    for call in graph.after(graph.input):
        if not _is_fixed(call.operation):
            break
        if type(call.operation) in _COSTLY:
            end = call.output
        if isinstance(call.output, list):
            break
    if end is None:
        return None, model
    outputs = keras.tree.flatten(end)
    between = outputs[0] if len(outputs) == 1 else outputs
    return keras.Model(graph.input, between), keras.Model(between, graph.output)


def _is_fixed(operation: keras.Operation) -> bool:
    if isinstance(operation, keras.Layer):
        return type(operation) in (*_COSTLY, *_CHEAP) and not operation.trainable_weights
    return type(operation).__name__ in _CHEAP_FUNCTIONS
