"""Convolution, batch norm, ELU, dropout and max pooling as one layer, which trains faster on a CPU."""

from collections.abc import Sequence
from typing import Any

import keras
import tensorflow as tf

from ..block import Block, build_in_turn, in_turn
from ..kernels.conv_block import Plan, compiled_block, sampler
from ..kernels.memory import POOL
from ..kernels.numpy_ops import blas_matmul, on_cpu
from ..local_reparam import FLOOR, LocalReparam
from . import fourier_conv2d
from .fourier_conv2d import convolve
from .parts import track


@keras.saving.register_keras_serializable("eegrepro")
class FusedConvBlock(Block):
    """Its `steps` in turn: a 2-D convolution, `BatchNormalization`, `ELU`, `Dropout`, maybe `MaxPooling2D`.

    Drawing random numbers and passing over the maps, some forty times, costs TensorFlow more than a small
    convolution does, so training on a CPU goes through compiled kernels. All of the block's noise comes from
    the dropout's seed. `fusing.forms.conv_block` says which arguments the layers may have.
    """

    arguments = ("steps",)

    def __init__(self, steps: Sequence[keras.layers.Layer], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.steps = list(steps)
        self.seed_generator = keras.random.SeedGenerator(self.steps[3].seed)
        POOL.keep_for(self)

    def build(self, input_shape: tuple) -> None:
        build_in_turn(self.steps, input_shape)

    def call(self, inputs: Any, training: bool = False) -> Any:
        convolution, norm, *_ = self.steps
        if training and norm.trainable and on_cpu():
            return self._train(inputs)
        if isinstance(convolution, LocalReparam):
            maps = convolution.respond(inputs, training=training, fast=True)
        else:
            maps = fourier_conv2d.apply(inputs, convolution)
        return in_turn(self.steps[1:], maps)

    def plainly(self, inputs: Any) -> Any:
        return in_turn(self.steps, inputs)

    def _train(self, inputs: Any) -> Any:
        convolution, norm, _, dropout, *pooling = self.steps
        seed = tf.cast(self.seed_generator.next(), tf.int64)
        maps = convolve(inputs, convolution.kernel, convolution.strides, convolution.padding, blas_matmul)
        if isinstance(convolution, LocalReparam):
            maps = sampler(FLOOR)(maps, convolution.output_variance(inputs, blas_matmul), seed)
            if convolution.kl_weight:
                self.add_loss(convolution.kl_weight * convolution.kl())
        plan = Plan(tuple(pooling[0].pool_size) if pooling else (1, 1), dropout.rate, norm.epsilon)
        weights = map(tf.convert_to_tensor, (convolution.bias, norm.gamma, norm.beta))
        outputs, statistics = compiled_block(plan)(maps, *weights, seed)
        track(norm, *tf.unstack(tf.ensure_shape(statistics, (2, convolution.filters))))
        return tf.ensure_shape(outputs, self.compute_output_shape(inputs.shape))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return build_in_turn(self.steps, input_shape)
