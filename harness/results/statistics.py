"""Intervals and tests over subjects."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats


def interval(
    values: Sequence[float] | pd.Series, level: float = 0.95, *, test_ratio: float = 0.0
) -> tuple[float, float]:
    """The t-interval of the mean; NaN for fewer than two values.

    Folds share training data, so their spread understates the error. For them, `test_ratio` is a test
    part's size over its training part's, which widens the interval as Nadeau and Bengio (2003) propose.
    """
    if len(values) < 2:
        return np.nan, np.nan
    error = np.std(values, ddof=1) * np.sqrt(1 / len(values) + test_ratio)
    half = stats.t.ppf((1 + level) / 2, len(values) - 1) * error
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
