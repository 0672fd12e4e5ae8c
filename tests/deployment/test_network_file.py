"""A network of stock layers and `keras.ops` goes into a model file, and nothing that runs code does."""

import subprocess
import sys

import keras
import numpy as np
import pytest
from keras import layers

from eegrepro import EEGClassifier, InputError
from eegrepro.deployment.model_file import Origin, write_model
from eegrepro.deployment.network_file import check_storable
from eegrepro.layers.fused.front_end import FusedFrontEnd

pytestmark = pytest.mark.trains

OWN = """
import keras
import numpy as np
from keras import layers, ops

def build(n_channels, n_samples, n_classes, sfreq):
    trials = keras.Input((n_channels, n_samples))
    x = layers.Conv2D(4, (1, 9))(ops.expand_dims(trials, -1))
    x = layers.Conv2D(4, (n_channels, 1), use_bias=False)(x)
    x = ops.square(layers.BatchNormalization()(x))
    x = layers.AveragePooling2D((1, 20), (1, 10))(x)
    x = ops.log(ops.clip(x, 1e-6, 1e4))[:, 0, 1:] * np.arange(4, dtype="float32")
    x = layers.PReLU()(layers.Activation(ops.abs)(x))
    return keras.Model(trials, layers.Dense(n_classes)(layers.Flatten()(x)))
"""
OPENER = """
import pathlib, numpy as np
from eegrepro.deployment.model_file import ModelFile
np.save("y.npy", ModelFile(pathlib.Path("model.keras")).load().fitted.model(np.load("x.npy")))
"""


def test_an_own_model_is_fused_saved_and_opened_in_a_fresh_process_without_its_code(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    x = np.random.default_rng(0).normal(size=(20, 2, 128)).astype(np.float32)
    fast, plain = (
        EEGClassifier(f"{tmp_path}/own.py:build", sfreq=128, epochs=1, fused=fused).fit(x, np.arange(20) % 2)
        for fused in (True, False)
    )
    assert FusedFrontEnd in map(type, fast.model_.layers)
    assert FusedFrontEnd not in map(type, plain.model_.layers)
    np.testing.assert_allclose(fast.history_["loss"], plain.history_["loss"], rtol=1e-3)

    check_storable(fast.model_)
    write_model(tmp_path / "model.keras", fast._trained, Origin(dataset="noise"))
    (tmp_path / "own.py").unlink()
    x = np.random.default_rng(1).normal(size=(3, *fast.model_.input_shape[1:])).astype(np.float32)
    np.save(tmp_path / "x.npy", x)
    subprocess.run([sys.executable, "-P", "-c", OPENER], cwd=tmp_path, check=True)
    np.testing.assert_allclose(np.load(tmp_path / "y.npy"), fast.model_(x), atol=1e-6)


def square(x):
    return x


@pytest.mark.parametrize(
    "layer",
    [
        lambda: layers.Lambda(keras.ops.square),
        lambda: layers.Activation(square),
        lambda: layers.IntegerLookup(vocabulary=[1, 2]),
    ],
)
def test_a_layer_that_could_run_code_or_read_a_file_is_refused(layer):
    inputs = keras.Input((2,))
    with pytest.raises(InputError, match="only layers that can run no code"):
        check_storable(keras.Model(inputs, layer()(inputs)))
