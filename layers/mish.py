"""The Mish activation (Misra, 2019)."""

from typing import Any

import keras
from keras import ops


@keras.saving.register_keras_serializable("eegrepro")
class Mish(keras.layers.Layer):
    """x · tanh(softplus(x)), element by element, from one exponential in place of three."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.supports_masking = True

    def call(self, inputs: Any) -> Any:
        # The squared exponential would overflow half precision.
        x = ops.cast(inputs, "float64" if self.compute_dtype == "float64" else "float32")
        e = ops.exp(ops.minimum(x, 20.0))  # from here on the gate is 1, even in float64
        n = e * (e + 2)
        return ops.cast(x * (n / (n + 2)), self.compute_dtype)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape
