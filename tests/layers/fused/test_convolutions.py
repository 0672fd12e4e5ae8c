from concurrent.futures import ThreadPoolExecutor

import keras
import numpy as np
import pytest
import tensorflow as tf
from hypothesis import example, given
from hypothesis import strategies as st
from keras import layers

from eegrepro.layers import LocalReparamConv2D
from eegrepro.layers.fused import winograd_conv
from eegrepro.layers.fused.conv_block import FusedConvBlock
from eegrepro.layers.fused.fourier_conv2d import convolve
from eegrepro.layers.fused.stack import FusedStack
from eegrepro.layers.kernels.numpy_ops import blas_matmul

pytestmark = pytest.mark.trains


@given(st.lists(st.integers(1, 7), min_size=4, max_size=4), st.sampled_from([1, 16]))
@example([32, 20, 5, 5], 16)
@example([4, 2, 5, 5], 32)
def test_the_fourier_convolution_and_its_gradients_equal_the_stock_ones(sizes, channels):
    rng = np.random.default_rng(0)
    shapes = (2, *sizes[:2], channels), (*sizes[2:], channels, 3), (2, *sizes[:2], 3)
    maps, kernel, upstream = (tf.constant(rng.normal(size=shape), tf.float32) for shape in shapes)

    def outcome(convolution, *product):
        with tf.GradientTape() as tape:
            tape.watch([maps, kernel])
            outputs = convolution(maps, kernel, (1, 1), "same", *product)
        return outputs, *tape.gradient(outputs, [maps, kernel], upstream)

    for product in (keras.ops.matmul, blas_matmul):
        for ours, stock in zip(outcome(convolve, product), outcome(keras.ops.conv), strict=True):
            np.testing.assert_allclose(ours, stock, atol=2e-4)


@pytest.mark.parametrize(("length", "taps"), [(32, 3), (15, 5), (8, 7), (9, 4)])
def test_the_winograd_convolution_equals_the_stock_one(length, taps):
    x = np.random.default_rng(0).normal(size=(2, length, 128)).astype(np.float32)
    stock = layers.Conv1D(128, taps, padding="same")
    stock.build(x.shape)
    assert winograd_conv.pays(stock, x.shape)
    for training in (False, True):
        np.testing.assert_allclose(FusedStack([stock])(x, training=training), stock(x), atol=1e-3)


@pytest.mark.parametrize("variance", ["scaled", "free"])
def test_the_compiled_block_draws_the_noise_and_dropout_that_its_layers_would(variance):
    keras.utils.set_random_seed(0)
    steps = [
        LocalReparamConv2D(4, 3, padding="same", log_alpha=0.0, variance=variance),
        layers.BatchNormalization(),
        layers.ELU(),
        layers.Dropout(0.25),
        layers.MaxPooling2D(2),
    ]
    block, x = FusedConvBlock(steps), np.random.default_rng(0).normal(size=(1, 4, 4, 2)).astype(np.float32)
    plain = copies = np.repeat(x, 20_000, axis=0)
    ours = block(copies, training=True).numpy()
    for layer in steps:
        plain = layer(plain, training=True)
    np.testing.assert_allclose(ours.mean(0), np.mean(plain, 0), atol=0.05)
    np.testing.assert_allclose(ours.std(0), np.std(plain, 0), atol=0.05)


def test_threads_that_train_at_once_get_what_they_would_alone():
    def gradients(seed):
        rng = np.random.default_rng(seed)
        maps, kernel = (tf.constant(rng.normal(size=s), tf.float32) for s in ((16, 8, 5, 32), (3, 3, 32, 32)))
        with tf.GradientTape() as tape:
            tape.watch([maps, kernel])
            loss = convolve(maps, kernel, (1, 1), "same", blas_matmul) ** 2
        return np.concatenate([np.ravel(one) for one in tape.gradient(loss, [maps, kernel])])

    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(gradients, range(40)))
    np.testing.assert_array_equal(together, list(map(gradients, range(40))))
