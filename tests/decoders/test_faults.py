"""A fault in one session of simulated data costs little. And the steps that see to that."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrepro.data.preprocessing.alignment import ChannelMap, fit_band_alignment, fit_robust_alignment
from eegrepro.data.simulators.imagery import simulate_imagery
from eegrepro.data.simulators.oddball import simulate_oddball
from eegrepro.decoders.estimators.covariances import completed
from eegrepro.decoders.estimators.repair import Repair
from eegrepro.decoders.fitting import Context, Shape
from eegrepro.deployment.catalogue import find_method
from eegrepro.deployment.predictions import Predictions
from eegrepro.deployment.trained import TrainedModel

EVOKED = ["best-erp", "xdawn-weighted", "shrinkage-lda"]
IMAGERY = ["best-imagery", "acm", "fbcsp"]
SMALL = {"best-imagery": {"epochs": 1, "filters": 4}, "fbcsp": {"low": 8, "high": 28}}


def huge_trials(x, rng):
    x[rng.permutation(len(x))[:4]] *= 50
    return x


def flat_channel(x, rng):
    x[:, 1] = 0
    return x


def loose_channel(x, rng):
    x[:, 1] = 20 * x.std() * rng.normal(size=x[:, 1].shape)
    return x


def other_gain(x, rng):
    return 4 * x


def average_reference(x, rng):
    return x - x.mean(axis=1, keepdims=True)


def cleaned_by_ica(x, rng):
    """The source with a frontal pattern is taken out, as that of the eyes would be."""
    pattern = 0.4 ** np.arange(x.shape[1])
    unmixing = np.linalg.solve(np.cov(np.hstack(x)), pattern)
    return x - np.outer(pattern, unmixing) / (unmixing @ pattern) @ x


FAULTS = [huge_trials, flat_channel, loose_channel, other_gain, average_reference, cleaned_by_ica]
# Without `adapt` these cost more, as the manual says.
DEARER = {("fbcsp", average_reference): 0.15, ("best-imagery", loose_channel): 0.1}


@cache
def sessions(method, adapt):
    """The decoder, and two sessions' trials. Without `adapt`, the halves of one: no day's shift is undone."""
    if method in EVOKED:
        dataset = simulate_oddball(n_subjects=1, n_trials=200 if adapt else 400, n_channels=10, sfreq=64)
        recordings = dataset.load("1")[::2]
    else:
        channels = "Fz FC3 FC4 C5 C3 Cz C4 C6 CP3 CP4".split()  # noqa: SIM905
        options = {"channels": channels, "sfreq": 64, "classes": ("left hand", "right hand")}
        dataset = simulate_imagery(n_subjects=1, n_trials=80 if adapt else 160, **options)
        recordings = dataset.load("1")
    rate = min(64, find_method(method).decoder().settings.resample)
    decoder = find_method(method).decoder({"adapt": adapt, "resample": rate, "high": 16 if rate < 64 else 28})
    decoder = decoder.with_settings(**SMALL.get(method, {}))
    trials = decoder.for_single_trials().cut(recordings[: 2 if adapt else 1], dataset.classes)
    return decoder, trials[: len(trials) // 2], trials[len(trials) // 2 :]


def spoiled(trials, fault):
    return trials.with_signal(fault(trials.x.copy(), np.random.default_rng(0))) if fault else trials


@cache
def model(method, adapt, fault):
    decoder, train, _ = sessions(method, adapt)
    return TrainedModel.fit(method, decoder, spoiled(train, fault), Context(subject="1"))


def score(method, adapt, in_training=None, in_test=None):
    test = spoiled(sessions(method, adapt)[2], in_test)
    predictions = Predictions.of(model(method, adapt, in_training), test, adapt=adapt)
    return predictions.scores()[1]["balanced_accuracy"]


@pytest.mark.trains
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("adapt", [True, False])
@pytest.mark.parametrize("method", EVOKED + IMAGERY)
def test_a_fault_in_the_test_session_costs_little(method, adapt, fault):
    sound = score(method, adapt)
    assert sound > 0.8
    most = 0.07 if adapt else DEARER.get((method, fault), 0.07)
    assert score(method, adapt, in_test=fault) > sound - most


@pytest.mark.trains
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("method", EVOKED + IMAGERY)
def test_a_fault_in_the_training_session_costs_little(method, fault):
    assert score(method, True, in_training=fault) > score(method, True) - 0.07


@pytest.mark.trains
def test_a_dense_cap_gives_best_erp_no_more_features():
    x = np.random.default_rng(0).normal(size=(20, 256, 160))
    for pipeline in find_method("best-erp").decoder().pipelines(Shape(256, 160, 2, 40.0)):
        assert pipeline[:-1].fit(x, np.arange(20) % 2).transform(x)[0].size <= 2048


def test_repair_leaves_sound_trials_and_a_huge_real_effect_alone():
    y = np.repeat([0, 1], [180, 20])
    x = np.random.default_rng(0).normal(size=(200, 4, 100))
    x[y == 1, 0] *= 10
    np.testing.assert_array_equal(Repair().fit_transform(x, y), x)


@given(st.integers(0, 999), st.integers(2, 6))
def test_completing_a_projection_of_the_usual_covariance_gives_that_back(seed, channels):
    mixing = np.random.default_rng(seed).normal(size=(channels, 3 * channels))
    usual = mixing @ mixing.T
    projection = np.eye(channels) - 1 / channels
    matrices = np.array([projection @ usual @ projection, 2 * usual])
    np.testing.assert_allclose(completed(matrices, usual), [usual, 2 * usual], atol=1e-6)


def test_alignment_whitens_the_ordinary_trials_despite_huge_ones(make_trials):
    rng = np.random.default_rng(0)
    x = (np.eye(3) + 0.3) @ rng.normal(size=(100, 3, 200))
    x[:5, 0] *= 100
    trials = make_trials([0] * 100, x=x.astype(np.float32))
    aligned = fit_robust_alignment(trials)(trials).x[5:]
    np.testing.assert_allclose(np.cov(np.hstack(aligned)), np.eye(3), atol=0.15)


def test_a_map_of_two_bands_is_stored_whole(make_trials):
    trials = make_trials([0] * 20)
    fitted = fit_band_alignment(trials)
    np.testing.assert_array_equal(ChannelMap.from_json(fitted.as_json(), 3)(trials).x, fitted(trials).x)
