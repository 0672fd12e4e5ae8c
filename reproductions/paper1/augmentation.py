"""Mixed noise adding based on EMD (section II.B), and the white noise it is compared with (III.C).

Arrays are (..., samples); each row is one signal S, that is, one channel of one trial.
"""

import numpy as np

from ...data.errors import InputError, unknown
from ...data.preprocessing.decomposition import checked_signals, emd

_BETA, _HURST = 0.719, 0.5  # equation 3
_SEGMENT_ENERGIES = ("sum", "extremum")
_CHUNK = 2**15  # samples decomposed at a time: their IMFs stay in the processor's cache


def main_signal(
    x: np.ndarray,
    *,
    rho: float = 2.01,
    segment_energy: str = "sum",
    min_correlation: float = 0.1,
    engine: str = "compiled",
) -> np.ndarray:
    """Steps 1 to 3 (equations 2 to 5): the main information S' of each signal, in the shape of `x`.

    A segment's energy is its sum of squares ("sum") or its squared extremum ("extremum"). The paper prints
    the latter, and `rho` = 0.201; together they leave nothing of a signal.
    """
    if segment_energy not in _SEGMENT_ENERGIES:
        raise unknown("segment energy", segment_energy, _SEGMENT_ENERGIES)
    if not 0 < rho < np.inf:
        raise InputError(f"rho is {rho:g}, but equation 3 needs a positive number. The default is 2.01.")
    x = checked_signals(x)
    rows = x.reshape(-1, x.shape[-1])
    main = np.zeros(rows.shape, np.result_type(x, np.float32))
    step = max(1, _CHUNK // rows.shape[1])
    for start in range(0, len(rows), step):
        signals = rows[start : start + step].astype(np.float64)
        imfs = emd(signals, engine=engine)[:, :-1]
        energies = np.einsum("sjt,sjt->sj", imfs, imfs)
        retained = (energies > 0) & (_correlations(signals, imfs, energies) >= min_correlation)
        rank = retained.cumsum(axis=1) * retained  # j', and 0 for a dropped IMF
        first_energy = (energies * (rank == 1)).sum(axis=1)  # equation 2
        # The first IMF's estimate is all its energy, so no segment of it can satisfy equation 4.
        later = rank > 1
        owners = later.nonzero()[0]
        noise_energy = first_energy[owners] / _BETA * rho ** (-2 * (1 - _HURST) * rank[later])  # equation 3
        filtered = _keep_strong_segments(imfs[later], noise_energy, segment_energy)
        main[start : start + step] = (np.arange(len(signals))[:, None] == owners) @ filtered
    return main.reshape(x.shape)


def _correlations(signals: np.ndarray, imfs: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """(signals, IMFs): Pearson's coefficient of each IMF with its signal; 0 where either is flat."""
    centred = signals - signals.mean(axis=1, keepdims=True)
    spreads = np.maximum(energies - imfs.sum(axis=2) ** 2 / signals.shape[1], 0)
    norms = np.sqrt(spreads) * np.linalg.norm(centred, axis=1, keepdims=True)
    return np.divide(np.einsum("sjt,st->sj", imfs, centred), norms, out=np.zeros_like(norms), where=norms > 0)


def _keep_strong_segments(imfs: np.ndarray, noise_energy: np.ndarray, segment_energy: str) -> np.ndarray:
    """Equations 4 and 5 on (IMFs, samples), with segments that run between zero crossings.

    Where no segment satisfies equation 4, the whole IMF counts as noise.
    """
    if not len(imfs):
        return imfs
    opens = np.ones(imfs.shape, bool)
    opens[:, 1:] = np.diff(imfs > 0)
    starts = np.flatnonzero(opens)
    extrema = np.maximum.reduceat(np.abs(imfs).ravel(), starts)
    energies = extrema**2 if segment_energy == "extremum" else np.add.reduceat(imfs.ravel() ** 2, starts)

    # A row of segments for each IMF, filled up with empty ones, which sort first and add nothing.
    counts = np.count_nonzero(opens, axis=1)
    table = np.zeros((2, len(imfs), counts.max()))
    filled = np.arange(counts.max()) < counts[:, None]
    table[0][filled], table[1][filled] = extrema, energies
    ascending, their_energies = np.take_along_axis(table, table[:1].argsort(axis=2), axis=2)
    beyond_noise = their_energies.cumsum(axis=1) > noise_energy[:, None]  # equation 4
    thresholds = ascending.min(axis=1, where=beyond_noise, initial=np.inf)

    strong = extrema >= thresholds.repeat(counts)  # equation 5
    return imfs * strong.repeat(np.diff(starts, append=imfs.size)).reshape(imfs.shape)


def mixed_noise_trials(
    x: np.ndarray, main: np.ndarray, rng: np.random.Generator, *, snr_db: float = 1.0, sigma: float = 0.02
) -> np.ndarray:
    """Step 4: one new trial X + S' + E_noise·a for each trial, where `main` is `main_signal(x)`."""
    return x + main + _noise(main, rng, snr_db, sigma)


def white_noise_trials(
    x: np.ndarray, rng: np.random.Generator, *, snr_db: float = 1.0, sigma: float = 0.02
) -> np.ndarray:
    """Section III.C: one new trial X + E_noise·a for each trial, with E_noise taken from X itself."""
    return x + _noise(x, rng, snr_db, sigma)


def _noise(signals: np.ndarray, rng: np.random.Generator, snr_db: float, sigma: float) -> np.ndarray:
    """E_noise·a, with E_noise from equation 6.

    The paper multiplies by the energy and not by its root, so this suits standardised signals only.
    """
    noise_energy = _energies(signals) / signals.shape[-1] / 10 ** (snr_db / 10)
    noise = rng.standard_normal(signals.shape, np.float32)
    noise *= sigma * noise_energy[..., None]
    return noise


def energy_kept(x: np.ndarray, main: np.ndarray) -> float:
    """The share of all the signals' energy that is left in S'; 0 if they have none."""
    total = _energies(x).sum()
    return float(_energies(main).sum() / total) if total else 0.0


def _energies(signals: np.ndarray) -> np.ndarray:
    return np.einsum("...t,...t->...", signals, signals, dtype=np.float64)
