import numpy as np
import pytest
import tensorflow as tf
from keras import layers

from eegrepro.layers import Mish
from eegrepro.layers.fused.filterwise_front_end import FilterwiseFrontEnd

pytestmark = pytest.mark.trains


def outcome(layer, call, x, weights):
    """The output, the gradients of a fixed random loss, and the weights afterwards."""
    layer.set_weights(weights)
    with tf.GradientTape() as tape:
        output = call(x)
        loss = tf.reduce_sum(output * np.random.default_rng(1).normal(size=output.shape).astype(np.float32))
    return [output, *tape.gradient(loss, layer.trainable_variables), *layer.get_weights()]


def assert_alike(ours, theirs):
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(one, other, atol=2e-4 * np.abs(other).max() + 2e-7)


@pytest.mark.parametrize("training", [True, False])
@pytest.mark.parametrize(
    ("activation", "channels", "samples", "filters", "length", "depth", "size"),
    [
        ("mish", 5, 64, 16, 32, 2, 1),
        ("mish", 1, 13, 1, 1, 1, 1),
        ("mish", 3, 21, 3, 9, 2, 100),  # far into both tails
        ("swish", 4, 37, 19, 11, 3, 1),
        ("swish", 3, 21, 3, 9, 2, 100),
        ("relu", 2, 10, 5, 25, 2, 1),  # a filter longer than the trial
        ("elu", 3, 30, 9, 6, 1, 1),
        ("tanh", 3, 30, 4, 6, 2, 1),  # no kernel for it
    ],
)
def test_the_front_end_equals_its_layers(
    activation, channels, samples, filters, length, depth, size, training
):
    block = temporal, norm, activate, spatial = [
        layers.Conv2D(filters, (1, length), padding="same", use_bias=False),
        layers.BatchNormalization(momentum=0.5),
        Mish() if activation == "mish" else layers.Activation(activation),
        layers.DepthwiseConv2D((channels, 1), depth_multiplier=depth, use_bias=False),
    ]
    front = FilterwiseFrontEnd(block)
    front.build((None, channels, samples))
    rng = np.random.default_rng(0)
    x = rng.normal(0.5, size, (3, channels, samples)).astype(np.float32)
    weights = [rng.normal(size=one.shape) for one in front.get_weights()]
    weights[4] = rng.uniform(1, 9, filters)  # the moving variance

    def plain(x):
        return spatial(activate(norm(temporal(x[..., None]), training=training)))[:, 0]

    assert_alike(
        outcome(front, lambda x: front(x, training=training), x, weights), outcome(front, plain, x, weights)
    )
