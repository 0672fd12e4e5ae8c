"""A first step that mends, in each trial by itself, what is unlike the training trials."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from .spatial import pooled_covariance

_DEVIATIONS = 4  # from a class's median, within which a level is usual
_LEAST_GAIN = np.log(1.5)  # this and the next: what is usual at any rate
_LEAST_EXCESS = np.log(2)
_MOST_SOURCES = 9


class Repair(TransformerMixin, BaseEstimator):
    """A trial that is far too loud or faint is brought to the usual loudness, and a source that is far
    louder than the others is taken out.

    A source is a mixture of the whitened channels. A loose electrode makes a loud one, and so does a flat
    one, whose neighbours no longer cancel. Each class has its own usual range, and a trial may lie in any:
    so a real effect stays, however large it is.
    """

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        loudness = x.std(axis=2).mean(axis=1)
        covariance = pooled_covariance(x[loudness <= 2 * np.median(loudness)], ridge=0.01)
        values, vectors = np.linalg.eigh(covariance)
        self.whitening_ = (vectors / np.sqrt(values)).T
        levels, _ = self._sources(x)
        usual = np.median(levels, axis=0)
        self.usual_ = usual[usual > usual[0] - np.log(10)][:_MOST_SOURCES]
        gains, excess = self._compared(levels)
        self.gain_range_ = _usual_range(gains, y, _LEAST_GAIN)
        self.most_excess_ = _usual_range(excess, y, _LEAST_EXCESS)[1]
        return self

    def transform(self, x: np.ndarray) -> np.ndarray:
        levels, sources = self._sources(x)
        gains, excess = self._compared(levels)
        unusual = (gains < self.gain_range_[0]) | (gains > self.gain_range_[1])
        x = x * np.where(unusual, np.exp(-gains), 1).astype(x.dtype)[:, None, None]
        loud = np.logical_and.accumulate(excess > self.most_excess_, axis=1)
        for trial in np.flatnonzero(loud[:, 0]):
            faulty = sources[trial, :, : loud[trial].sum()]
            x[trial] -= np.linalg.solve(self.whitening_, faulty) @ (faulty.T @ self.whitening_ @ x[trial])
        return x

    def _sources(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each trial's principal components: their log amplitudes, largest first, and their directions."""
        directions, amplitudes, _ = np.linalg.svd(self.whitening_ @ x, full_matrices=False)
        return np.log(amplitudes.clip(1e-15)), directions

    def _compared(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How much louder than usual each trial is, and each of its sources beyond that."""
        excess = levels[:, : len(self.usual_)] - self.usual_
        # Of two middle sources, the one nearer the usual is trusted: the other may be the faulty one.
        lower = np.quantile(excess, 0.5, axis=1, method="lower")
        upper = np.quantile(excess, 0.5, axis=1, method="higher")
        gains = np.clip(0, lower, upper)
        return gains, excess - gains[:, None]


def _usual_range(values: np.ndarray, y: np.ndarray, least: float) -> np.ndarray:
    edges = []
    for label in np.unique(y):
        median = np.median(values[y == label], axis=0)
        deviation = 1.4826 * np.median(np.abs(values[y == label] - median), axis=0)
        reach = np.maximum(_DEVIATIONS * deviation, least)
        edges += [median - reach, median + reach]
    return np.array([np.min(edges, axis=0), np.max(edges, axis=0)])
