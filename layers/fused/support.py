"""How a fast form says what it supports: as allowed values over a layer's whole configuration.

An argument that a form does not list means no, so a new release of Keras cannot change a result in silence.
"""

import inspect
import warnings
from collections.abc import Mapping
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import activations, layers

from ..activations import square
from ..mish import Mish

ANY = None
Allowed = Mapping[str, Any]  # for each argument: ANY, a list of values, or a function that judges a value

# These act through the weights, which a fast form shares with its layers.
_THROUGH_WEIGHTS = ("_initializer", "_regularizer", "_constraint")

LINEAR = [activations.linear]
CONVOLUTION = {
    **dict.fromkeys(("filters", "kernel_size", "activation", "use_bias"), ANY),
    "strides": [(1,), (1, 1)],
    "padding": ["valid", "same"],
    "data_format": ["channels_last"],
    "dilation_rate": [(1,), (1, 1)],
    "groups": [1],
    "depth_multiplier": [1],
}
LOCAL_REPARAM = dict.fromkeys(("variance", "log_alpha", "kl_weight", "always_sample", "seed", "fused"), ANY)
_BATCH_NORM = {
    **dict.fromkeys(("momentum", "epsilon", "renorm_clipping", "renorm_momentum"), ANY),
    "center": [True],
    "scale": [True],
    "synchronized": [False],
    "renorm": [False],
}
DROPOUT = {"rate": lambda rate: rate < 1, "seed": ANY, "noise_shape": [None]}
POOLING = {"pool_size": ANY, "strides": ANY, "padding": ["valid"], "data_format": ["channels_last"]}

_FUNCTIONS = {
    activations.elu: "elu",
    activations.gelu: "gelu",
    activations.mish: "mish",
    activations.relu: "relu",
    activations.silu: "silu",
    square: "square",
}
# As TensorFlow's operation and its operands.
_SPELLINGS: dict[tuple, str] = {
    ("Elu", "x"): "elu",
    ("Square", "x"): "square",
    ("Mul", "x", "x"): "square",
    ("Pow", "x", 2): "square",
}


class Unsupported(Exception):
    """Says why a fast form would not compute the same as a layer."""


def require(layer: keras.Layer, allowed: Allowed) -> None:
    _require_basics(layer)
    for name, value in _arguments(layer).items():
        if name in ("name", "trainable", "dtype") or name.endswith(_THROUGH_WEIGHTS):
            continue
        rule = allowed.get(name, [])
        if not (rule is ANY or (rule(value) if callable(rule) else value in rule)):
            raise Unsupported(f"{layer.name} has {name}={getattr(value, '__name__', value)!r}")


def require_batch_norm(norm: keras.Layer, rank: int) -> None:
    require(norm, _BATCH_NORM | {"axis": [-1, rank - 1]})


def require_pooling_over_time(pooling: keras.Layer, *, may_overlap: bool) -> None:
    strides = over_time if may_overlap else [pooling.pool_size]
    require(pooling, POOLING | {"pool_size": over_time, "strides": strides})


def over_time(sizes: tuple[int, ...]) -> bool:
    """Whether a window reaches along its last axis alone."""
    return all(size == 1 for size in sizes[:-1])


def activation_name(layer: keras.Layer) -> str | None:
    """Which function a layer applies to each value, however that is spelt. None if no kernel has it."""
    try:
        _require_basics(layer)
    except Unsupported:
        return None
    if type(layer) is Mish:
        return "mish"
    if type(layer) is layers.ELU and layer.alpha == 1:
        return "elu"
    if type(layer) is layers.ReLU:
        plain = layer.max_value is None and not layer.negative_slope and not layer.threshold
        return "relu" if plain else None
    if type(layer) is layers.Activation:
        known = (name for function, name in _FUNCTIONS.items() if function is layer.activation)
        return next(known, None) or _traced_name(layer.activation)
    if type(layer) is layers.Lambda and len(inspect.signature(layer.function).parameters) == 1:
        return _traced_name(layer.function)
    return None


def _traced_name(function: Any) -> str | None:
    """A user's function is known by the one operation that it comes down to, and never by its name."""
    if getattr(function, "__module__", "").startswith("keras.src.activations"):
        return None
    try:
        graph = tf.function(function, autograph=False).get_concrete_function(tf.TensorSpec([None] * 4)).graph
        (argument,) = graph.inputs
        (result,) = graph.outputs
    except Exception:  # a user's function may raise anything
        return None
    while result.op.type == "Identity":
        result = result.op.inputs[0]
    operands = ["x" if one is argument else _constant(one) for one in result.op.inputs]
    return _SPELLINGS.get((result.op.type, *operands))


def _constant(tensor: tf.Tensor) -> float | None:
    value = tf.get_static_value(tensor)
    return float(value) if value is not None and np.ndim(value) == 0 else None


def _require_basics(layer: keras.Layer) -> None:
    if layer.dtype_policy.name != "float32":
        raise Unsupported(f"{layer.name} has dtype={layer.dtype_policy.name!r}")
    if layer.activity_regularizer is not None:
        raise Unsupported(f"{layer.name} has an activity_regularizer")


def _arguments(layer: keras.Layer) -> dict[str, Any]:
    try:
        with warnings.catch_warnings(action="ignore"):  # that a lambda could not be saved
            config = layer.get_config()
    except (NotImplementedError, TypeError, ValueError):
        raise Unsupported(f"{layer.name} cannot list its arguments") from None
    if "activation" in config:
        config["activation"] = layer.activation  # the configuration has only its name
    return config
