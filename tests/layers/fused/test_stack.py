"""Each kind of step that a stack compiles, against the Keras layer for which it stands."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st
from keras import layers

from eegrepro.layers.activations import square
from eegrepro.layers.causal_bands import CausalBands
from eegrepro.layers.fused.stack import FusedStack
from eegrepro.layers.grouped import GroupedConv1D

pytestmark = pytest.mark.trains


def assert_trains_as_its_steps(steps, shape, offset=0.0):
    rng, fused = np.random.default_rng(0), FusedStack(steps)
    x = tf.constant(offset + rng.normal(size=shape), tf.float32)
    fused.build(shape)
    for weight in fused.trainable_weights:
        weight.assign(rng.normal(size=weight.shape))
    upstream, before = rng.normal(size=fused.compute_output_shape(shape)), fused.get_weights()

    def outcome(apply):
        fused.set_weights(before)
        with tf.GradientTape() as tape:
            tape.watch(x)
            outputs = apply(x)
            loss = tf.reduce_sum(outputs * upstream)
        return [outputs, *tape.gradient(loss, [x, *fused.trainable_weights]), *fused.get_weights()]

    plain = keras.Sequential(steps)
    found, expected = (outcome(lambda x, one=one: one(x, training=True)) for one in (fused, plain))
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=2e-4 * max(np.abs(theirs).max(), 1))


@given(
    kind=st.sampled_from(["dense", "depthwise", "separable", "grouped"]),
    taps=st.integers(1, 11),
    maps=st.sampled_from([1, 3, 8, 25]),
    filters=st.sampled_from([1, 6, 16, 26]),
    steps=st.integers(21, 60),
    padding=st.sampled_from(["same", "valid"]),
)
def test_convolutions(kind, taps, maps, filters, steps, padding):
    layer = {
        "dense": lambda: layers.Conv1D(filters, taps, padding=padding, activation="relu"),
        "depthwise": lambda: layers.DepthwiseConv1D(taps, padding=padding),
        "separable": lambda: layers.SeparableConv1D(filters, taps, padding=padding),
        "grouped": lambda: GroupedConv1D(3 * filters, taps, groups=3, dilation=2, padding="causal"),
    }[kind]()
    assert_trains_as_its_steps([layer], (5, steps, maps * (3 if kind == "grouped" else 1)))


@pytest.mark.parametrize(("steps", "padding"), [(10, "valid"), (163, "valid"), (47, "same")])
def test_a_long_wide_convolution_in_the_fourier_basis(steps, padding):
    assert_trains_as_its_steps([layers.Conv2D(30, (1, 10), padding=padding)], (3, 2, steps, 25))


@given(channels=st.integers(1, 9), maps=st.integers(1, 9), multiplier=st.integers(1, 3))
def test_mixing_the_electrodes(channels, maps, multiplier):
    layer = layers.DepthwiseConv2D((channels, 1), depth_multiplier=multiplier)
    assert_trains_as_its_steps([layer], (3, channels, 11, maps))


@given(
    activates=st.booleans(),
    pooling=st.sampled_from([None, layers.AveragePooling1D, layers.MaxPooling1D]),
    pool=st.integers(1, 7),
    maps=st.integers(1, 20),
    steps=st.integers(7, 30),
)
def test_batch_norm_with_what_follows_it(activates, pooling, pool, maps, steps):
    following = [layers.Activation("elu")] * activates + ([pooling(pool)] if pooling else [])
    assert_trains_as_its_steps([layers.BatchNormalization(momentum=0.5), *following], (4, steps, maps), 3.0)


@pytest.mark.parametrize(("maps", "steps"), [(3, 23), (32, 20)])
def test_the_power_of_a_gelu(maps, steps):
    power = [layers.Activation("gelu"), layers.Activation(square), layers.AveragePooling1D(5)]
    assert_trains_as_its_steps(power, (3, steps, maps))


def test_causal_bands_and_their_gradient():
    bands = CausalBands([(4, 16), (16, 40)], 250)
    x = tf.random.stateless_normal((2, 19, 300), (0, 0))
    upstream = tf.random.stateless_normal((2, 2, 300, 19), (0, 1))
    sides = []
    for layer in (FusedStack([bands]), bands):
        with tf.GradientTape() as tape:
            tape.watch(x)
            outputs = tf.stack(layer(x, training=True))
        sides.append((outputs, tape.gradient(outputs, x, upstream)))
    for ours, theirs in zip(*sides, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_dropout_keeps_the_mean_draws_anew_and_follows_its_seed():
    x = np.ones((50, 40, 30), np.float32)
    first, twin = (FusedStack([layers.Dropout(0.3, seed=1)]) for _ in range(2))
    mask, later = (first(x, training=True).numpy() for _ in range(2))
    np.testing.assert_allclose(np.unique(mask), [0, 1 / 0.7], rtol=1e-6)
    assert mask.mean() == pytest.approx(1, abs=0.01)
    assert abs(np.corrcoef(mask.ravel(), later.ravel())[0, 1]) < 0.02
    np.testing.assert_array_equal(twin(x, training=True), mask)
    np.testing.assert_array_equal(first(x), x)
