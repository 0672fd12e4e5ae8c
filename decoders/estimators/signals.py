"""Steps from (trials, channels, samples) to the same."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from ...data.preprocessing import filters


class Limiter(TransformerMixin, BaseEstimator):
    """Turns down each channel of a trial that is louder than is usual, and softly clips what remains."""

    def fit(self, x: np.ndarray, y: Any = None) -> Self:
        loudness = _loudness(x)
        self.usual_ = np.median(loudness[loudness > 0]) if loudness.any() else 1.0
        return self

    def transform(self, x: np.ndarray) -> np.ndarray:
        return np.tanh(x / np.maximum(_loudness(x), self.usual_) / 3)


def in_band(x: np.ndarray, sfreq: float, low: float, high: float) -> np.ndarray:
    high = min(high, 0.47 * sfreq)
    return filters.mirrored_band_pass(x, sfreq, min(low, high / 2), high)


def after_onset(x: np.ndarray, sfreq: float) -> np.ndarray:
    """Without the first half second, unless that is most of the trial."""
    first = round(0.5 * sfreq)
    return x[..., first:] if x.shape[2] >= 2 * first else x


def rhythm(x: np.ndarray, sfreq: float, low: float, high: float, seconds: tuple[float, float]) -> np.ndarray:
    """One band, in a span of the trial; or in all of a trial that is too short for it."""
    x = filters.band_pass(x, sfreq, low, min(high, 0.47 * sfreq), causal=False)
    first, last = (round(time * sfreq) for time in seconds)
    return x[..., first:last] if x.shape[2] >= 2 * first else x


def slow_waves(x: np.ndarray, sfreq: float, rate: float, seconds: float) -> np.ndarray:
    """The first `seconds`, softly clipped, at a low `rate`."""
    return filters.resample(np.tanh(x / 3), sfreq, rate)[..., : round(seconds * rate)]


def delayed(x: np.ndarray, order: int, lag: int) -> np.ndarray:
    """`order` copies of the channels, each `lag` samples later than the last."""
    length = x.shape[2] - (order - 1) * lag
    return np.concatenate([x[..., copy * lag :][..., :length] for copy in range(order)], axis=1)


def flattened(x: np.ndarray) -> np.ndarray:
    return x.reshape(len(x), -1).astype(np.float64)


def _loudness(x: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(np.square(x, dtype=np.float64), axis=2, keepdims=True))
