"""Every decoder in the registry: built, fitted, asked to predict, and sent through a model file."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import keras
import numpy as np
import pytest

from eegrepro.data import InputError
from eegrepro.data.simulators.frontal import simulate_frontal
from eegrepro.decoders.fitting import Context
from eegrepro.decoders.marker.marker_file import read_marker, write_marker
from eegrepro.deployment.catalogue import all_methods
from eegrepro.deployment.model_file import ModelFile, Origin, write_model
from eegrepro.layers import config
from eegrepro.reproductions import EEGClassifier, build_model
from eegrepro.reproductions.paper5.decoders import TrainedMarker

pytestmark = pytest.mark.trains

GOLDEN = tomllib.loads((Path(__file__).parents[1] / "fixtures/golden.toml").read_text())
SHAPE = {"n_channels": 2, "n_samples": 192, "n_classes": 3, "sfreq": 96.0}
TINY = {
    "best-imagery": {"epochs": 1, "tuning_epochs": 1},
    "paper1": {"n_filters": 4, "epochs": 1},
    "paper2": {"f1": 2, "f2": 2, "depth": 1},
    "paper3": {"width": 1 / 64, "resample": 96},
    "paper4": {"narrowing": 32, "lstm_units": 2},
    "paper5": {"n_filters": 2, "lstm_units": 2, "resample": 32, "high": 10, "window": 1}
    | {"copies": 1, "least_steps": 0, "batch_size": 64},
}
SAMPLES = {"paper2": 96, "paper3": 48, "paper4": 48}
OPENER = """
import pathlib, sys
from eegrepro.deployment.model_file import ModelFile
for line in sys.stdin:
    try:
        print(ModelFile(pathlib.Path(line.strip())).load().method)
    except Exception as error:
        print(repr(error))
"""


@pytest.fixture
def eager(monkeypatch):
    """For a step or two, tracing would cost more than it saves."""
    monkeypatch.setattr(
        "eegrepro.decoders.training.graphs.Graphs.traced", lambda _, __, function, *___: function
    )


@pytest.fixture(scope="module")
def open_elsewhere():
    """Opens model files in a process that never builds a network, which would import its layers."""
    program = [sys.executable, "-P", "-u", "-c", OPENER]
    with subprocess.Popen(program, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def ask(path):
            print(path, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield ask


def classify(name, settings, path):
    """The training losses, and the first trial's probabilities."""
    y = np.arange(30) % 3
    size = (30, 2, SAMPLES.get(name.partition("/")[0], 240))
    x = np.random.default_rng(0).normal(size=size) * (1 + y[:, None, None])
    classifier = EEGClassifier(name, sfreq=96, **settings).fit(x, y)
    probabilities = classifier.predict_proba(x[:, ::-1])
    assert probabilities.shape == (30, 3)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    write_model(path, classifier._trained, Origin(dataset="noise"))
    classifier._trained = ModelFile(path).load()
    np.testing.assert_allclose(classifier.predict_proba(x[:, ::-1]), probabilities, atol=1e-6)
    return [*classifier.history_.get("loss", ()), *probabilities[0]]


def mark(decoder, path):
    dataset = simulate_frontal(n_recordings=1, seconds=40)
    trials = decoder.cut(dataset.load("1"), dataset.classes)
    fitted = decoder.fit(trials, trials[:0], Context())
    metrics = decoder.evaluate(fitted, trials, trials).metrics
    assert 0 < metrics["accuracy"] <= 1
    if isinstance(decoder, TrainedMarker):
        network = decoder.fit_recordings(dataset.load("1"), Context()).model
        write_marker(network, path, trained_on="noise")
        np.testing.assert_equal(read_marker(path), network.get_weights())
    return [*fitted.curves.get("loss", ()), metrics.get("blink_f1", 0), metrics["accuracy"]]


@pytest.mark.parametrize("method", list(all_methods()), ids=str)
def test_it_fits_predicts_reloads_and_gives_what_its_revision_gave(method, tmp_path, eager, open_elsewhere):
    settings = method.method.settings.own({"epochs": 2, "learning_rate": 0.01})
    settings |= TINY.get(method.design.name or method.name, {})
    decoder, path = method.decoder(settings), tmp_path / "model.keras"
    found = classify(str(method), settings, path) if decoder.classifies_trials else mark(decoder, path)
    revision, values = GOLDEN.get(str(method), (None, []))
    remedy = f"Add to its `revisions` if its results change, and enter {np.round(found, 5)} in golden.toml."
    assert (len(decoder.revisions), list(found)) == (revision, pytest.approx(values, abs=2e-3)), remedy
    if decoder.classifies_trials:
        assert open_elsewhere(path) == str(method)


@pytest.mark.parametrize(
    "name", ["paper2/cn-eegnet", "paper2/shallow", "paper3/lrt-cnn-1", "paper4/blocks-0"]
)
def test_layer_by_layer_forms_pass_the_loader_too(name, tmp_path, eager):
    settings = TINY[name.partition("/")[0]] | {"fused": False, "epochs": 1}
    assert np.isfinite(classify(name, settings, tmp_path / "model.keras")).all()


def test_the_marker_is_a_network_of_windows_too():
    assert build_model("marker", **SHAPE).output_shape == (None, 3)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("tangent", {}, "has no Keras model"),
        ("fb-sink", {}, "Did you mean 'fb-sinc'"),
        ("paper9/eegnet", {}, "Unknown paper"),
        ("sinc", {"dropuot": 0.1}, "Did you mean 'dropout'"),
        ("sinc", {"n_samples": 20}, "needs trials of at least"),
        ("sinc", {"n_classes": 1}, "n_classes=1"),
        ("wide-res", {"n_channels": 0}, "n_channels=0"),
        ("sinc", {"sfreq": float("nan")}, "sfreq=nan"),
    ],
)
def test_bad_requests_are_explained(name, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        build_model(name, **SHAPE | changes)


@pytest.mark.parametrize("name", ["paper1/eegnet", "paper2/cn-eegnet", "paper3/lrt-cnn-1", "paper4/avg-pool"])
def test_no_setting_of_keras_changes_a_result_and_the_users_are_kept(name, tmp_path, eager):
    theirs = {
        "floatx": "float64",
        "epsilon": 0.1,
        "image_data_format": "channels_first",
        "dtype_policy": "float64",
    }
    settings = {"epochs": 2, "learning_rate": 0.01} | TINY[name.partition("/")[0]]
    with config.keras_defaults():  # which undoes the next line
        config._configure(theirs)
        found = classify(name, settings, tmp_path / "model.keras")
        assert (keras.config.image_data_format(), keras.config.epsilon()) == ("channels_first", 0.1)
        assert build_model(name, **SHAPE, **settings).weights[0].dtype == "float32"
    assert found == pytest.approx(GOLDEN[name][1], abs=2e-3)


def test_another_back_end_is_refused_at_once():
    program = f"from eegrepro.reproductions import build_model; build_model('sinc', **{SHAPE})"
    environment = os.environ | {"KERAS_BACKEND": "jax"}
    done = subprocess.run(
        [sys.executable, "-P", "-c", program], env=environment, capture_output=True, text=True
    )
    assert re.search("InputError: .*KERAS_BACKEND=tensorflow", done.stderr.splitlines()[-1])
