"""A fit on a graph that an earlier fit traced gives what it would have given alone."""

import keras
import numpy as np
import pytest

from eegrepro.decoders.training import graphs
from eegrepro.decoders.training.trainer import predict
from eegrepro.reproductions import EEGClassifier

pytestmark = pytest.mark.trains

X, Y = np.random.default_rng(0).normal(size=(24, 2, 64)), np.arange(24) % 2


def test_a_score_does_not_depend_on_earlier_fits(monkeypatch):
    def fitted(seed=0, **settings):
        return EEGClassifier("eegnet-default", sfreq=128, epochs=2, random_state=seed, **settings).fit(X, Y)

    monkeypatch.setattr(graphs, "_shared", {})
    first = fitted()
    alone, traced = first.predict_proba(X), len(graphs._shared)
    others = [fitted(1).predict_proba(X), fitted(learning_rate=0.1).predict_proba(X)]
    np.testing.assert_array_equal(fitted().predict_proba(X), alone)
    np.testing.assert_array_equal(first.predict_proba(X), alone)
    assert len(graphs._shared) == traced > 0
    others.append(fitted(dropout=0.1).predict_proba(X))
    assert len(graphs._shared) > traced
    assert all(np.abs(other - alone).max() > 1e-4 for other in others)


@pytest.mark.parametrize(
    "layer",
    [
        lambda gain: keras.layers.Rescaling(gain),
        lambda gain: keras.layers.Lambda(lambda x: gain * x),
        lambda gain: keras.Sequential([keras.layers.Activation(lambda x: gain * x)]),
        lambda gain: keras.layers.Activation(lambda x: gain * x),
        lambda gain: type("Own", (keras.Layer,), {"call": lambda self, x: gain * x})(),
        lambda gain: keras.layers.Normalization(None, mean=0, variance=gain**-2),
    ],
)
def test_models_that_differ_in_a_constant_share_no_graph(layer):
    for gain in (2.0, 3.0):
        inputs = keras.Input((2, 64))
        np.testing.assert_allclose(predict(keras.Model(inputs, layer(gain)(inputs)), X), gain * X, rtol=1e-5)


def test_fits_whose_schedules_differ_share_no_graph():
    def design(steps):
        inputs = keras.Input((2,))
        schedule = keras.optimizers.schedules.CosineDecay(0.1, steps)
        model = keras.Model(inputs, keras.layers.Dense(2)(inputs))
        model.compile(keras.optimizers.Adam(schedule), "mse")
        return graphs._design(model, model.optimizer)

    assert design(10) == design(10) != design(20)
