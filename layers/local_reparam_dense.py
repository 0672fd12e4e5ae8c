"""A dense layer with the local reparameterization trick."""

from collections.abc import Callable
from typing import Any

import keras

from .local_reparam import LocalReparam


@keras.saving.register_keras_serializable("eegrepro")
class LocalReparamDense(LocalReparam):
    """`keras.layers.Dense` with Gaussian weights: (..., inputs) -> (..., units).

    `LocalReparam` describes the noise and the other arguments.
    """

    def __init__(self, units: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if units < 1:
            raise ValueError(f"`units` must be 1 or more. Received: units={units!r}")
        self.units = units
        self.input_spec = keras.InputSpec(min_ndim=2)

    def build(self, input_shape: tuple) -> None:
        self.add_gaussian_weights((input_shape[-1], self.units))
        self.input_spec = keras.InputSpec(min_ndim=2, axes={-1: input_shape[-1]})

    def apply_kernel(self, inputs: Any, kernel: Any, product: Callable | None) -> Any:
        return (product or keras.ops.matmul)(inputs, kernel)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (*input_shape[:-1], self.units)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"units": self.units}
