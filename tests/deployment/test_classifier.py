"""EEGClassifier in the hands of scikit-learn, MNE and MOABB."""

import pickle
import re
import socket
import tempfile
import warnings

import mne
import numpy as np
import pytest
from joblib import Parallel, delayed
from joblib.externals.loky import get_reusable_executor
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from eegrepro.data import InputError
from eegrepro.decoders.network import Network
from eegrepro.deployment.catalogue import all_methods
from eegrepro.reproductions import EEGClassifier

pytestmark = pytest.mark.trains

SFREQ = 100.0
CLASSICAL = [
    str(method)
    for method in all_methods()
    if method.decoder().classifies_trials and not isinstance(method.decoder(), Network)
]
TINY_NETWORK = {"width": 4, "blocks": 0, "epochs": 4, "learning_rate": 0.003, "batch_size": 8}


def trials(seed=0, count=40, seconds=1.0):
    """Each class has a 12 Hz wave of its own phase, which is strongest in a channel of its own."""
    y = np.arange(count) % 2
    time = np.arange(round(seconds * SFREQ)) / SFREQ
    wave = np.sin(2 * np.pi * 12 * time + np.pi * y[:, None])
    gains = np.array([[4.0, 2, 2], [2, 2, 4]])[y]
    noise = np.random.default_rng(seed).normal(size=(count, 3, len(time)))
    return noise + gains[..., None] * wave[:, None], np.array(["right", "left"])[y]


def epochs(seed=0):
    x, y = trials(seed)
    events = np.c_[200 * np.arange(len(y)), np.zeros(len(y), int), np.where(y == "left", 7, 9)]
    info = mne.create_info(["C3", "Cz", "C4", "STI"], SFREQ, ["eeg"] * 3 + ["stim"])
    trigger = np.broadcast_to(events[:, 2, None, None], x[:, :1].shape)
    return mne.EpochsArray(np.concatenate([1e-6 * x, trigger], axis=1), info, events, -0.2, verbose=False)


@pytest.fixture(scope="module")
def network():
    return EEGClassifier("wide-res", SFREQ, **TINY_NETWORK).fit(*trials())


def test_settings_are_parameters_like_any_other():
    original = EEGClassifier("paper2/eegnet", sfreq=SFREQ, epochs=3)
    copy = clone(original).set_params(dropout=0.1, random_state=5)
    assert is_classifier(copy)
    assert copy.get_params() == original.get_params() | {"dropout": 0.1, "random_state": 5}
    assert "dropout" not in original.get_params()
    assert "epochs=3" in repr(copy)
    with pytest.raises(NotFittedError):
        copy.predict(trials()[0])


@pytest.mark.parametrize("method", CLASSICAL)
def test_classical_methods_learn_in_any_unit_and_take_each_trial_alone(method):
    (x, y), (new, truth) = trials(), trials(1)
    fitted = EEGClassifier(method, SFREQ).fit(x, y)
    probabilities = fitted.predict_proba(new)
    assert fitted.classes_.tolist() == ["left", "right"]
    assert fitted.score(new, truth) > 0.9
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    np.testing.assert_allclose(fitted.predict_proba(new[3:4]), probabilities[3:4], atol=1e-5)
    in_volts = clone(fitted).fit(1e-6 * x, y)
    np.testing.assert_allclose(in_volts.predict_proba(1e-6 * new), probabilities, atol=1e-2)


def test_a_trial_gets_the_mean_of_its_rows():
    x, y = trials()
    fitted = EEGClassifier("nearest", SFREQ).fit(x, y)
    mixed = np.concatenate([x[1:2, :2], x[0:1, 2:]], axis=1)  # two rows of a left trial, one of a right
    np.testing.assert_allclose(fitted.predict_proba(mixed), [[2 / 3, 1 / 3]])


def test_adapt_undoes_a_change_of_gain():
    fitted = EEGClassifier("tangent", SFREQ).fit(*trials())
    new, truth = trials(1)
    louder = new * np.array([10, 1, 0.1])[:, None]
    with pytest.warns(UserWarning, match="Check"):
        assert np.mean(fitted.predict(louder) == truth) < 0.7
        adapted = fitted.predict_proba(louder, adapt=True)
    np.testing.assert_allclose(adapted, fitted.predict_proba(new, adapt=True), atol=1e-3)


def test_a_search_reaches_settings_through_a_pipeline():
    pipeline = make_pipeline(FunctionTransformer(np.negative), EEGClassifier("tangent", SFREQ, high=45))
    search = GridSearchCV(pipeline, {"eegclassifier__low": [40, 8]}, cv=2).fit(*trials())
    assert search.best_params_ == {"eegclassifier__low": 8}


def test_tmin_and_tmax_choose_a_part_of_the_epochs():
    before, after = epochs(), epochs(1)
    fitted = EEGClassifier("lda", tmin=0.0, tmax=0.4).fit(before)
    assert fitted.model_[1].n_features_in_ == 3 * 25  # 0.4 s at 62.5 Hz
    assert fitted.score(after.crop(-0.1, 0.6), after.events[:, 2]) > 0.9


