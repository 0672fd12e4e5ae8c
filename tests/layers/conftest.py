import numpy as np
import pytest
import tensorflow as tf


@pytest.fixture(scope="session")
def assert_same():
    """Holds a fused model to its plain one: outputs, gradients and averages, in training and outside."""

    def outcome(model, weights, x, training):
        with tf.GradientTape() as tape:
            outputs = tf.cast(model(x, training=training), tf.float32)
            loss = tf.reduce_sum(outputs * np.random.default_rng(2).normal(size=outputs.shape))
            loss += sum(tf.cast(one, tf.float32) for one in model.losses)
        return outputs.numpy(), tape.gradient(loss, weights)

    def check(fast, plain, tolerance=1e-3):
        assert set(map(id, fast.weights)) == set(map(id, plain.weights))
        rng = np.random.default_rng(0)
        for weight in plain.weights:
            if weight.name in ("gamma", "beta", "bias", "moving_mean"):  # some gammas turn negative
                weight.assign(weight + rng.normal(0, 0.6, weight.shape))
            elif weight.name == "moving_variance":
                weight.assign(rng.uniform(0.5, 2, weight.shape))
        noise = rng.normal(size=(5, *(size or 40 for size in plain.input_shape[1:])))
        x = (noise + 0.1 * noise.cumsum(2) + 0.5).astype(np.float32)
        before = [one.numpy() for one in plain.variables]  # with the state of the dropouts' seeds
        for training in (True, False):
            sides = []
            for model in (fast, plain):
                for variable, value in zip(plain.variables, before, strict=True):
                    variable.assign(value)
                sides.append((*outcome(model, plain.trainable_weights, x, training), plain.get_weights()))
            (outputs, gradients, weights), (wanted, wanted_gradients, wanted_weights) = sides
            np.testing.assert_allclose(outputs, wanted, atol=tolerance / 5 * np.abs(wanted).max() + 1e-6)
            # A bias before a batch norm has a gradient of zero, so its own size is no yardstick.
            floor = tolerance / 10 * max((np.abs(one).max() for one in wanted_gradients), default=0)
            for ours, theirs in zip(gradients, wanted_gradients, strict=True):
                np.testing.assert_allclose(ours, theirs, atol=tolerance * np.abs(theirs).max() + floor)
            for ours, theirs in zip(weights, wanted_weights, strict=True):
                np.testing.assert_allclose(ours, theirs, rtol=tolerance / 10, atol=tolerance / 100)

    return check
