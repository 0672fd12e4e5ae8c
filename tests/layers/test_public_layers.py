import subprocess
import sys

import keras
import numpy as np
import pytest
import tensorflow as tf
from scipy import signal

from eegrepro.layers import LocalReparamConv2D, LocalReparamDense, Mish, SincConv

pytestmark = pytest.mark.trains


def test_each_trains_in_a_users_model_and_reloads_in_a_new_process(tmp_path):
    keras.utils.set_random_seed(0)
    model = keras.Sequential(
        [
            keras.Input((3, 64, 1)),
            SincConv(4, 17, 128.0, [(4, 40)]),
            LocalReparamConv2D(2, (3, 5), strides=(1, 4), variance="free", kl_weight=1e-4),
            Mish(),
            keras.layers.Flatten(),
            LocalReparamDense(2, activation="softmax"),
        ]
    )
    x = np.random.default_rng(0).normal(size=(8, 3, 64, 1)).astype(np.float32)
    before = model.get_weights()
    model.compile("adam", "sparse_categorical_crossentropy")
    model.fit(x, np.arange(8) % 2, verbose=0)
    assert all((old != new).any() for old, new in zip(before, model.get_weights(), strict=True))

    model.save(tmp_path / "own.keras")
    np.save(tmp_path / "x.npy", x)
    script = (
        "import eegrepro.layers, keras, numpy as np;"
        "np.save('again.npy', keras.saving.load_model('own.keras')(np.load('x.npy')))"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    np.testing.assert_allclose(np.load(tmp_path / "again.npy"), model(x), atol=1e-6)


@pytest.mark.parametrize(("dtype", "tolerance"), [("float32", 1e-6), ("float16", 1e-3)])
def test_sinc_filters_are_scipys_windowed_band_passes(dtype, tolerance):
    layer = SincConv(6, 65, 250.0, [(4, 8), (14, 30)], dtype=dtype)
    layer.build((None, 1, 100, 1))
    for taps, band in zip(layer.taps().numpy().T, layer.cutoffs(), strict=True):
        expected = signal.firwin(65, band, pass_zero=False, window="hamming", scale=False, fs=250)
        np.testing.assert_allclose(taps, expected, atol=tolerance)


@pytest.mark.parametrize("push", [-1e3, 1e3])
def test_cut_offs_stay_ordered_and_below_nyquist(push):
    layer = SincConv(4, 33, 100.0, [(4, 40)])
    layer.build((None, 1, 100, 1))
    layer.set_weights([one + push for one in layer.get_weights()])
    low, high = layer.cutoffs().T
    assert ((low >= 0) & (low < high) & (high <= 50)).all()


def test_mish_and_its_slope_follow_the_formula():
    x = np.concatenate([np.linspace(-30, 30, 601), [-1e4, 1e4]])
    gate, inputs = np.tanh(np.logaddexp(0, x)), tf.Variable(x.astype(np.float32))
    with tf.GradientTape() as tape:
        outputs = Mish()(inputs)
    slope = gate + x * (1 - gate**2) * np.exp(-np.logaddexp(0, -x))
    np.testing.assert_allclose(outputs, x * gate, rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(tape.gradient(outputs, inputs), slope, atol=2e-5)
