from collections import Counter

import mne
import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import welch
from scipy.spatial.distance import pdist
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from eegrepro.data import InputError
from eegrepro.data.preprocessing.cutting import cut_trials
from eegrepro.data.preprocessing.filters import band_pass
from eegrepro.data.simulators.background import pink_noise, rhythm, scalp_positions, smooth_mixing
from eegrepro.data.simulators.imagery import simulate_imagery

SMALL = {"n_subjects": 2, "n_trials": 8, "channels": ("C3", "Cz", "C4"), "sfreq": 100}


def trials_of(dataset, subject="1", band=(4, 40)):
    def transform(x, sfreq):
        return band_pass(x, sfreq, *band)

    return cut_trials(dataset.load(subject), dataset.classes, tmin=0.5, tmax=2.5, transform=transform)


def tangent_accuracy(dataset):
    scores = []
    for subject in dataset.subjects:
        trials = trials_of(dataset, subject)
        x, first = trials.x.astype(float), trials.session == "1"
        model = make_pipeline(Covariances(), TangentSpace(), LogisticRegression())
        scores.append(model.fit(x[first], trials.y[first]).score(x[~first], trials.y[~first]))
    return np.mean(scores)


def test_imagery_can_be_decoded_across_sessions_but_not_perfectly():
    assert 0.75 < tangent_accuracy(simulate_imagery(n_subjects=3, n_trials=96)) < 0.97


def test_null_labels_are_at_chance():
    dataset = simulate_imagery(n_subjects=4, n_trials=96, sfreq=100, null=True)
    assert dataset.name == "simulated-null"
    assert tangent_accuracy(dataset) == pytest.approx(0.25, abs=0.066)  # three standard errors of 384 trials


@pytest.mark.parametrize("band", [(8, 14), (16, 28)])
def test_rhythms_weaken_over_the_imagined_limb(band):
    dataset = simulate_imagery(**SMALL | {"n_trials": 90}, classes=("right hand", "feet", "left hand"))
    trials = trials_of(dataset, band=band)
    power = np.array([trials.x[trials.y == label].var(axis=(0, 2)) for label in range(3)])
    assert power.argmin(axis=0).tolist() == [0, 1, 2]


def test_recordings_are_as_asked():
    dataset = simulate_imagery(**SMALL, n_sessions=3, classes=("a", "b"))
    assert (dataset.name, dataset.subjects, dataset.simulated) == ("simulated", ("1", "2"), True)
    recordings = dataset.load("2")
    assert [(r.subject, r.session) for r in recordings] == [("2", "1"), ("2", "2"), ("2", "3")]
    for recording in recordings:
        assert Counter(event.name for event in recording.events) == {"a": 4, "b": 4}
        assert {event.length for event in recording.events} == {400}
        assert 5 < recording.signal.std() < 30
    assert len(set(cut_trials(recordings, dataset.classes, tmin=-1, tmax=5).source)) == 24


def test_a_recording_depends_on_its_seed_subject_and_session_alone():
    def start(subject="1", session=0, **settings):
        return simulate_imagery(**SMALL | settings).load(subject)[session].signal[:, :1000]

    np.testing.assert_array_equal(start(), start(n_subjects=5, n_sessions=1))
    for other in (start(seed=1), start(subject="2"), start(session=1)):
        assert not np.allclose(start(), other, atol=1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"classes": ("a",)}, "2 to 4"),
        ({"classes": ("a", "a")}, "different"),
        ({"classes": tuple("abcde")}, "2 to 4"),
        ({"n_trials": 0}, "at least one"),
        ({"sfreq": 30}, "60 Hz"),
        ({"channels": ("EOG1",)}, "10-10"),
    ],
)
def test_bad_requests_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        simulate_imagery(**SMALL | settings)


def test_an_unknown_subject_is_refused():
    with pytest.raises(InputError, match="Unknown subject '3'"):
        simulate_imagery(**SMALL).load("3")


def test_noise_has_the_promised_spectrum():
    rng = np.random.default_rng(0)
    pink, mu = pink_noise(rng, 4, 20_011, 250), rhythm(rng, 4, 20_011, 250, peak=10, width=1.5)
    np.testing.assert_allclose([pink.std(axis=1), mu.std(axis=1)], 1, rtol=1e-4)
    frequencies, (pink_power, mu_power) = welch(np.array([pink, mu]), 250, nperseg=1000)
    slope = np.polyfit(np.log(frequencies[8:400]), np.log(pink_power.mean(axis=0)[8:400]), 1)[0]
    assert slope == pytest.approx(-1, abs=0.05)
    weights = mu_power.sum(axis=0) / mu_power.sum()
    assert weights @ frequencies == pytest.approx(10, abs=0.1)
    assert weights @ (frequencies - 10) ** 2 == pytest.approx(1.5**2, rel=0.1)


def test_positions_match_a_real_cap():
    cap = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    right, front, up = np.array(list(cap.values())).T
    sideways = np.hypot(right, front)
    flat = np.column_stack([right, front]) * (np.arctan2(sideways, up) / (sideways + 1e-12))[:, None]
    np.testing.assert_allclose(scalp_positions(list(cap)), flat / (np.pi / 2), atol=0.1)
    np.testing.assert_array_equal(scalp_positions(["T3", "fcz"]), scalp_positions(["T7", "FCz"]))


def test_mixing_makes_neighbours_alike():
    positions = scalp_positions(["Fz", "FCz", "C3", "C1", "Cz", "C4", "Pz", "Oz", "T8"])
    mixing = smooth_mixing(np.random.default_rng(0), positions, 30)
    np.testing.assert_allclose(np.linalg.norm(mixing, axis=1), 1, rtol=1e-5)
    assert np.corrcoef(pdist(positions), pdist(mixing))[0, 1] > 0.7
