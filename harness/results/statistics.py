"""Intervals and tests over subjects."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

_LEAST_ERROR = 1e-9  # so that equal scores give p = 1, whatever their rounding


class Variance(NamedTuple):
    """One source of an estimate's error."""

    value: float
    freedom: float  # the degrees of freedom with which it is known


class Estimate(NamedTuple):
    """A mean whose error follows Student's t-distribution. The error is NaN where it is unknown."""

    mean: float
    error: float
    freedom: float

    @classmethod
    def of(cls, mean: float, variances: Sequence[Variance]) -> "Estimate":
        """Independent variances add up, and their degrees of freedom are Welch and Satterthwaite's."""
        values, freedoms = np.transpose(variances)
        values = np.maximum(values, _LEAST_ERROR**2)
        freedom = values.sum() ** 2 / np.sum(values**2 / freedoms)
        return cls(float(mean), float(np.sqrt(values.sum())), float(freedom))

    def interval(self, level: float) -> tuple[float, float]:
        half = float(scipy.stats.t.ppf((1 + level) / 2, self.freedom) * self.error)
        return self.mean - half, self.mean + half

    def p_value(self, null: float = 0.0) -> float:
        """Two-sided."""
        return float(2 * scipy.stats.t.sf(abs(self.mean - null) / self.error, self.freedom))


def variance_of_mean(values: pd.Series) -> Variance:
    if len(values) < 2:
        return Variance(np.nan, np.nan)
    return Variance(float(values.var()) / len(values), len(values) - 1)


def interval(
    values: Sequence[float] | pd.Series, level: float = 0.95, *, test_ratio: float = 0.0
) -> tuple[float, float]:
    """The t-interval of the mean; NaN for fewer than two values.

    Folds share training data, so their spread understates the error. For them, `test_ratio` is a test
    part's size over its training part's, which widens the interval as Nadeau and Bengio (2003) propose.
    """
    if len(values) < 2:
        return np.nan, np.nan
    half = scipy.stats.t.ppf((1 + level) / 2, len(values) - 1) * _error(values, test_ratio)
    return float(np.mean(values) - half), float(np.mean(values) + half)


def wilcoxon(first: pd.Series, second: pd.Series, *, alternative: str = "greater") -> float:
    """The signed-rank p-value over the subjects that both have; NaN for fewer than two."""
    differences = (first - second).dropna().round(12)  # so that rounding error breaks no tie
    if len(differences) < 2:
        return np.nan
    return (
        float(scipy.stats.wilcoxon(differences, alternative=alternative).pvalue) if differences.any() else 1.0
    )


def false_discovery(p_values: Sequence[float]) -> np.ndarray:
    """Benjamini and Hochberg's adjusted p-values. NaN stays NaN, and counts as no test."""
    adjusted = np.array(p_values, float)
    tested = ~np.isnan(adjusted)
    if tested.any():
        adjusted[tested] = scipy.stats.false_discovery_control(adjusted[tested])
    return adjusted


def subjects_needed(deviation: float, effect: float, alpha: float = 0.05) -> int:
    """For a test at `alpha` to find the effect four times in five, if subjects differ by `deviation`."""
    z_level, z_power = scipy.stats.norm.ppf([1 - alpha / 2, 0.8])
    return int(np.ceil(((z_level + z_power) * deviation / effect) ** 2 + z_level**2 / 2))


def _error(values: Sequence[float] | pd.Series, test_ratio: float) -> float:
    return float(np.std(values, ddof=1) * np.sqrt(1 / len(values) + test_ratio))