def test_epochs_bring_their_rate_labels_and_channel_names():
    fitted, new = EEGClassifier("tangent").fit(epochs()), epochs(1)
    probabilities = fitted.predict_proba(new)
    assert fitted.predict(new).tolist() == new.events[:, 2].tolist()
    np.testing.assert_allclose(fitted.predict_proba(new.get_data("eeg")), probabilities)
    other = (
        new.copy()
        .reorder_channels(["C4", "C3", "Cz"])
        .rename_channels(str.upper)
        .resample(200, verbose=False)
    )
    np.testing.assert_allclose(fitted.predict_proba(other), probabilities, atol=0.05)
    assert cross_val_score(clone(fitted), new, new.events[:, 2], cv=2).min() > 0.9
    with pytest.raises(InputError, match="channel 'Cz' is missing"):
        fitted.predict(new.drop_channels("Cz"))


def test_a_network_learns_and_survives_pickling(network):
    new, truth = trials(1)
    assert network.score(new, truth) > 0.9
    assert len(network.history_["loss"]) == 4
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(network)).predict_proba(new), network.predict_proba(new)
    )


def test_two_jobs(network):
    x, y = trials(1)
    try:
        # First, while the workers have not yet imported our layers.
        (elsewhere,) = Parallel(n_jobs=2)([delayed(EEGClassifier.predict_proba)(network, x)])
        scores = cross_val_score(make_pipeline(network), x, y, cv=2, n_jobs=2, error_score="raise")
    finally:
        get_reusable_executor().shutdown()
    np.testing.assert_allclose(elsewhere, network.predict_proba(x), atol=1e-6)
    assert scores.min() > 0.8


def test_slices_fit_into_short_trials_and_global_generators_are_left_alone():
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    settings = {"epochs": 1, "n_filters": 4, "filter_bank": False, "fused": False}
    fitted = EEGClassifier("fb-sinc-slicing", SFREQ, **settings).fit(*trials(count=10, seconds=1.75))
    assert fitted.model_.input_shape == (None, 3, 100)  # half the paper's 3.5 s, so half its 2 s
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_inside_a_moabb_evaluation(tmp_path, monkeypatch):
    for name in ("HOME", "_MNE_FAKE_HOME_DIR", "MNE_DATA", "MOABB_RESULTS"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("MOABB reached for the network"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # MOABB's own, about its use of MNE and h5py
        from moabb.datasets.fake import FakeDataset
        from moabb.evaluations import CrossSessionEvaluation
        from moabb.paradigms import LeftRightImagery

        dataset = FakeDataset(
            ["left_hand", "right_hand"], n_subjects=1, n_runs=1, n_events=20, duration=70, seed=0
        )
        evaluation = CrossSessionEvaluation(LeftRightImagery(), [dataset], hdf5_path=str(tmp_path))
        network = EEGClassifier("wide-res", dataset.sfreq, **TINY_NETWORK | {"epochs": 1})
        results = evaluation.process(
            {
                "network": make_pipeline(network),
                "tangent": make_pipeline(EEGClassifier("tangent", dataset.sfreq)),
            }
        )
    assert sorted(results.pipeline) == ["network", "network", "tangent", "tangent"]
    assert results.score.between(0, 1).all()


X, Y = trials()


@pytest.mark.parametrize(
    ("parameters", "x", "y", "message"),
    [
        ({"sfreq": None}, X, Y, "needs its sampling rate"),
        ({}, X[:, 0], Y, "shape (40, 100)"),
        ({}, X, None, "needs its labels"),
        ({}, X, Y[:-1], "40 trials, but y has 39"),
        ({}, X, np.zeros(40), "two classes or more"),
        ({}, X, np.arange(40) > 0, "too few trials of class 'False'"),
        ({}, np.where(np.arange(40)[:, None, None] == 4, np.nan, X), Y, "trial 5 has a NaN"),
        ({"tmax": 3}, X, Y, "no trial is left"),
        ({"tmax": "long"}, X, Y, "Bad setting tmax"),
        ({"epoch": 3}, X, Y, "Did you mean 'epochs'"),
        ({"adapt": True}, X, Y, "adapt must stay False"),
        ({"method": "lstm-unet"}, X, Y, "classifies no trials"),
        ({"sfreq": 250}, epochs(), None, "the Epochs have 100 Hz"),
    ],
)
def test_bad_input_is_explained(parameters, x, y, message):
    with pytest.raises(InputError, match=re.escape(message)):
        EEGClassifier("tangent", SFREQ).set_params(**parameters).fit(x, y)


def test_trials_of_another_shape_are_refused(network):
    with pytest.raises(InputError, match=re.escape("was fitted on (3, 100)")):
        network.predict(X[:, :2])


def test_one_hot_labels_and_unequal_trials_get_a_remedy():
    x, y = trials()
    with pytest.raises(InputError, match=re.escape("use y.argmax(1)")):
        EEGClassifier("tangent", SFREQ).fit(x, np.eye(2)[np.arange(len(y)) % 2])
    with pytest.raises(InputError, match="have 98 to 100 samples. Cut all to one length"):
        EEGClassifier("tangent", SFREQ).fit([one[:, : 98 + i % 3] for i, one in enumerate(x)], y)
    with pytest.raises(InputError, match="differ in shape.* the same channels"):
        EEGClassifier("tangent", SFREQ).fit([x[0, :2], *x[1:]], y)


def test_swapped_channels_and_samples_get_a_warning_but_a_dense_cap_none():
    x, y = np.random.default_rng(0).normal(size=(20, 124, 32)), np.arange(20) % 2
    EEGClassifier("lda", 62.5).fit(x, y)
    with pytest.warns(UserWarning, match="124 channels of 22 samples each, which looks swapped"):
        EEGClassifier("lda", 125).fit(x[..., :22], y)
