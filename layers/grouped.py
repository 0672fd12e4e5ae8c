"""Layers that treat groups of maps apart, so that several small branches run as one batched product."""

from typing import Any

import keras
import tensorflow as tf

from .block import Block


@keras.saving.register_keras_serializable(package="eegrepro")
class GroupedConv1D(Block):
    """`Conv1D` with `groups`, which TensorFlow's own kernel does slowly on a CPU.

    (batch, steps, maps) becomes (batch, steps, filters). The padding is "same" or "causal". The kernel is
    (groups, taps x maps of a group, filters of a group); `max_norm` limits each filter's length.
    """

    arguments = ("filters", "kernel_size", "groups", "dilation", "padding", "use_bias", "max_norm")

    def __init__(
        self,
        filters: int,
        kernel_size: int = 1,
        *,
        groups: int = 1,
        dilation: int = 1,
        padding: str = "same",
        use_bias: bool = True,
        max_norm: float = 0.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.filters = filters
        self.kernel_size = kernel_size
        self.groups = groups
        self.dilation = dilation
        self.padding = padding
        self.use_bias = use_bias
        self.max_norm = max_norm

    def build(self, input_shape: tuple) -> None:
        inputs = input_shape[-1] // self.groups
        outputs = self.filters // self.groups
        limit = (6 / (self.kernel_size * (inputs + outputs))) ** 0.5  # Glorot's, for one group
        self.kernel = self.add_weight(
            (self.groups, self.kernel_size * inputs, outputs),
            keras.initializers.RandomUniform(-limit, limit),
            constraint=keras.constraints.MaxNorm(self.max_norm, axis=1) if self.max_norm else None,
            name="kernel",
        )
        self.bias = self.add_weight((self.filters,), "zeros", name="bias") if self.use_bias else None

    def call(self, inputs: tf.Tensor) -> tf.Tensor:
        _, steps, maps = inputs.shape
        x = tf.transpose(tf.reshape(inputs, (-1, steps, self.groups, maps // self.groups)), (2, 0, 1, 3))
        if reach := (self.kernel_size - 1) * self.dilation:
            lead = reach if self.padding == "causal" else reach // 2
            x = tf.pad(x, [(0, 0), (0, 0), (lead, reach - lead), (0, 0)])
            x = tf.concat([x[:, :, tap : tap + steps] for tap in range(0, reach + 1, self.dilation)], -1)
        x = tf.matmul(tf.reshape(x, (self.groups, -1, self.kernel.shape[1])), self.kernel)
        x = tf.reshape(tf.transpose(x, (1, 0, 2)), (-1, steps, self.filters))
        return x if self.bias is None else x + self.bias

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return *input_shape[:-1], self.filters


@keras.saving.register_keras_serializable(package="eegrepro")
class GroupedLayerNorm(Block):
    """A `LayerNormalization` for each group of maps, at each step of (batch, steps, maps)."""

    arguments = ("groups",)

    def __init__(self, groups: int = 1, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.groups = groups

    def build(self, input_shape: tuple) -> None:
        self.gamma = self.add_weight(input_shape[-1:], "ones", name="gamma")
        self.beta = self.add_weight(input_shape[-1:], "zeros", name="beta")

    def call(self, inputs: tf.Tensor) -> tf.Tensor:
        x = tf.reshape(inputs, (-1, inputs.shape[-1] // self.groups))
        x -= tf.reduce_mean(x, -1, keepdims=True)
        x *= tf.math.rsqrt(tf.reduce_mean(tf.square(x), -1, keepdims=True) + 1e-5)
        return tf.reshape(x, (-1, *inputs.shape[1:])) * self.gamma + self.beta

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape


@keras.saving.register_keras_serializable(package="eegrepro")
class WindowsAsGroups(Block):
    """Overlapping windows, each one step later than the last, laid side by side as groups of maps.

    (batch, steps, maps) becomes (batch, steps - windows + 1, windows x maps). The grouped layers then give
    each window its own weights, in one product for all.
    """

    arguments = ("windows",)

    def __init__(self, windows: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.windows = windows

    def call(self, inputs: tf.Tensor) -> tf.Tensor:
        length = inputs.shape[1] - self.windows + 1
        return tf.concat([inputs[:, first : first + length] for first in range(self.windows)], axis=-1)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        batch, steps, maps = input_shape
        return batch, steps - self.windows + 1, self.windows * maps
