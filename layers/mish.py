"""The Mish activation (Misra, 2019)."""

from typing import Any

import keras
from keras import ops


def mish_gate(x: Any) -> tuple[Any, Any]:
    """tanh(softplus(x)) and its slope, from one exponential in place of three."""
    e = ops.exp(ops.minimum(x, 20.0))  # from here on the gate is 1, even in float64
    n = e * (e + 2)
    inverse = 1 / (n + 2)
    return n * inverse, 4 * (n - e) * inverse * inverse


@keras.saving.register_keras_serializable("eegrepro")
class Mish(keras.layers.Layer):
    """x · tanh(softplus(x)), element by element."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.supports_masking = True

    def call(self, inputs: Any) -> Any:
        # The squared exponential would overflow half precision.
        x = ops.cast(inputs, keras.backend.result_type(inputs.dtype, "float32"))
        return ops.cast(x * mish_gate(x)[0], inputs.dtype)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape
