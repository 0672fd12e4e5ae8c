"""A 2-D convolution with the local reparameterization trick."""

from collections.abc import Callable, Sequence
from typing import Any

import keras
from keras import ops

from .fused.fourier_conv2d import convolve
from .kernels.memory import POOL
from .local_reparam import LocalReparam


@keras.saving.register_keras_serializable("eegrepro")
class LocalReparamConv2D(LocalReparam):
    """`keras.layers.Conv2D` with Gaussian weights, over (batch, height, width, channels).

    Each position gets noise of its own. `LocalReparam` describes the noise and the other arguments.
    """

    def __init__(
        self,
        filters: int,
        kernel_size: int | Sequence[int],
        strides: int | Sequence[int] = 1,
        padding: str = "valid",
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if filters < 1:
            raise ValueError(f"`filters` must be 1 or more. Received: filters={filters!r}")
        if padding not in ("valid", "same"):
            raise ValueError(f"`padding` must be 'valid' or 'same'. Received: padding={padding!r}")
        self.filters = filters
        self.padding = padding
        self.kernel_size = _pair("kernel_size", kernel_size)
        self.strides = _pair("strides", strides)
        self.input_spec = keras.InputSpec(ndim=4)
        if self.fused:
            POOL.keep_for(self)

    def build(self, input_shape: tuple) -> None:
        self.add_gaussian_weights((*self.kernel_size, input_shape[-1], self.filters))
        self.input_spec = keras.InputSpec(ndim=4, axes={-1: input_shape[-1]})

    def apply_kernel(self, inputs: Any, kernel: Any, product: Callable | None) -> Any:
        if product:
            return convolve(inputs, kernel, self.strides, self.padding, product)
        return ops.conv(inputs, kernel, self.strides, self.padding, data_format="channels_last")

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        window = self.kernel_size if self.padding == "valid" else (1, 1)
        sides = [
            side and (side - taps) // stride + 1
            for side, taps, stride in zip(input_shape[1:3], window, self.strides, strict=True)
        ]
        if any(side is not None and side < 1 for side in sides):
            raise ValueError(
                f"With padding='valid', the input must hold kernel_size={self.kernel_size}. "
                f"Received: input_shape={input_shape}"
            )
        return (input_shape[0], *sides, self.filters)

    def get_config(self) -> dict[str, Any]:
        names = ("filters", "kernel_size", "strides", "padding")
        return super().get_config() | {name: getattr(self, name) for name in names}


def _pair(name: str, value: int | Sequence[int]) -> tuple[int, ...]:
    pair = tuple(value) if isinstance(value, Sequence) else (value, value)
    if len(pair) != 2 or min(pair) < 1:
        raise ValueError(f"`{name}` must be a positive integer or two of them. Received: {name}={value!r}")
    return pair
