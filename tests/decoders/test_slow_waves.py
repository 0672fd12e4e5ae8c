"""Filtering trials that come cut, and short."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from eegrepro.data.preprocessing.filters import band_pass, mirrored_band_pass
from eegrepro.reproductions import EEGClassifier


@given(st.integers(0, 999), st.integers(4, 80), st.sampled_from([0, 1.0, 8.0]))
def test_the_mirrored_filter_is_scipys_on_a_long_mirrored_signal(seed, length, low):
    x = np.random.default_rng(seed).normal(size=length) + 5
    band = ((low, 20), "bandpass") if low else (20, "lowpass")
    sections = signal.butter(3, *band, fs=100, output="sos")
    expected = signal.sosfiltfilt(sections, np.pad(x, 1000, "symmetric"))[1000:-1000]
    np.testing.assert_allclose(mirrored_band_pass(x, 100, low, 20), expected, atol=1e-6)


@pytest.mark.parametrize("causal", [True, False])
def test_a_lower_edge_of_zero_keeps_the_offset(causal):
    x = 40 + np.sin(2 * np.pi * 45 * np.arange(300) / 100)
    np.testing.assert_allclose(band_pass(x, 100, 0, 10, causal=causal)[50:-50], 40, atol=0.01)


@pytest.mark.parametrize("method", ["best-erp", "shrinkage-lda", "xdawn-weighted"])
@pytest.mark.parametrize("settings", [{}, {"low": 0}])
def test_a_slope_over_half_a_second_is_found(method, settings):
    y = np.arange(240) % 2
    x = np.random.default_rng(0).normal(0, 8, (240, 4, 50))
    x[np.arange(240), y] -= np.linspace(0, 12, 50)
    assert EEGClassifier(method, 100, **settings).fit(x[:160], y[:160]).score(x[160:], y[160:]) > 0.85
