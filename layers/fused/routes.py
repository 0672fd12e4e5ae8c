"""For each kind of layer that a `FusedStack` takes: the arguments that it supports, and its fast route."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import tensorflow as tf
from keras import Layer, layers

from ..causal_bands import CausalBands
from ..grouped import GroupedConv1D
from ..kernels import batch_norm
from ..kernels.numpy_ops import blas_matmul, run, traced
from ..kernels.pooling import compiled_power
from ..kernels.summary import band_passed
from ..local_reparam_conv2d import LocalReparamConv2D
from ..local_reparam_dense import LocalReparamDense
from . import fourier_conv2d, time_conv, winograd_conv
from .parts import dropout_mask, finished, track
from .support import (
    ANY,
    CONVOLUTION,
    DROPOUT,
    LOCAL_REPARAM,
    Unsupported,
    activation_name,
    over_time,
    require,
    require_batch_norm,
    require_pooling_over_time,
)

_NO_FORM = "no fast form takes this kind of layer here"
_MAX_POOLS = (layers.MaxPooling1D, layers.MaxPooling2D)
_POOLS = (layers.AveragePooling1D, layers.AveragePooling2D, *_MAX_POOLS)
_LARGE_DENSE = 2**18  # weights; below this, the call into Python costs more than NumPy's BLAS saves
_MOST_MIXED = 32  # maps; the cost of `_mixed` grows with their square
_OVER_TIME = CONVOLUTION | {"kernel_size": over_time, "dilation_rate": over_time}
_OVER_TIME |= {"padding": ["valid", "same", "causal"]}


class Route(NamedTuple):
    """How to compute one layer or several. Each function takes the input, and then those layers."""

    train: Callable[..., tf.Tensor]
    predict: Callable[..., tf.Tensor] | None = None  # None leaves that to the layers; it calls no Python
    length: int = 1


def find_route(steps: Sequence[Layer], shape: tuple) -> Route:
    """For the first of `steps` and perhaps the next, on an input of `shape`. It may raise `Unsupported`."""
    if type(steps[0]) not in _FINDERS:
        raise Unsupported(_NO_FORM)
    if None in shape[1:]:
        raise Unsupported("its input has no fixed size")
    return _FINDERS[type(steps[0])](steps, shape)


def _convolution(steps: Sequence[Layer], shape: tuple) -> Route:
    layer = steps[0]
    if type(layer) is layers.Conv2D and not over_time(layer.kernel_size):
        require(layer, CONVOLUTION | {"padding": ["same"]})
        if not fourier_conv2d.pays(shape):
            raise Unsupported("TensorFlow is as fast on maps of this size")
        return Route(partial(fourier_conv2d.apply, product=blas_matmul), fourier_conv2d.apply)
    require(layer, _OVER_TIME)
    if type(layer) is layers.Conv1D and winograd_conv.pays(layer, shape):
        return Route(partial(winograd_conv.apply, product=blas_matmul), winograd_conv.apply)
    return Route(time_conv.ordinary)


def _depthwise(steps: Sequence[Layer], shape: tuple) -> Route:
    if steps[0].kernel_size == (shape[1], 1):
        require(steps[0], CONVOLUTION | {"padding": ["valid"], "depth_multiplier": ANY})
        if shape[3] > _MOST_MIXED:
            raise Unsupported("TensorFlow is as fast on so many maps")
        return Route(_mixed)
    require(steps[0], _OVER_TIME)
    return Route(time_conv.depthwise)


def _separable(steps: Sequence[Layer], shape: tuple) -> Route:
    require(steps[0], _OVER_TIME)
    return Route(time_conv.separable)


def _grouped(steps: Sequence[Layer], shape: tuple) -> Route:
    free = dict.fromkeys(("filters", "kernel_size", "groups", "dilation", "use_bias", "max_norm"), ANY)
    require(steps[0], free | {"padding": ["same", "causal"]})
    if shape[1] == 1:
        raise Unsupported("TensorFlow is as fast on a single step")
    return Route(time_conv.grouped)


def _batch_norm(steps: Sequence[Layer], shape: tuple) -> Route:
    """With an ELU, and then a pooling, if they follow."""
    norm, *rest = steps
    require_batch_norm(norm, len(shape))
    if len(shape) < 3:
        raise Unsupported("TensorFlow is as fast on a single step")
    form = batch_norm.Form(norm.epsilon, activates=False, pool=1, takes_max=False)
    if rest and activation_name(rest[0]) == "elu":
        form = form._replace(activates=True)
        rest = rest[1:]
    if rest and _pools_in_blocks(rest[0]):
        form = form._replace(pool=rest[0].pool_size[-1], takes_max=type(rest[0]) in _MAX_POOLS)
        rest = rest[1:]
    return Route(partial(_normalized, form), length=len(steps) - len(rest))


def _dropout(steps: Sequence[Layer], shape: tuple) -> Route:
    require(steps[0], DROPOUT)
    if len(shape) < 3:
        raise Unsupported("TensorFlow is as fast on a single step")
    return Route(_dropped)


def _activation(steps: Sequence[Layer], shape: tuple) -> Route:
    """Only IFNet's: GELU, a square, and an average pooling."""
    power = len(steps) >= 3 and _pools_in_blocks(steps[2]) and type(steps[2]) not in _MAX_POOLS
    if not power or list(map(activation_name, steps[:2])) != ["gelu", "square"]:
        raise Unsupported(_NO_FORM)
    return Route(_pooled_power, length=3)


