"""Steps that describe a trial by a covariance matrix, and a matrix by a vector."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from pyriemann.spatialfilters import Xdawn
from pyriemann.tangentspace import TangentSpace, tangent_space
from scipy.linalg import eigh
from sklearn.base import BaseEstimator, TransformerMixin

from ...data.preprocessing.filters import band_pass
from .spatial import pooled_covariance, response_filters

_EMPTY = 1e-6  # of a trial's mean power: a direction with less holds only rounding error


def covariances(x: np.ndarray) -> np.ndarray:
    """Each trial's covariance, kept positive definite even for a flat channel or an all-zero trial."""
    return _with_ridge(_plain_covariances(x), 1e-3)


def shrunk_covariances(x: np.ndarray) -> np.ndarray:
    """Oracle approximating shrinkage (Chen et al. 2010) as scikit-learn has it, for all trials at once."""
    _, rows, samples = x.shape
    x = x - x.mean(axis=2, keepdims=True, dtype=np.float64)
    matrices = x @ x.transpose(0, 2, 1) / samples
    power = np.trace(matrices, axis1=1, axis2=2) / rows
    squares = np.mean(matrices**2, axis=(1, 2))
    spread = (samples + 1) * (squares - power**2 / rows)
    shrinkage = np.minimum((squares + power**2) / spread.clip(1e-300), 1)[:, None, None]
    return (1 - shrinkage) * matrices + shrinkage * power[:, None, None] * np.eye(rows)


class CompletedCovariances(TransformerMixin, BaseEstimator):
    """Each trial's covariance, with what it lacks filled in from the training trials' mean.

    An average reference, ICA or a repaired channel leaves a trial empty in some direction. The logarithm of
    that emptiness would outweigh all else.
    """

    def __init__(self, ridge: float = 1e-3) -> None:
        self.ridge = ridge

    def fit(self, x: np.ndarray, y: Any = None) -> Self:
        self.usual_ = pooled_covariance(x, ridge=1e-3)
        return self

    def transform(self, x: np.ndarray) -> np.ndarray:
        return _with_ridge(completed(_plain_covariances(x), self.usual_), self.ridge)


def completed(matrices: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """The covariances to expect of signals with the `usual` one, of which only a projection was seen."""
    values = np.linalg.eigvalsh(matrices)
    empty = values <= _EMPTY * values.mean(axis=1, keepdims=True)
    precision = np.linalg.inv(usual)
    matrices = matrices.copy()
    for trial in np.flatnonzero(empty.any(axis=1)):
        unseen = np.linalg.eigh(matrices[trial])[1][:, empty[trial]]
        unexplained = unseen @ np.linalg.solve(unseen.T @ precision @ unseen, unseen.T)
        estimate = np.eye(len(usual)) - unexplained @ precision
        matrices[trial] = estimate @ matrices[trial] @ estimate.T + unexplained
    return matrices


class TangentVectors(TransformerMixin, BaseEstimator):
    """Matrices as vectors in the tangent space at their `mean`: "riemann", or "euclid", which is faster."""

    def __init__(self, mean: str = "riemann") -> None:
        self.mean = mean

    def fit(self, matrices: np.ndarray, y: Any = None) -> Self:
        self.reference_ = TangentSpace({"mean": self.mean, "map": "riemann"}).fit(matrices).reference_
        return self

    def transform(self, matrices: np.ndarray) -> np.ndarray:
        return tangent_space(matrices, self.reference_)


class ResponseCovariances(TransformerMixin, BaseEstimator):
    """The covariance of each class's mean response and of a trial, all seen through xDAWN's filters.

    Shrinkage keeps flat channels and cleaned, rank-deficient data usable.
    """

    def __init__(self, filters: int) -> None:
        self.filters = filters

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        xdawn = Xdawn(self.filters, estimator="oas").fit(x, y)
        self.filters_ = xdawn.filters_
        self.responses_ = xdawn.evokeds_
        return self

    def transform(self, x: np.ndarray) -> np.ndarray:
        responses = np.broadcast_to(self.responses_, (len(x), *self.responses_.shape))
        return shrunk_covariances(np.concatenate([responses, self.filters_ @ x], axis=1))


class UnitResponseCovariances(ResponseCovariances):
    """With each mean response as strong as a trial, so that the shrinkage does not drown it.

    Only the signal's covariance is shrunk in fitting the filters, and only a little: the response of
    cleaned data may lie in its weak directions.
    """

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        covariance = pooled_covariance(x, ridge=1e-3)
        filters = []
        responses = []
        for label in np.unique(y):
            response = x[y == label].mean(axis=0, dtype=np.float64)
            filters.append(response_filters(response, covariance, self.filters))
            responses.append(filters[-1] @ response)
        self.filters_ = np.vstack(filters)
        stacked = np.vstack(responses)
        self.responses_ = stacked / stacked.std(axis=1, keepdims=True).clip(1e-6)
        return self


class BandPatterns(TransformerMixin, BaseEstimator):
    """Common spatial patterns in each band, each class against the rest. Gives their log power."""

    def __init__(self, bands: Sequence[tuple[float, float]], sfreq: float, pairs: int) -> None:
        self.bands = bands
        self.sfreq = sfreq
        self.pairs = pairs

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        classes = np.unique(y)
        order = np.arange(x.shape[1])
        extremes = np.union1d(order[: self.pairs], order[-self.pairs :])
        banks = []
        for matrices in self._covariances(x):
            means = np.array([matrices[y == label].mean(axis=0) for label in classes])
            contrasts = means[:1] if len(classes) == 2 else means
            banks.append(np.hstack([eigh(one, means.sum(axis=0))[1][:, extremes] for one in contrasts]))
        self.filters_ = np.array(banks)  # (bands, channels, filters)
        return self

    def transform(self, x: np.ndarray) -> np.ndarray:
        banks = zip(self._covariances(x), self.filters_, strict=True)
        return np.log(
            np.hstack([np.sum(filters * (matrices @ filters), axis=1) for matrices, filters in banks])
        )

    def _covariances(self, x: np.ndarray) -> list[np.ndarray]:
        return [covariances(band) for band in self._filtered(x)]

    def _filtered(self, x: np.ndarray) -> Iterator[np.ndarray]:
        return (band_pass(x, self.sfreq, *band, causal=False) for band in self.bands)


class CompletedBandPatterns(BandPatterns):
    """Of `completed` covariances."""

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        self.usual_ = np.array([pooled_covariance(band, ridge=1e-3) for band in self._filtered(x)])
        return super().fit(x, y)

    def _covariances(self, x: np.ndarray) -> list[np.ndarray]:
        bands = zip(self._filtered(x), self.usual_, strict=True)
        return [_with_ridge(completed(_plain_covariances(band), usual), 1e-3) for band, usual in bands]


def _plain_covariances(x: np.ndarray) -> np.ndarray:
    x = x - x.mean(axis=2, keepdims=True, dtype=np.float64)
    return x @ x.transpose(0, 2, 1) / x.shape[2]


def _with_ridge(matrices: np.ndarray, ridge: float) -> np.ndarray:
    rows = matrices.shape[1]
    power = np.trace(matrices, axis1=1, axis2=2) / rows
    return matrices + np.where(power > 0, ridge * power, 1.0)[:, None, None] * np.eye(rows)
