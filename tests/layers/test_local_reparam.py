import keras
import numpy as np
import pytest
import tensorflow as tf

from eegrepro.layers import LocalReparamConv2D, LocalReparamDense

pytestmark = pytest.mark.trains

DRAWS = 20_000
KINDS = {
    "dense": (lambda **options: LocalReparamDense(3, **options), (5,)),
    "convolution": (lambda **options: LocalReparamConv2D(2, 3, padding="same", **options), (3, 4, 2)),
}


def built(kind, **options):
    make, shape = KINDS[kind]
    keras.utils.set_random_seed(0)
    layer = make(**{"log_alpha": -1.0, "seed": 1} | options)
    layer.build((None, *shape))
    return layer, np.random.default_rng(0).normal(size=(1, *shape)).astype(np.float32)


def deviations(layer):
    variances = np.exp(layer.log_variance.numpy())
    return np.sqrt(variances * (layer.kernel.numpy() ** 2 if layer.variance == "scaled" else 1))


@pytest.mark.parametrize("variance", ["scaled", "free"])
@pytest.mark.parametrize("kind", KINDS)
def test_outputs_have_the_mean_and_variance_that_sampling_the_weights_gives(kind, variance):
    layer, x = built(kind, variance=variance)
    ours = layer(np.repeat(x, DRAWS, axis=0), training=True).numpy()
    noise = np.random.default_rng(1).normal(size=(DRAWS, *layer.kernel.shape))
    kernels = layer.kernel.numpy() + deviations(layer) * noise
    if kind == "dense":
        sampled = x[0] @ kernels
    else:
        padded = np.pad(x[0], [(1, 1), (1, 1), (0, 0)])
        patches = np.lib.stride_tricks.sliding_window_view(padded, (3, 3), (0, 1))
        sampled = np.einsum("hwcij,nijcf->nhwf", patches, kernels)
    np.testing.assert_allclose(ours.mean(0), sampled.mean(0), atol=0.05 * sampled.std(0).max())
    np.testing.assert_allclose(ours.var(0), sampled.var(0), rtol=0.08)
    np.testing.assert_allclose(layer(x)[0], sampled.mean(0), atol=0.05 * sampled.std(0).max())


def test_the_gradient_varies_less_than_with_one_weight_sample_a_batch():
    layer, _ = built("dense", variance="free", log_alpha=0.0)
    rng = np.random.default_rng(0)
    x, targets = (rng.normal(size=(64, size)).astype(np.float32) for size in (5, 3))

    def shared_sample():
        return x @ (layer.kernel + tf.exp(layer.log_variance / 2) * tf.random.normal(layer.kernel.shape))

    def variance(forward):
        @tf.function(autograph=False)
        def gradient():
            with tf.GradientTape() as tape:
                loss = tf.reduce_mean((forward() - targets) ** 2)
            return tape.gradient(loss, layer.kernel)

        return np.var([gradient() for _ in range(200)], axis=0).mean()

    assert variance(lambda: layer(x, training=True)) < variance(shared_sample) / 4


@pytest.mark.parametrize("variance", ["scaled", "free"])
@pytest.mark.parametrize("kind", KINDS)
def test_gradients_are_finite_on_all_zero_input(kind, variance):
    layer, x = built(kind, variance=variance, kl_weight=0.1)
    zeros = tf.Variable(np.zeros_like(x))
    with tf.GradientTape() as tape:
        loss = tf.reduce_sum(layer(zeros, training=True)) + sum(layer.losses)
    assert all(np.isfinite(one).all() for one in tape.gradient(loss, [zeros, *layer.trainable_weights]))


def test_the_seed_fixes_the_noise():
    first, again, other = (
        layer(x, training=True) for layer, x in (built("dense", seed=s) for s in (1, 1, 2))
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_kl_terms_match_their_definitions():
    draws = np.random.default_rng(0).normal(size=400_000)
    free, _ = built("dense", variance="free")
    weights = free.kernel.numpy()[..., None] + deviations(free)[..., None] * draws
    log_ratio = (weights**2 - draws**2) / 2 - np.log(deviations(free))[..., None]
    assert float(free.kl()) == pytest.approx(log_ratio.mean(-1).sum(), rel=0.01)

    # Under the log-uniform prior, a weight's term is E log|1 + √α ξ| - log √α, up to a constant.
    alphas = np.exp([-4.0, 0.0, 2.0])
    exact = [np.log(abs(1 + np.sqrt(alpha) * draws)).mean() - np.log(alpha) / 2 for alpha in alphas]
    ours = [float(built("dense", log_alpha=np.log(alpha))[0].kl()) / 15 for alpha in alphas]
    np.testing.assert_allclose(np.diff(ours), np.diff(exact), atol=0.03)
