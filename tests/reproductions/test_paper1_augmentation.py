import itertools
import tracemalloc

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrepro.data import InputError, emd
from eegrepro.data.preprocessing.filters import band_pass
from eegrepro.reproductions.paper1.augmentation import (
    energy_kept,
    main_signal,
    mixed_noise_trials,
    white_noise_trials,
)


def eeg_like(*shape, seed=0):
    return band_pass(np.random.default_rng(seed).standard_normal(shape).cumsum(axis=-1), 160, 4, 40)


def as_the_paper_writes_it(signal, rho=2.01, segment_energy="sum", min_correlation=0.1):
    imfs = [imf for imf in emd(signal)[:-1] if np.corrcoef(signal, imf)[0, 1] >= min_correlation]
    main = np.zeros(len(signal))
    for j, imf in enumerate(imfs, 1):
        first = np.sum(imfs[0] ** 2)  # (2)
        estimate = first if j == 1 else first / 0.719 * rho ** (-2 * (1 - 0.5) * j)  # (3)
        segments = [np.array(list(run)) for _, run in itertools.groupby(imf, lambda value: value > 0)]
        total, threshold = 0.0, np.inf
        for segment in sorted(segments, key=lambda segment: np.abs(segment).max()):
            total += np.sum(segment**2) if segment_energy == "sum" else np.max(segment**2)
            if total > estimate * (1 + 1e-12):  # (4), with equal sums kept equal despite rounding
                threshold = np.abs(segment).max()
                break
        main += np.concatenate(
            [segment * (np.abs(segment).max() >= threshold) for segment in segments]
        )  # (5)
    return main


@given(
    seed=st.integers(0, 10**6),
    length=st.integers(20, 300),
    rho=st.sampled_from([2.01, 0.201, 1.5, 6.0]),
    segment_energy=st.sampled_from(["sum", "extremum"]),
    min_correlation=st.sampled_from([0.1, 0.4, -1.0]),
)
def test_main_signal_follows_equations_2_to_5(seed, length, rho, segment_energy, min_correlation):
    x = eeg_like(4, length, seed=seed)
    settings = {"rho": rho, "segment_energy": segment_energy, "min_correlation": min_correlation}
    expected = [as_the_paper_writes_it(signal, **settings) for signal in x]
    np.testing.assert_allclose(main_signal(x, **settings), expected, atol=1e-12)


def test_a_signal_does_not_depend_on_its_batch():
    x = eeg_like(7, 22, 500).astype(np.float32)  # several chunks
    x[3, 1] = 0
    main = main_signal(x)
    assert main.dtype == np.float32
    assert 0.2 < energy_kept(x, main) < 0.9
    np.testing.assert_allclose(main, np.apply_along_axis(main_signal, -1, x), atol=1e-6)


def test_neither_unit_nor_engine_matters():
    x = eeg_like(2, 300)
    np.testing.assert_allclose(main_signal(x * 1e-6) * 1e6, main_signal(x), atol=1e-9)
    np.testing.assert_allclose(main_signal(x, engine="pyemd"), main_signal(x), atol=1e-9)


def test_memory_stays_near_the_size_of_the_result():
    x = eeg_like(100, 22, 500).astype(np.float32)
    main_signal(x[0])
    tracemalloc.start()
    main_signal(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes + 15e6  # all the IMFs at once would take 70 MB


def test_the_printed_constants_keep_nothing_of_real_signals(real_data):
    raw = mne.io.read_raw_edf(real_data / "eegmmidb/S001/S001R04.edf", verbose="error")
    x = band_pass(raw.get_data(), 160, 4, 40)[:, 1000:3000].reshape(-1, 500)
    assert not main_signal(x, rho=0.201, segment_energy="extremum").any()
    assert 0.3 < energy_kept(x, main_signal(x)) < 0.7


@pytest.mark.parametrize(
    "x", [np.zeros((2, 3, 50)), np.ones((2, 3, 50)), np.ones((2, 3, 1)), np.ones((0, 3, 9))]
)
def test_flat_trials_are_only_copied(x):
    main = main_signal(x)
    assert energy_kept(x, main) == 0
    np.testing.assert_array_equal(mixed_noise_trials(x, main, np.random.default_rng(0)), x)


@pytest.mark.parametrize(("settings", "factor"), [({}, 0.02 / 10**0.1), ({"snr_db": 10, "sigma": 3}, 0.3)])
def test_noise_follows_equation_6(settings, factor):
    x = (eeg_like(2, 3, 4000) * [[1], [2], [5]]).astype(np.float32)
    main = x[::-1] / 2
    mixed = mixed_noise_trials(x, main, np.random.default_rng(1), **settings)
    white = white_noise_trials(x, np.random.default_rng(1), **settings)
    assert mixed.dtype == white.dtype == np.float32
    for noise, source in ((mixed - x - main, main), (white - x, x)):
        standard = noise / (factor * np.mean(source**2, axis=-1, keepdims=True))
        np.testing.assert_allclose(standard.std(axis=-1), 1, atol=0.04)
        np.testing.assert_allclose(standard.mean(axis=-1), 0, atol=0.06)
        np.testing.assert_allclose(np.corrcoef(standard.reshape(6, -1)), np.eye(6), atol=0.06)
    np.testing.assert_array_equal(white, white_noise_trials(x, np.random.default_rng(1), **settings))


def test_energy_kept_pools_all_signals():
    assert energy_kept(np.array([[3.0, 0], [0, 4]]), np.array([[3.0, 0], [0, 0]])) == 9 / 25


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"rho": 0}, "positive"), ({"segment_energy": "sums"}, "mean 'sum'"), ({"engine": "c"}, "EMD engine")],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        main_signal(eeg_like(50), **settings)


def test_nan_is_located_in_the_whole_batch():
    x = np.zeros((9, 22, 500))
    x[8, 2, 7] = np.nan
    with pytest.raises(InputError, match=r"\[8, 2, 7\]"):
        main_signal(x)
