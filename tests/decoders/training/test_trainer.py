import keras
import numpy as np
import pytest

from eegrepro.decoders.fitting import Context
from eegrepro.decoders.settings import TrainingSettings
from eegrepro.decoders.training import schedule
from eegrepro.decoders.training import trainer as training
from eegrepro.decoders.training.schedule import fit_network
from eegrepro.decoders.training.trainer import Trainer, predict, start

pytestmark = pytest.mark.trains


def network(*, dropout=0.0, rate=0.05):
    start(0)
    inputs = keras.Input((3, 50))
    maps = keras.layers.Rescaling(3.0, 7.0, name="fixed")(inputs)
    maps = keras.layers.BatchNormalization(axis=1, name="norm")(maps)
    features = keras.layers.Dropout(dropout)(keras.layers.Flatten()(maps))
    model = keras.Model(inputs, keras.layers.Dense(2, "softmax", kernel_regularizer="l2")(features))
    model.compile(keras.optimizers.Adam(rate), "sparse_categorical_crossentropy", jit_compile=False)
    return model


@pytest.fixture
def parts(make_trials):
    return make_trials([0, 1] * 16), make_trials([0, 1] * 8, seed=1)


def assert_same_weights(first, second):
    for one, other in zip(first.get_weights(), second.get_weights(), strict=True):
        np.testing.assert_allclose(one, other, atol=2e-5)


@pytest.mark.parametrize("memory", [0, 1e9])
def test_the_loop_trains_as_keras_does(parts, monkeypatch, memory):
    monkeypatch.setattr(training, "_FIXED_BYTES", memory)
    train, validation = parts
    ours = fit_network(
        network(), train, validation, TrainingSettings(epochs=3, warm_averages=False), Context()
    )
    theirs = network()
    theirs.fit(train.x, train.y, batch_size=64, epochs=3, verbose=0)
    assert_same_weights(ours.model, theirs)
    own = predict(theirs, validation.x)[np.arange(16), validation.y]
    assert ours.curves["validation_loss"][-1] == pytest.approx(-np.log(own).mean(), rel=1e-3)


def test_warm_averages_do_not_lag_and_change_no_trained_weight(parts):
    warm, cold = (
        fit_network(network(), *parts, TrainingSettings(epochs=2, warm_averages=choice), Context()).model
        for choice in (True, False)
    )
    np.testing.assert_allclose(warm.get_layer("norm").moving_mean.numpy(), 7, atol=0.3)
    assert cold.get_layer("norm").moving_mean.numpy().max() < 0.2
    for one, other in zip(warm.trainable_weights, cold.trainable_weights, strict=True):
        np.testing.assert_array_equal(one.numpy(), other.numpy())


def test_early_stopping_goes_back_to_the_best_epoch(parts):
    fitted = fit_network(network(), *parts, TrainingSettings(epochs=50), Context(), patience=3)
    losses = fitted.curves["validation_loss"]
    assert len(losses) == np.argmin(losses) + 4 < 50
    trainer = Trainer(fitted.model, TrainingSettings(), Context())
    assert trainer.evaluate(trainer.prepare(parts[1].x, parts[1].y)).loss == pytest.approx(min(losses))


def test_a_resumed_fit_equals_an_unbroken_one(parts, tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "CHECKPOINT_SECONDS", 0)
    context, settings = Context(checkpoint=tmp_path / "state.npz"), TrainingSettings(epochs=5, batch_size=8)
    unbroken = fit_network(network(dropout=0.5), *parts, settings, Context())
    fit_network(network(dropout=0.5), *parts, TrainingSettings(epochs=2, batch_size=8), context)
    epochs = []
    monkeypatch.setattr(
        Trainer, "train_epoch", lambda *a, run=Trainer.train_epoch: epochs.append(1) or run(*a)
    )
    resumed = fit_network(network(dropout=0.5), *parts, settings, context)
    assert len(epochs) == 3
    assert resumed.curves == unbroken.curves
    assert_same_weights(resumed.model, unbroken.model)


def test_divergence_is_an_error(parts):
    with pytest.raises(FloatingPointError, match="diverged"):
        fit_network(network(rate=1e38), *parts, TrainingSettings(epochs=5, batch_size=8), Context())
