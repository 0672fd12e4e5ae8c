import subprocess
import sys

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.interpolate import CubicSpline

from eegrepro.data import InputError, emd
from eegrepro.data.preprocessing.filters import band_pass

ENGINES = ("compiled", "pyemd")
TIME = np.arange(500) / 250
seeds = st.integers(0, 2**32 - 1)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def agrees_with_pyemd(signal):
    ours, theirs = emd(signal), emd(signal, engine="pyemd")
    return ours.shape == theirs.shape and np.abs(ours - theirs).max() <= 1e-6 * signal.std()


def test_two_tones_and_a_trend_come_apart():
    fast, slow = np.sin(2 * np.pi * 25 * TIME), np.sin(2 * np.pi * 4 * TIME)
    components = emd(fast + slow + TIME)
    middle = slice(100, 400)
    np.testing.assert_allclose(components[0, middle], fast[middle], atol=0.1)
    np.testing.assert_allclose(components[1, middle], slow[middle], atol=0.1)
    np.testing.assert_allclose(components[2:, middle].sum(axis=0), TIME[middle], atol=0.1)


@pytest.mark.parametrize("n_knots", [3, 4, 5, 12])
def test_envelopes_are_scipys_splines(n_knots):
    from eegrepro.data.preprocessing.sifting import _add_half_spline

    rng = np.random.default_rng(n_knots)
    knots = np.array([-7, *np.sort(rng.choice(np.arange(1, 59), n_knots - 2, replace=False)), 59])
    work, half = rng.standard_normal((5, n_knots)), np.zeros(60)
    spline = CubicSpline(knots, work[0].copy(), bc_type="natural" if n_knots == 3 else "not-a-knot")
    _add_half_spline(knots, work, half)
    np.testing.assert_allclose(2 * half, spline(np.arange(60)), atol=1e-9)


@given(seeds, st.integers(1, 300), st.booleans())
def test_same_imfs_as_pyemd(seed, length, drifting):
    signal = noise(length, seed=seed)
    assert agrees_with_pyemd(signal.cumsum() if drifting else signal)


def test_same_imfs_as_pyemd_where_the_ends_decide():
    assert all(agrees_with_pyemd(noise(5 + seed % 20, seed=seed)) for seed in range(200))


def test_same_imfs_as_pyemd_with_plateaus():
    for seed in range(5):
        signal = band_pass(noise(400, seed=seed), 250, 4, 40)[100:]
        signal[3:] = signal[3:].clip(-0.5, 0.6)
        assert (np.diff(signal) == 0).sum() > 10
        assert agrees_with_pyemd(signal)


def test_same_imfs_as_pyemd_on_real_signals(real_data):
    imagery = np.load(real_data / "bci2b/sub-1_ses-1.npz")["X"][:25, :, 125:625].reshape(-1, 500)
    raw = mne.io.read_raw_edf(real_data / "eegmmidb/S001/S001R04.edf", verbose="error")
    physionet = band_pass(raw.get_data(), 160, 4, 40)[:, 1000:1500]
    assert np.mean([agrees_with_pyemd(signal.astype(float)) for signal in (*imagery, *physionet)]) >= 0.99


@given(arrays(float, st.integers(1, 80), elements=st.floats(-1e100, 1e100) | st.integers(-2, 2).map(float)))
def test_components_sum_to_any_signal(signal):
    np.testing.assert_allclose(emd(signal).sum(axis=0), signal, atol=1e-9 * np.abs(signal).max() + 1e-300)


@given(seeds)
def test_imfs_cross_zero_between_their_extrema(seed):
    for imf in emd(noise(200, seed=seed))[:-1]:
        assert abs(np.diff(np.diff(imf) > 0).sum() - np.diff(imf > 0).sum()) <= 1


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("unit", [1e-200, 1e-6, -1, 1e200])
def test_the_unit_does_not_matter(engine, unit):
    signal = noise(100)
    np.testing.assert_allclose(emd(signal * unit, engine=engine) / unit, emd(signal), atol=1e-9)


def test_a_batch_is_padded_before_the_residue():
    batch = noise(2, 3, 500)
    batch[0, 0], batch[1, 2] = np.sin(40 * TIME) + 3, 7.0
    before, components = batch.copy(), emd(batch)
    np.testing.assert_array_equal(batch, before)
    for index in np.ndindex(2, 3):
        alone = emd(batch[index])
        np.testing.assert_array_equal(components[index][: len(alone) - 1], alone[:-1])
        assert not components[index][len(alone) - 1 : -1].any()
        np.testing.assert_array_equal(components[index][-1], alone[-1])
    assert emd(np.empty((0, 4, 50))).shape == (0, 4, 1, 50)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "signal",
    [
        np.sin(40 * TIME).clip(-0.3, 0.3),
        np.sign(np.sin(40 * TIME)),
        (100 * noise(200)).astype(np.int16),
        noise(200).round(),
        noise(200) > 0,
        1e15 + noise(200),
        noise(200, 2).astype(np.float16)[:, 0],
        [0, 1, 0, 1, 0],
    ],
    ids=["clipped", "square", "int16", "coarse", "boolean", "offset", "strided", "five"],
)
def test_awkward_signals_end(signal, engine):
    components = emd(signal, engine=engine)
    assert len(components) > 1
    np.testing.assert_allclose(components.sum(axis=0), signal, atol=1e-9)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "signal", [np.zeros(50), np.full(50, 0.1), TIME, np.eye(9)[4], [3], [1, 2], [0, 2, 1, 3]]
)
def test_a_signal_that_does_not_oscillate_is_all_residue(signal, engine):
    np.testing.assert_array_equal(emd(signal, engine=engine), [signal])


@pytest.mark.parametrize(
    ("signals", "message"),
    [
        ([[0, 1, 2], [0, 1, np.nan]], r"NaN or infinite value at \[1, 2\]"),
        ([0, np.inf], "NaN or infinite"),
        ([[0, 1], [0]], "one length"),
        ([], "shape"),
        (1.0, "shape"),
        ([1j, 2], "real numbers"),
        (["a"], "real numbers"),
    ],
)
def test_bad_signals_are_refused(signals, message):
    with pytest.raises(InputError, match=message):
        emd(signals)


def test_an_unknown_engine_is_refused():
    with pytest.raises(InputError, match="Did you mean 'pyemd'"):
        emd(TIME, engine="PyEMD")


def test_the_engines_are_imported_on_use():
    code = "import sys, eegrepro.data; print({'numba', 'PyEMD'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
