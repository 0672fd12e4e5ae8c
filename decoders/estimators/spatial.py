"""Steps that mix the channels into fewer, so that what follows costs the same for any cap."""

from typing import Self

import numpy as np
from scipy.linalg import eigh
from sklearn.base import BaseEstimator, TransformerMixin


class SpatialFilters(TransformerMixin, BaseEstimator):
    filters_: np.ndarray  # (mixtures, channels)

    def __init__(self, count: int) -> None:
        self.count = count

    def transform(self, x: np.ndarray) -> np.ndarray:
        return self.filters_ @ x


class Responses(SpatialFilters):
    """The `count` mixtures in which the classes' mean responses differ most."""

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        means = np.array([x[y == label].mean(axis=0) for label in np.unique(y)])
        differences = np.hstack(means - means.mean(axis=0))
        self.filters_ = response_filters(differences, pooled_covariance(x, ridge=0.05), self.count)
        return self


class Contrasts(SpatialFilters):
    """The `count` common spatial patterns whose power differs most between a class and all classes."""

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        means = np.array([pooled_covariance(x[y == label], ridge=0.05) for label in np.unique(y)])
        values, vectors = np.linalg.eigh(means.mean(axis=0))
        whitening = (vectors / np.sqrt(values)).T
        departures = whitening @ means @ whitening.T - np.eye(len(values))
        directions = np.linalg.eigh((departures @ departures).sum(axis=0))[1]
        self.filters_ = directions[:, -self.count :].T @ whitening
        return self


def at_most(count: int, kind: type[SpatialFilters], n_channels: int) -> list[SpatialFilters]:
    """The steps that leave no more than `count` channels: one, or none."""
    return [kind(count)] if n_channels > count else []


def response_filters(response: np.ndarray, covariance: np.ndarray, count: int) -> np.ndarray:
    """xDAWN: the mixtures in which a mean `response` (channels, samples) is strongest against the signal."""
    vectors = eigh(np.atleast_2d(np.cov(response)), covariance)[1]
    return vectors[:, ::-1][:, :count].T


def pooled_covariance(x: np.ndarray, ridge: float) -> np.ndarray:
    """Of all trials' samples, with `ridge` times the mean variance added to each channel's."""
    samples = x.transpose(1, 0, 2).reshape(x.shape[1], -1)
    covariance = np.atleast_2d(np.cov(samples))
    power = np.trace(covariance) / len(covariance) or 1.0
    return covariance + ridge * power * np.eye(len(covariance))
