"""`fuse` on networks as people write them."""

import subprocess
import sys

import keras
import numpy as np
import pytest
import tensorflow as tf
from keras import layers, ops

from eegrepro import InputError, fuse, plain_model
from eegrepro.layers.fusing.fuse import with_fast_forms

pytestmark = pytest.mark.trains

X = np.random.default_rng(0).normal(size=(8, 3, 64, 1)).astype(np.float32)
Y = np.arange(8) % 2


def first_block(**edit):
    return [
        layers.Conv2D(4, (1, 16), padding="same", use_bias=False, name="temporal", **edit),
        layers.BatchNormalization(),
        layers.DepthwiseConv2D((3, 1), depth_multiplier=2, use_bias=False),
        layers.BatchNormalization(),
        layers.ELU(),
        layers.AveragePooling2D((1, 4), name="pool"),
    ]


def classifier(*steps):
    return keras.Sequential([keras.Input((3, 64, 1)), *steps, layers.Flatten(), layers.Dense(2, "softmax")])


def forms(model):
    return {fate.layer: fate.form for fate in with_fast_forms(model)[1]}


@pytest.mark.parametrize(
    ("edit", "reason"), [({"activation": "relu"}, "activation='relu'"), ({"dilation_rate": (1, 2)}, "(1, 2)")]
)
def test_an_edit_is_computed_and_the_account_names_it(edit, reason, assert_same, capsys):
    plain = classifier(*first_block(**edit))
    assert_same(fuse(plain, verbose=True), plain)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == len(plain.layers)
    assert "does not begin a fused front end" in lines[0]
    assert reason in lines[0]


def test_an_argument_that_no_form_has_heard_of_means_no(monkeypatch):
    config = layers.Conv2D.get_config
    monkeypatch.setattr(layers.Conv2D, "get_config", lambda layer: config(layer) | {"novelty": 0})
    assert forms(classifier(*first_block()))["temporal"] is None


def test_a_subclass_stays_plain(assert_same):
    class Doubled(layers.BatchNormalization):
        def call(self, inputs, training=None):
            return 2 * super().call(inputs, training=training)

    temporal, _, *rest = first_block()
    plain = classifier(temporal, Doubled(name="doubled"), *rest)
    assert forms(plain)["doubled"] is None
    assert_same(fuse(plain), plain)


def square(x):
    """A name is no proof."""
    return ops.abs(x)


@pytest.mark.parametrize(
    ("spelling", "known"),
    [
        (ops.square, True),
        (lambda x: x**2, True),
        (lambda x: x * x, True),
        (lambda x: layers.Activation(ops.square)(x), True),
        (lambda x: layers.Activation(lambda y: tf.square(y))(x), True),
        (lambda x: layers.Lambda(lambda y: y**2)(x), True),
        (lambda x: layers.Activation(square)(x), False),
        (lambda x: layers.Lambda(lambda y: y**4)(x), False),
    ],
)
def test_a_square_in_any_spelling(spelling, known, assert_same):
    trials = keras.Input((3, 64, 1))
    x = layers.Conv2D(4, (3, 1))(layers.Conv2D(4, (1, 5))(trials))
    x = spelling(layers.BatchNormalization()(x))
    plain = keras.Model(trials, layers.AveragePooling2D((1, 9), (1, 3), name="pool")(x))
    assert (forms(plain)["pool"] == "a fused front end") == known
    assert_same(fuse(plain), plain)


@pytest.mark.parametrize("filters", [3, 19])
def test_dropout_between_the_temporal_and_the_spatial_filters(filters, assert_same):
    steps = [layers.BatchNormalization(), layers.ELU(), layers.Dropout(0.4)]
    spatial = layers.DepthwiseConv2D((3, 1), depth_multiplier=2, use_bias=False, name="spatial")
    plain = classifier(layers.Conv2D(filters, (1, 8), padding="same"), *steps, spatial)
    assert forms(plain)["spatial"] == "a filterwise front end"
    assert_same(fuse(plain), plain)


