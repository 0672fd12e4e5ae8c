"""Convolution, batch norm, ELU, dropout and max pooling as one layer, which trains faster on a CPU."""

import weakref
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import keras
import tensorflow as tf

from ..kernels.memory import POOL
from ..kernels.numpy_ops import blas_matmul
from ..local_reparam import LocalReparam
from .fourier_conv2d import convolve


def conv_block(x: Any, steps: Sequence[keras.layers.Layer], *, fused: bool) -> Any:
    """Apply `steps`, as one `FusedConvBlock` or one by one."""
    for layer in [FusedConvBlock(steps)] if fused else steps:
        x = layer(x)
    return x


@keras.saving.register_keras_serializable("eegrepro")
class FusedConvBlock(keras.layers.Layer):
    """Its `steps` in turn: a 2-D convolution, `BatchNormalization`, `ELU`, `Dropout`, maybe `MaxPooling2D`.

    The convolution has a bias and no activation, and the others Keras's default arguments but for momentum,
    epsilon, rate and pool size. Drawing random numbers and passing over the maps, some forty times, costs
    TensorFlow more than a small convolution does, so training on a CPU goes through compiled kernels.
    """

    def __init__(self, steps: Sequence[keras.layers.Layer], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.steps = list(steps)
        self.seed_generator = keras.random.SeedGenerator()
        weakref.finalize(self, POOL.release)

    def build(self, input_shape: tuple) -> None:
        for layer in self.steps:
            if not layer.built:  # a loaded one is
                layer.build(input_shape)
            input_shape = layer.compute_output_shape(input_shape)

    def call(self, inputs: Any, training: bool = False) -> Any:
        plain = self.compute_dtype == "float32" and self.steps[1].trainable
        if training and plain and not tf.config.get_visible_devices("GPU"):
            return self._train(inputs)
        for layer in self.steps:
            inputs = layer(inputs)
        return inputs

    def _train(self, inputs: Any) -> Any:
        convolution, norm, _, dropout, *pooling = self.steps
        seed = tf.cast(self.seed_generator.next(), tf.int64)
        maps = convolve(inputs, convolution.kernel, convolution.strides, convolution.padding, blas_matmul)
        if isinstance(convolution, LocalReparam):
            maps = _sampler()(maps, convolution.output_variance(inputs, blas_matmul), seed)
            if convolution.kl_weight:
                self.add_loss(convolution.kl_weight * convolution.kl())
        tail = _tail(tuple(pooling[0].pool_size) if pooling else (1, 1), dropout.rate, norm.epsilon)
        outputs, statistics = tail(
            maps, *map(tf.convert_to_tensor, (convolution.bias, norm.gamma, norm.beta)), seed
        )
        statistics = tf.ensure_shape(statistics, (2, convolution.filters))
        for average, value in zip(
            (norm.moving_mean, norm.moving_variance), tf.unstack(statistics), strict=True
        ):
            average.assign(average * norm.momentum + value * (1 - norm.momentum))
        return tf.ensure_shape(outputs, self.compute_output_shape(inputs.shape))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        for layer in self.steps:
            input_shape = layer.compute_output_shape(tuple(input_shape))
        return input_shape

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"steps": [keras.layers.serialize(layer) for layer in self.steps]}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "FusedConvBlock":
        return cls(**config | {"steps": [keras.layers.deserialize(layer) for layer in config["steps"]]})


@cache  # TensorFlow never frees a traced custom gradient, so all blocks share these
def _sampler() -> Callable:
    from ..kernels import conv_block as kernels

    @tf.custom_gradient
    def sample(*inputs: tf.Tensor) -> tuple:
        maps, slopes = tf.numpy_function(kernels.sample, inputs, [tf.float32] * 2, stateful=False)
        return maps, lambda upstream: [upstream, upstream * slopes, None]

    return _traced(sample, 2)


@cache
def _tail(pool: tuple[int, int], rate: float, epsilon: float) -> Callable:
    from ..kernels import conv_block as kernels

    plan = kernels.Plan(pool, rate, epsilon)
    forward, backward = partial(kernels.forward, plan), partial(kernels.backward, plan)

    @tf.custom_gradient
    def tail(maps: tf.Tensor, bias: tf.Tensor, gamma: tf.Tensor, beta: tf.Tensor, seed: tf.Tensor) -> tuple:
        kinds = [tf.float32, tf.float32, tf.float32, tf.uint8]
        pooled, statistics, *winners = tf.numpy_function(
            forward, [maps, gamma, beta, seed], kinds, stateful=False
        )

        def gradient(upstream: tf.Tensor, _: tf.Tensor) -> list:
            arguments = [upstream, maps, gamma, statistics, *winners]
            d_maps, d_gamma, d_beta = tf.numpy_function(backward, arguments, kinds[:3], stateful=False)
            return [d_maps, tf.zeros_like(bias), d_gamma, d_beta, None]

        # Batch norm takes the bias away again: only the running mean feels it.
        return (pooled, statistics + tf.stack([bias, tf.zeros_like(bias)])), gradient

    return _traced(tail, 4)


def _traced(function: Callable, n_floats: int) -> Callable:
    """For float tensors of any shape, and then a seed."""
    signature = [*[tf.TensorSpec(None)] * n_floats, tf.TensorSpec([2], tf.int64)]
    return tf.function(lambda *inputs: function(*inputs), input_signature=signature, autograph=False)
