"""Intervals and tests over subjects."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

_EXACT = 16


def interval(
    values: Sequence[float] | pd.Series, level: float = 0.95, *, test_ratio: float = 0.0
) -> tuple[float, float]:
    """The t-interval of the mean; NaN for fewer than two values.

    Folds share training data, so their spread understates the error. For them, `test_ratio` is a test
    part's size over its training part's, which widens the interval as Nadeau and Bengio (2003) propose.
    """
    if len(values) < 2:
        return np.nan, np.nan
    half = stats.t.ppf((1 + level) / 2, len(values) - 1) * _error(values, test_ratio)
    return float(np.mean(values) - half), float(np.mean(values) + half)


def wilcoxon(first: pd.Series, second: pd.Series, *, alternative: str = "greater") -> float:
    """The signed-rank p-value over the subjects that both have; NaN for fewer than two."""
    differences = (first - second).dropna().round(12)  # so that rounding error breaks no tie
    if len(differences) < 2:
        return np.nan
    return float(stats.wilcoxon(differences, alternative=alternative).pvalue) if differences.any() else 1.0


def false_discovery(p_values: Sequence[float]) -> np.ndarray:
    """Benjamini and Hochberg's adjusted p-values. NaN stays NaN, and counts as no test."""
    adjusted = np.array(p_values, float)
    tested = ~np.isnan(adjusted)
    if tested.any():
        adjusted[tested] = stats.false_discovery_control(adjusted[tested])
    return adjusted


def sign_flip(values: Sequence[float] | pd.Series) -> float:
    """The two-sided p-value of a mean of zero: exact for up to 16 values, else from 2^16 random flips."""
    sample = np.asarray(values, float)
    if len(sample) <= _EXACT:
        flips = (np.arange(2 ** len(sample))[:, None] >> np.arange(len(sample))) & 1
    else:
        flips = np.random.default_rng(0).integers(2, size=(2**_EXACT, len(sample)), dtype=np.int8)
        flips[0] = 0  # the sample itself counts
    return float(np.mean(np.abs((1 - 2 * flips) @ sample) >= abs(sample.sum()) - 1e-12))


def corrected_t(values: Sequence[float] | pd.Series, test_ratio: float) -> float:
    """The two-sided p-value of a mean of zero over folds, with `interval`'s correction."""
    error = max(_error(values, test_ratio), 1e-12)
    return float(2 * stats.t.sf(abs(np.mean(values)) / error, len(values) - 1))


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Holm's adjusted p-values. NaN stays NaN, but counts as a test, so that running fewer gains nothing."""
    raw = np.array(p_values, float)
    order = np.argsort(raw)
    adjusted = np.empty(len(raw))
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1)


def subjects_needed(deviation: float, effect: float) -> int:
    """For a 95% interval to exclude zero four times in five, if subjects differ by `deviation`."""
    z_level, z_power = stats.norm.ppf([0.975, 0.8])
    return int(np.ceil(((z_level + z_power) * deviation / effect) ** 2 + z_level**2 / 2))


def _error(values: Sequence[float] | pd.Series, test_ratio: float) -> float:
    return float(np.std(values, ddof=1) * np.sqrt(1 / len(values) + test_ratio))
