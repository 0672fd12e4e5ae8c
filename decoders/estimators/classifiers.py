"""The last steps of our pipelines."""

from typing import Self

import numpy as np
from scipy import linalg, optimize, special
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.metrics import pairwise_distances_argmin
from sklearn.pipeline import Pipeline

from ...data.errors import InputError


class ShrinkageLDA(ClassifierMixin, BaseEstimator):
    """Linear discriminant analysis of (trials, channels, samples) or of vectors. Classes count alike.

    The noise's covariance is shrunk as Ledoit and Wolf propose. It is also taken to depend on the lag
    between two samples and not on their times (Sosulski and Tangermann 2022), which needs far fewer trials.
    """

    def __init__(self, least_shrinkage: float = 1e-3) -> None:
        self.least_shrinkage = least_shrinkage

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        self.classes_, labels = np.unique(y, return_inverse=True)
        samples = x.shape[2] if x.ndim == 3 else 1
        x = x.reshape(len(x), -1).astype(np.float64)
        means = np.array([x[labels == label].mean(axis=0) for label in range(len(self.classes_))])
        noise = x - means[labels]
        covariance = _stationary(noise.T @ noise / len(x), samples)
        shrinkage = max(ledoit_wolf_shrinkage(noise, assume_centered=True), self.least_shrinkage)
        floor = shrinkage * (np.trace(covariance) / len(covariance) or 1.0)
        covariance = (1 - shrinkage) * covariance + floor * np.eye(len(covariance))
        self.coef_ = linalg.solve(covariance, means.T, assume_a="pos").T
        self.intercept_ = -0.5 * np.sum(self.coef_ * means, axis=1)
        return self

    def decision_function(self, x: np.ndarray) -> np.ndarray:
        return x.reshape(len(x), -1) @ self.coef_.T + self.intercept_

    def predict_proba(self, x: np.ndarray) -> np.ndarray:
        return special.softmax(self.decision_function(x), axis=1)

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.classes_[self.decision_function(x).argmax(axis=1)]


class Nearest(ClassifierMixin, BaseEstimator):
    """The label of the training example at the least Euclidean distance."""

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        self.examples_ = x.reshape(len(x), -1)
        self.labels_ = y
        self.classes_ = np.unique(y)
        return self

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.labels_[pairwise_distances_argmin(x.reshape(len(x), -1), self.examples_)]

    def predict_proba(self, x: np.ndarray) -> np.ndarray:
        return (self.predict(x)[:, None] == self.classes_).astype(float)


def logits(classifier: BaseEstimator, x: np.ndarray) -> np.ndarray:
    """(trials, classes), with a mean of zero in each trial. scikit-learn gives two classes one score."""
    scores = classifier.decision_function(x)
    scores = scores if scores.ndim == 2 else np.column_stack([np.zeros(len(scores)), scores])
    return scores - scores.mean(axis=1, keepdims=True)


def move_towards(pipeline: Pipeline, x: np.ndarray, y: np.ndarray) -> None:
    """Move the linear last step of a fitted pipeline towards a few new trials, whose classes count alike.

    The change has a Gaussian prior under which it adds about one unit to a logit.
    """
    *steps, linear = (step for _, step in pipeline.steps)
    if not hasattr(linear, "coef_"):
        raise InputError("This model only memorises trials, so it cannot be adapted. Train it afresh.")
    for step in steps:
        x = step.transform(x)
    before = logits(linear, x)
    x = x.reshape(len(x), -1)
    centre = x.mean(axis=0)
    wanted = np.eye(before.shape[1])[y]
    spread = np.linalg.norm(x.std(axis=0)) or 1.0
    features = np.column_stack([(x - centre) / spread, np.ones(len(x))])
    weights = (len(y) / np.count_nonzero(np.bincount(y)) / np.bincount(y)[y])[:, None]

    def cost(change: np.ndarray) -> tuple[float, np.ndarray]:
        logs = special.log_softmax(before + features @ change.reshape(-1, wanted.shape[1]), axis=1)
        slope = features.T @ (weights * (np.exp(logs) - wanted))
        return change @ change / 2 - np.sum(weights * wanted * logs), slope.ravel() + change

    start = np.zeros(features.shape[1] * wanted.shape[1])
    change = optimize.minimize(cost, start, jac=True, method="L-BFGS-B").x.reshape(-1, wanted.shape[1]).T
    if len(linear.coef_) == 1:
        change = change[1:] - change[:1]
    linear.coef_ = linear.coef_ + change[:, :-1] / spread
    linear.intercept_ = linear.intercept_ + change[:, -1] - change[:, :-1] @ centre / spread


def _stationary(covariance: np.ndarray, samples: int) -> np.ndarray:
    """Each pair of channels' block, averaged along its diagonals. Long lags taper, so it stays definite."""
    blocks = covariance.reshape(-1, samples, len(covariance) // samples, samples)
    by_lag = np.array([np.trace(blocks, lag, 1, 3) for lag in range(1 - samples, samples)]) / samples
    lags = np.arange(samples) - np.arange(samples)[:, None] + samples - 1
    return by_lag[lags].transpose(2, 0, 3, 1).reshape(covariance.shape)
