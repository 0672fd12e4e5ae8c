"""Our pipelines' steps against scikit-learn, MNE and known truths."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne.decoding import CSP
from scipy import special
from sklearn.covariance import oas
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from eegrepro.data.preprocessing.filters import band_pass
from eegrepro.decoders.ensembles.voting import weigh
from eegrepro.decoders.estimators.classifiers import ShrinkageLDA, _stationary, move_towards
from eegrepro.decoders.estimators.covariances import BandPatterns, shrunk_covariances
from eegrepro.decoders.training.augmentation import recombined
from eegrepro.reproductions import EEGClassifier

SEEDS = st.integers(0, 999)


@given(SEEDS, st.integers(1, 6), st.integers(3, 40))
def test_shrunk_covariances_are_scikit_learns(seed, rows, samples):
    x = np.random.default_rng(seed).normal(size=(2, rows, samples)).cumsum(axis=1)
    np.testing.assert_allclose(shrunk_covariances(x), [oas(trial.T)[0] for trial in x], atol=1e-9)


@given(SEEDS)
def test_the_stationary_covariance_is_that_of_all_shifts_of_the_padded_trials(seed):
    x = np.random.default_rng(seed).normal(size=(4, 2, 5))
    shifts = np.lib.stride_tricks.sliding_window_view(np.pad(x, [(0, 0), (0, 0), (4, 4)]), 5, axis=2)
    rows, flat = shifts.transpose(0, 2, 1, 3).reshape(-1, 10), x.reshape(4, 10)
    np.testing.assert_allclose(_stationary(flat.T @ flat, 5), rows.T @ rows / 5, atol=1e-9)


def test_lda_with_ample_trials_is_scikit_learns_with_equal_priors():
    rng, y = np.random.default_rng(0), np.arange(6000) % 3
    x = rng.normal(size=(6000, 3)) @ [[1, 0.5, 0], [0, 1, 0.5], [0, 0, 1]] + np.eye(3)[y]
    theirs = LinearDiscriminantAnalysis().fit(x, y).predict_proba(x)
    np.testing.assert_allclose(ShrinkageLDA().fit(x, y).predict_proba(x), theirs, atol=0.01)


def test_a_bands_patterns_are_those_of_mne():
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    x = rng.normal(size=(4, 4)) @ (
        rng.normal(size=(40, 4, 400)) * np.array([[2, 1, 1, 1], [1, 2, 1, 1]])[y, :, None]
    )
    ours = BandPatterns([(8, 30)], 100, pairs=1).fit_transform(x, y)
    theirs = CSP(2, component_order="alternate", log=True).fit_transform(
        band_pass(x, 100, 8, 30, causal=False), y
    )
    assert np.corrcoef(ours.T, theirs.T)[:2, 2:].max(axis=1).min() > 0.99


def test_weighing_calibrates_a_rare_class_and_ignores_a_useless_member():
    rng = np.random.default_rng(0)
    labels = (rng.random(5000) < 0.1).astype(int)
    evidence = 1.5 * labels + rng.normal(size=5000)
    scores = np.array([8 * evidence, rng.normal(size=5000)])  # far too sure, and noise
    votes = np.stack([-scores, scores], axis=2)
    weights, bias = weigh(votes, labels, np.array([0.9, 0.1]), np.array([True, True]))
    truth = special.expit(1.5 * evidence - 1.5**2 / 2 + special.logit(0.1))
    assert abs(special.softmax(np.tensordot(weights, votes, 1) + bias, axis=1)[:, 1] - truth).mean() < 0.01


def test_a_member_that_is_not_trusted_must_earn_its_vote():
    rng = np.random.default_rng(0)
    labels = np.arange(100) % 2
    scores = rng.normal(size=(22, 100))
    scores[:2] += 1.5 * (labels - 0.5)
    weights, _ = weigh(np.stack([-scores, scores], axis=2), labels, np.array([0.5, 0.5]), np.arange(22) < 1)
    assert weights[:2].min() > 0.2 > weights[2:].sum()


@pytest.mark.parametrize("classifier", [ShrinkageLDA, LogisticRegression])
def test_a_linear_step_learns_what_is_new_in_a_person(classifier):
    rng, y = np.random.default_rng(0), np.arange(400) % 2
    others, person = (rng.normal(size=(400, 2)) + 2 * y[:, None] * axis for axis in np.eye(2))
    model = make_pipeline(classifier()).fit(others, y)
    before = model.score(person[100:], y[100:])
    move_towards(model, person[:100], y[:100])
    assert before < 0.6 and model.score(person[100:], y[100:]) > 0.78


@given(SEEDS)
def test_recombining_stays_within_a_subject_class_and_slot(make_trials, seed):
    labels, subjects = np.arange(12) % 2, np.repeat(["a", "b"], 6)
    x = (1000 * labels + 100 * (subjects == "b"))[:, None, None] + np.arange(50, dtype=np.float32)
    trials = make_trials(labels, x=x, subject=subjects)
    np.testing.assert_array_equal(recombined(trials, np.random.default_rng(seed)), x)


@pytest.mark.parametrize("method", ["best-erp", "shrinkage-lda", "xdawn-weighted", "fbcsp", "acm"])
@pytest.mark.parametrize("channels", [1, 4])
def test_few_trials_a_low_rate_volts_and_a_flat_channel_do_no_harm(method, channels):
    y = np.arange(24) % 2
    x = np.random.default_rng(0).normal(size=(24, channels, 50))
    x[y == 1, 0] += 6 * np.sin(np.arange(50) * 1.1)
    x[:, 1:2] = 0
    assert EEGClassifier(method, 50).fit(1e-6 * x[:8], y[:8]).score(1e-6 * x[8:], y[8:]) > 0.8