def _causal_bands(steps: Sequence[Layer], shape: tuple) -> Route:
    require(steps[0], {"bands": ANY, "sfreq": ANY})
    return Route(_band_passed)


def _dense(steps: Sequence[Layer], shape: tuple) -> Route:
    layer = steps[0]
    require(layer, {"units": ANY, "activation": ANY, "use_bias": ANY, "quantization_config": [None]})
    if len(shape) > 2 or math.prod(layer.kernel.shape) < _LARGE_DENSE:
        raise Unsupported("TensorFlow is as fast at this size")
    return Route(lambda x, layer: finished(blas_matmul(x, layer.kernel), layer))


def _local_reparam(steps: Sequence[Layer], shape: tuple) -> Route:
    shapes = ("units", "filters", "kernel_size", "strides", "padding", "activation", "use_bias")
    require(steps[0], LOCAL_REPARAM | dict.fromkeys(shapes, ANY))
    return Route(
        lambda x, layer: layer.respond(x, training=True, fast=True),
        lambda x, layer: layer.respond(x, training=False, fast=True),
    )


# By exact type, since a subclass may compute anything.
_FINDERS: dict[type, Callable[[Sequence[Layer], tuple], Route]] = {
    layers.Conv1D: _convolution,
    layers.Conv2D: _convolution,
    layers.DepthwiseConv1D: _depthwise,
    layers.DepthwiseConv2D: _depthwise,
    layers.SeparableConv1D: _separable,
    layers.SeparableConv2D: _separable,
    layers.BatchNormalization: _batch_norm,
    layers.Dropout: _dropout,
    layers.Dense: _dense,
    layers.Activation: _activation,
    CausalBands: _causal_bands,
    GroupedConv1D: _grouped,
    LocalReparamConv2D: _local_reparam,
    LocalReparamDense: _local_reparam,
}


def _pools_in_blocks(layer: Layer) -> bool:
    if type(layer) not in _POOLS:
        return False
    try:
        require_pooling_over_time(layer, may_overlap=False)
    except Unsupported:
        return False
    return True


def _normalized(form: batch_norm.Form, x: tf.Tensor, norm: Layer, *_: Layer) -> tf.Tensor:
    *outer, steps, maps = x.shape
    rows = tf.reshape(x, (-1, steps, maps))
    pooled, statistics = batch_norm.compiled_norm(form)(rows, norm.gamma.value, norm.beta.value)
    track(norm, *tf.unstack(tf.reshape(statistics, (2, maps))))
    return tf.reshape(pooled, (-1, *outer[1:], steps // form.pool, maps))


def _mixed(x: tf.Tensor, layer: Layer) -> tf.Tensor:
    """Each map's own mixtures of the electrodes, as one product with a matrix that is mostly zeros."""
    _, channels, steps, maps = x.shape
    matrix = tf.reshape(layer.kernel * np.eye(maps, dtype=np.float32)[..., None], (channels * maps, -1))
    x = blas_matmul(tf.reshape(tf.transpose(x, (0, 2, 1, 3)), (-1, channels * maps)), matrix)
    return finished(tf.reshape(x, (-1, 1, steps, matrix.shape[1])), layer)


def _dropped(x: tf.Tensor, dropout: Layer) -> tf.Tensor:
    if not dropout.rate:
        return x
    return x * tf.ensure_shape(dropout_mask(dropout, tf.shape(x)), x.shape)


def _pooled_power(x: tf.Tensor, _gelu: Layer, _square: Layer, pooling: Layer) -> tf.Tensor:
    *outer, steps, maps = x.shape
    pool = pooling.pool_size[-1]
    power = compiled_power(pool)(tf.reshape(x, (-1, steps, maps)))
    return tf.reshape(power, (-1, *outer[1:], steps // pool, maps))


def _band_passed(trials: tf.Tensor, layer: CausalBands) -> list[tf.Tensor]:
    filters = [_recursive_filter(tuple(map(tuple, sections))) for sections in layer.filters()]
    shapes = layer.compute_output_shape(trials.shape)
    return [tf.ensure_shape(one(trials), shape) for one, shape in zip(filters, shapes, strict=True)]


@cache
def _recursive_filter(sections: tuple) -> Callable:
    def forwards(trials: tf.Tensor) -> tf.Tensor:
        return run(partial(band_passed, np.array(sections)), [trials], 1)[0]

    def backwards(upstream: tf.Tensor) -> tf.Tensor:
        """The gradient is the same filter, run from the end."""
        turned = forwards(tf.transpose(tf.reverse(upstream, [1]), (0, 2, 1)))
        return tf.transpose(tf.reverse(turned, [1]), (0, 2, 1))

    return traced(lambda trials: (forwards(trials), backwards), 1)
