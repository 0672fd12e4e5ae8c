"""Convolutions along the steps of (..., steps, maps), for training. Each takes the maps and the layer."""

import numpy as np
import tensorflow as tf
from keras import Layer

from ..kernels.conv_factors import valid_factors
from ..kernels.convolution import Form, compiled_convolution
from ..kernels.numpy_ops import blas_matmul
from .parts import finished

# From so many taps and maps on, the Fourier basis pays.
_LONG = 8
_WIDE = 24


def ordinary(x: tf.Tensor, layer: Layer) -> tf.Tensor:
    return finished(_convolved(x, _in_one_group(layer.kernel), _form(layer)), layer)


def depthwise(x: tf.Tensor, layer: Layer) -> tf.Tensor:
    return finished(_each_by_itself(x, layer.kernel, layer), layer)


def separable(x: tf.Tensor, layer: Layer) -> tf.Tensor:
    x = _each_by_itself(x, layer.depthwise_kernel, layer)
    maps = x.shape[-1]
    mixed = tf.matmul(tf.reshape(x, (-1, maps)), tf.reshape(layer.pointwise_kernel, (maps, -1)))
    return finished(tf.reshape(mixed, (-1, *x.shape[1:-1], layer.filters)), layer)


def grouped(x: tf.Tensor, layer: Layer) -> tf.Tensor:
    weights = tf.transpose(layer.kernel, (1, 0, 2))
    weights = tf.reshape(weights, (layer.kernel_size, -1, *weights.shape[1:]))
    form = Form(layer.kernel_size, layer.dilation, _margins(layer.kernel_size, layer.dilation, layer), False)
    return finished(_convolved(x, weights, form), layer)


def _form(layer: Layer) -> Form:
    taps = layer.kernel_size[-1]
    dilation = layer.dilation_rate[-1]
    return Form(taps, dilation, _margins(taps, dilation, layer), depthwise=False)


def _margins(taps: int, dilation: int, layer: Layer) -> tuple[int, int]:
    reach = (taps - 1) * dilation
    return {"valid": (0, 0), "causal": (reach, 0), "same": (reach // 2, reach - reach // 2)}[layer.padding]


def _in_one_group(kernel: tf.Tensor) -> tf.Tensor:
    *_, inputs, filters = kernel.shape
    return tf.reshape(kernel, (-1, inputs, 1, filters))


def _each_by_itself(x: tf.Tensor, kernel: tf.Tensor, layer: Layer) -> tf.Tensor:
    return _convolved(x, tf.reshape(kernel, (-1, 1, 1, x.shape[-1])), _form(layer)._replace(depthwise=True))


def _convolved(x: tf.Tensor, weights: tf.Tensor, form: Form) -> tf.Tensor:
    """`weights` is (taps, inputs of a group, groups, filters of a group)."""
    taps, inputs, groups, filters = weights.shape
    *outer, steps, maps = x.shape
    count = steps + sum(form.margins) - (taps - 1) * form.dilation
    x = tf.reshape(x, (-1, steps, maps))
    if taps >= _LONG and min(inputs, filters) >= _WIDE and groups == form.dilation == 1:
        x = _by_frequencies(tf.pad(x, [(0, 0), form.margins, (0, 0)]), weights, count)
    else:
        x = compiled_convolution(form)(x, weights)
    return tf.reshape(x, (-1, *outer[1:], count, groups * filters))


def _by_frequencies(x: tf.Tensor, weights: tf.Tensor, count: int) -> tf.Tensor:
    """In the Fourier basis of short stretches, the maps are mixed with under half the multiplications."""
    taps, inputs, _, filters = weights.shape
    stretches = max(1, round(count / (1.5 * taps)))
    outputs = -(-count // stretches)
    from_signal, from_kernel, to_output = valid_factors(outputs + taps - 1, taps)

    def along_first_axis(matrix: np.ndarray, x: tf.Tensor, *shape: int) -> tf.Tensor:
        return tf.reshape(blas_matmul(matrix, tf.reshape(x, (matrix.shape[1], -1))), (len(matrix), *shape))

    places = np.add.outer(np.arange(outputs + taps - 1), outputs * np.arange(stretches))
    x = tf.gather(tf.transpose(x, (1, 0, 2)), places.clip(max=x.shape[1] - 1))
    x = blas_matmul(
        along_first_axis(from_signal, x, -1, inputs), along_first_axis(from_kernel, weights, inputs, filters)
    )
    x = tf.transpose(along_first_axis(to_output.T, x, stretches, -1, filters), (2, 1, 0, 3))
    return tf.split(tf.reshape(x, (-1, stretches * outputs, filters)), [count, -1], axis=1)[0]
