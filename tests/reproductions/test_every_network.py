"""Every registered network of every paper: its shapes, a training step, and a round trip through a file."""

import json
import re

import keras
import numpy as np
import pytest

from eegrepro.data import InputError
from eegrepro.harness.experiment import Fitted
from eegrepro.reproductions import build_model
from eegrepro.reproductions.catalogue import find_paper, paper_names
from eegrepro.reproductions.model_file import ModelFile, Origin, write_model
from eegrepro.reproductions.trained import TrainedModel, deployed_settings

SHAPE = {"n_channels": 2, "n_samples": 192, "n_classes": 3, "sfreq": 96.0}
TINY = {
    "paper1": {"n_filters": 4},
    "paper2": {"f1": 2, "f2": 2, "depth": 1},
    "paper3": {"width": 1 / 64, "n_samples": 40},
    "paper4": {"width": 4, "lstm_units": 2, "n_samples": 48, "sfreq": 24.0},
    "paper5": {"n_filters": 2, "lstm_units": 2, "n_samples": 32, "sfreq": 32.0, "high": 10.0},
}
# Settings that change no layer's kind. Methods that differ only in these are one architecture.
SAME_LAYERS = {
    *("align", "augmentation", "slicing_tmax", "rho", "segment_energy", "analyse", "pretrained"),
    *("learning_rate", "epochs", "batch_size", "depth", "kernel_length", "blocks", "residual"),
}


def architectures():
    for paper in map(find_paper, paper_names()):
        sizes = {name: value for name, value in TINY.get(paper.name, {}).items() if name not in SHAPE}
        first_of_each = {}
        for name, method in paper.methods.items():
            if method.network:
                settings = paper.resolve(name, sizes).model_dump(mode="json", exclude=SAME_LAYERS)
                settings["kernel_sizes"] = len(settings.get("kernel_sizes", ()))
                first_of_each.setdefault(json.dumps(settings), name)
        yield from (pytest.param(paper, name, id=f"{paper.name}/{name}") for name in first_of_each.values())


def reloaded(network, paper, method, path):
    """By `predict`'s loader, with its list of harmless classes, where the paper has model files."""
    if not paper.classifies_trials:
        network.save(path)
        return keras.saving.load_model(path)
    trained = TrainedModel(
        experiment=paper,
        method=method,
        settings=deployed_settings(
            paper, method, {"resample": 100, "tmin": 0, "tmax": network.input_shape[-1] / 100}
        ),
        channels=("C3", "C4"),
        classes=("a", "b", "c"),
        calibration=None,
        fitted=Fitted(keras.Model(network.input, network.output)),
    )
    write_model(path, trained, Origin(dataset="noise"))
    return ModelFile(path).load().fitted.model


@pytest.mark.parametrize(("paper", "method"), list(architectures()))
def test_it_gives_probabilities_learns_and_reloads(paper, method, tmp_path):
    keras.utils.set_random_seed(0)
    arguments = SHAPE | TINY.get(paper.name, {})
    network = build_model(f"{paper.name}/{method}", **arguments)
    assert (network.input_shape, network.output_shape) == ((None, 2, arguments["n_samples"]), (None, 3))

    x = np.random.default_rng(0).normal(size=(6, *network.input_shape[1:])).astype(np.float32)
    before = [weight.numpy() for weight in network.trainable_weights]
    network.run_eagerly = True  # tracing would cost more than the step
    assert np.isfinite(network.train_on_batch(x, np.arange(6) % 3)).all()
    after = [weight.numpy() for weight in network.trainable_weights]
    assert all(np.isfinite(weight).all() for weight in after)
    assert (after[0] != before[0]).any(), "no gradient reaches the first layer"

    probabilities = network(x).numpy()
    np.testing.assert_allclose(probabilities.sum(axis=1), 1, atol=1e-5)
    again = reloaded(network, paper, method, tmp_path / "model.keras")
    np.testing.assert_allclose(again(x), probabilities, atol=1e-6)


@pytest.mark.parametrize(
    "name", ["paper2/cn-eegnet", "paper2/shallow", "paper3/lrt-cnn-1", "paper4/blocks-0"]
)
def test_layer_by_layer_forms_pass_the_loader_too(name, tmp_path):
    paper, method = name.split("/")
    network = build_model(name, **SHAPE | TINY[paper], fused=False)
    again = reloaded(network, find_paper(paper), method, tmp_path / "model.keras")
    for ours, theirs in zip(network.get_weights(), again.get_weights(), strict=True):
        np.testing.assert_array_equal(ours, theirs)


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
