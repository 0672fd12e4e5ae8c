import keras
import numpy as np
import pytest

from eegrepro.layers.adabelief import AdaBelief
from eegrepro.layers.fused.adamw import FusedAdamW

pytestmark = pytest.mark.trains

GRADIENTS = np.random.default_rng(0).normal(size=(12, 5)).astype(np.float32)


def descend(optimizer):
    weights = keras.Variable(np.ones(5, np.float32))
    for gradient in GRADIENTS:
        optimizer.apply([keras.ops.convert_to_tensor(gradient)], [weights])
    return weights.numpy()


def adabelief_by_formula(rectify=True, amsgrad=False, weight_decay=0.0, total_steps=0, min_lr=0.0):
    weights, mean, variance, peak, limit = np.ones(5), 0, 0, 0, 2 / (1 - 0.99) - 1
    for step, gradient in enumerate(GRADIENTS.astype(float), 1):
        mean = 0.9 * mean + 0.1 * gradient
        variance = 0.99 * variance + 0.01 * (gradient - mean) ** 2 + 1e-14
        peak = np.maximum(peak, variance) if amsgrad else variance
        change = momentum = mean / (1 - 0.9**step)
        length = limit - 2 * step * 0.99**step / (1 - 0.99**step)
        if not rectify or length >= 5:
            change = momentum / (np.sqrt(peak / (1 - 0.99**step)) + 1e-14)
        if rectify and length >= 5:
            change *= np.sqrt((length - 4) * (length - 2) * limit / ((limit - 4) * (limit - 2) * length))
        rate = np.interp(step, [0, total_steps / 4, total_steps], [0, 0.1, min_lr]) if total_steps else 0.1
        weights -= rate * (change + weight_decay * weights)
    return weights


@pytest.mark.parametrize(
    "options",
    [{}, {"rectify": False}, {"amsgrad": True, "weight_decay": 0.1}, {"total_steps": 10, "min_lr": 0.01}],
)
def test_adabelief_follows_its_formulas_after_a_round_trip_through_its_config(options):
    config = AdaBelief(0.1, beta_2=0.99, warmup_proportion=0.25, **options).get_config()
    ours = descend(AdaBelief.from_config(config))
    np.testing.assert_allclose(ours, adabelief_by_formula(**options), atol=2e-5)


@pytest.mark.parametrize("options", [{"weight_decay": 0.0}, {"weight_decay": 0.5}, {"amsgrad": True}])
def test_the_fused_adamw_equals_the_stock_one(options):
    ours, stock = (descend(kind(0.1, **options)) for kind in (FusedAdamW, keras.optimizers.AdamW))
    np.testing.assert_allclose(ours, stock, atol=1e-5)