@pytest.mark.parametrize("offset", [0, 100])
def test_spatial_filters_before_the_temporal_ones(offset, assert_same):
    temporal = layers.DepthwiseConv1D(6, padding="same", use_bias=False, name="temporal")
    steps = [layers.Rescaling(1, offset), layers.Conv1D(20, 1), layers.BatchNormalization(), temporal]
    plain = keras.Sequential([keras.Input((50, 19)), *steps])
    assert forms(plain)["temporal"] == "a mixing front end"
    assert_same(fuse(plain), plain)


def test_nested_models_are_opened(assert_same):
    block = first_block()
    plain = classifier(keras.Sequential(block[:2]), keras.Sequential(block[2:]))
    assert forms(plain)["pool"] == "a fused front end"
    assert_same(fuse(plain), plain)


def test_weights_before_a_front_end_keep_their_gradient(assert_same):
    plain = classifier(layers.BatchNormalization(axis=1), *first_block())
    assert forms(plain)["temporal"] == "a fused stack"
    assert_same(fuse(plain), plain)


def test_forks_shared_layers_and_fixed_modes_are_kept(assert_same):
    temporal, norm, spatial, *_ = first_block()
    shared = layers.Conv2D(8, (1, 3), padding="same")
    trials = keras.Input((3, 64, 1))
    filtered = temporal(trials)
    x = shared(shared(spatial(norm(filtered))))
    x = layers.BatchNormalization()(x, training=False)
    plain = keras.Model(trials, x + ops.mean(filtered))
    assert_same(fuse(plain), plain)


def test_an_input_of_any_length_stays_plain():
    plain = keras.Sequential([keras.Input((3, None, 1)), *first_block()])
    assert fuse(plain) is plain


def test_named_inputs_and_outputs_are_kept():
    trials = keras.Input((3, 64, 1), name="eeg")
    age = keras.Input((1,), name="age")
    maps = keras.Sequential(first_block())(trials)
    outputs = {"maps": maps, "score": layers.Dense(1)(layers.Flatten()(maps)) + age}
    plain = keras.Model({"eeg": trials, "age": age}, outputs)
    given = {"eeg": X, "age": np.ones((8, 1), np.float32)}
    for name, values in fuse(plain)(given).items():
        np.testing.assert_allclose(values, plain(given)[name], atol=1e-5)


def test_a_compiled_model_comes_back_compiled_and_trains_the_plain_one_too():
    def own_loss(labels, probabilities):
        return keras.losses.sparse_categorical_crossentropy(labels, probabilities)

    plain = classifier(*first_block())
    plain.compile(keras.optimizers.Adam(0.01), own_loss, metrics=["accuracy"])
    fast = fuse(plain)
    history = fast.fit(X, Y, epochs=8, verbose=0).history
    assert history["loss"][-1] < history["loss"][0] / 2
    assert "accuracy" in history
    np.testing.assert_allclose(plain(X), fast(X), atol=1e-5)
    np.testing.assert_allclose(plain_model(fuse(fast))(X), fast(X), atol=1e-5)


def test_a_fused_model_opens_in_a_fresh_process(tmp_path):
    plain = classifier(*first_block(), layers.SeparableConv2D(4, (1, 3)), layers.BatchNormalization())
    fuse(plain).save(tmp_path / "fast.keras")
    np.save(tmp_path / "x.npy", X)
    program = (
        "import keras, numpy as np, eegrepro.layers\n"
        "np.save('y.npy', keras.saving.load_model('fast.keras')(np.load('x.npy')))"
    )
    subprocess.run([sys.executable, "-P", "-c", program], cwd=tmp_path, check=True)
    np.testing.assert_allclose(np.load(tmp_path / "y.npy"), plain(X), atol=1e-5)


def test_what_has_no_graph():
    class Own(keras.Model):
        def call(self, inputs):
            return inputs

    own = Own()
    assert fuse(own) is own
    with pytest.raises(InputError, match="Begin the model with keras.Input"):
        fuse(keras.Sequential([layers.Dense(2)]))
    with pytest.raises(InputError, match="takes a Keras model, not str"):
        fuse("model.keras")
