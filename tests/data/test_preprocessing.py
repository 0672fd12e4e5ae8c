from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as dsp

from eegrepro.data import InputError
from eegrepro.data.preprocessing.alignment import fit_alignment, fit_scaling, per_session
from eegrepro.data.preprocessing.cutting import cut_trials
from eegrepro.data.preprocessing.filters import band_pass, exponential_standardize, resample
from eegrepro.data.recording import Event, Recording
from eegrepro.data.trials import Trials

NOISE = np.random.default_rng(0).normal(size=(3, 2000))


def ramp(events, **fields):
    signal = np.tile(np.arange(1000.0), (2, 1))
    return Recording(
        signal=signal, sfreq=100.0, channels=("C3", "C4"), events=events, name="run.edf", **fields
    )


def test_band_pass_is_scipys_causal_butterworth():
    x = NOISE - NOISE[:, :1]
    expected = dsp.lfilter(*dsp.butter(3, (4, 40), "bandpass", fs=250), x)
    np.testing.assert_allclose(band_pass(x + 5000, 250, 4, 40), expected, atol=1e-8)


def test_a_band_past_nyquist_is_refused():
    with pytest.raises(InputError, match="between 0 and 32 Hz"):
        band_pass(NOISE, 64, 4, 40)


def test_exponential_standardisation_is_pandas_ewm():
    frame = pd.DataFrame(NOISE.T)
    centred = frame - frame.ewm(alpha=0.001).mean()
    expected = centred / np.sqrt((centred**2).ewm(alpha=0.001).mean())
    np.testing.assert_allclose(exponential_standardize(NOISE)[:, 2:], expected.T.to_numpy()[:, 2:], atol=1e-9)


@given(st.sampled_from([1e-9, 1e-6, 1e3]))
def test_standardisation_ignores_the_unit_and_spares_flat_channels(unit):
    x = NOISE * [[1], [0], [3]]
    np.testing.assert_allclose(exponential_standardize(x * unit), exponential_standardize(x), atol=1e-9)
    assert not exponential_standardize(x * unit)[1].any()


def test_resampling_keeps_a_sine_in_time():
    wave = np.sin(2 * np.pi * 5 * np.arange(1000) / 250)
    expected = np.sin(2 * np.pi * 5 * np.arange(512) / 128)
    np.testing.assert_allclose(resample(wave, 250, 128)[30:-30], expected[30:-30], atol=5e-3)


@given(st.integers(0, 1000))
def test_alignment_makes_the_mean_covariance_the_identity(make_trials, seed):
    trials = make_trials([0, 1] * 10, seed=seed)
    mixing = np.eye(3) + 0.3 * np.random.default_rng(seed).uniform(-1, 1, (3, 3))
    trials = trials.with_signal(mixing @ trials.x * 1e-6)
    x = fit_alignment(trials)(trials).x
    np.testing.assert_allclose(np.mean(x @ x.transpose(0, 2, 1), axis=0) / 50, np.eye(3), atol=1e-4)


@pytest.mark.parametrize("fit", [fit_alignment, fit_scaling])
def test_degenerate_signals_stay_finite_and_small(make_trials, fit):
    trials = make_trials([0, 1] * 10)
    for x in (trials.x - trials.x.mean(axis=1, keepdims=True), trials.x * [[1], [0], [1]], trials.x * 0):
        assert np.abs(fit(trials.with_signal(x))(trials.with_signal(x)).x).max() < 6


def test_maps_compose(make_trials):
    trials = make_trials([0, 1] * 10)
    trials = trials.with_signal(trials.x * [[1], [5], [9]] + 3)
    first, second = fit_alignment(trials), fit_scaling(fit_alignment(trials)(trials))
    np.testing.assert_allclose(first.then(second)(trials).x, second(first(trials)).x, atol=1e-4)


def test_each_session_is_scaled_by_itself(make_trials):
    trials = make_trials([0, 1] * 10, session=np.repeat(["1", "2"], 10))
    louder = trials.with_signal(trials.x * np.repeat([1, 100], 10)[:, None, None])
    np.testing.assert_allclose(
        per_session(louder, fit_scaling).x, per_session(trials, fit_scaling).x, atol=1e-5
    )


@given(st.lists(st.integers(0, 999), min_size=1, max_size=20, unique=True), st.integers(300, 700))
def test_no_trial_spans_a_gap_and_the_dropped_are_counted(onsets, gap):
    onsets = sorted({*onsets, 100})
    recording = ramp([Event(onset, "a") for onset in onsets], breaks=[(0, gap), (gap, 1000)])
    trials = cut_trials([recording], ("a",), tmin=-0.1, tmax=0.5)
    whole = [one for one in onsets if 10 <= one <= gap - 50 or gap + 10 <= one <= 950]
    np.testing.assert_array_equal(trials.x[:, 0], np.add.outer(whole, np.arange(-10, 50)))
    np.testing.assert_allclose(trials.start, np.array(whole) / 100 - 0.1)
    dropped = len(onsets) - len(whole)
    assert [note.split(" trials")[0] for note in trials.notes] == [
        f"run.edf: dropped {dropped} of {len(onsets)}"
    ] * bool(dropped)


def test_cut_trials_are_cut_again_by_their_own_clock():
    x = np.arange(400.0).reshape(2, 1, 200)
    recording = Recording.from_trials(x, ["b", "a"], sfreq=100.0, channels=("Cz",), tmin=0.3)
    trials = cut_trials([recording], ("a", "b"), tmin=0.5, tmax=1.0)
    np.testing.assert_array_equal(trials.x, x[..., 20:70])
    assert trials.y.tolist() == [1, 0]


def test_nan_is_refused_in_a_trial_and_harmless_between_trials():
    recording = ramp([Event(100, "a"), Event(500, "a")])
    recording.signal[1, 300] = np.nan
    trials = cut_trials(
        [recording], ("a",), tmin=0, tmax=1, transform=lambda x, rate: band_pass(x, rate, 4, 40)
    )
    assert len(trials) == 2
    assert np.isfinite(trials.x).all()
    with pytest.raises(InputError, match=r"run.edf: trial 1 has a NaN .* channel C4"):
        cut_trials([recording], ("a",), tmin=0, tmax=3)


def test_trials_survive_the_disk_and_their_digest_sees_each_change(make_trials, tmp_path):
    trials = make_trials([0, 1, 1], extras={"mask": np.eye(3)})
    trials.save(tmp_path / "trials.npz")
    assert Trials.load(tmp_path / "trials.npz").digest() == trials.digest()
    changed = [
        trials.with_signal(-trials.x),
        replace(trials, y=1 - trials.y),
        replace(trials, sfreq=1.0),
        trials,
    ]
    assert len({one.digest() for one in changed}) == 4
