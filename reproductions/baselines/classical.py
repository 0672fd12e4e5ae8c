"""Classical references: scikit-learn classifiers over (trials, channels, samples)."""

import numpy as np
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer


def covariances(x: np.ndarray) -> np.ndarray:
    """Each trial's covariance, kept positive definite even for a flat channel or an all-zero trial."""
    x = x - x.mean(axis=2, keepdims=True, dtype=np.float64)
    matrices = x @ x.transpose(0, 2, 1) / x.shape[2]
    power = np.trace(matrices, axis1=1, axis2=2) / x.shape[1]
    return matrices + np.where(power > 0, 1e-3 * power, 1.0)[:, None, None] * np.eye(x.shape[1])


def tangent_space() -> Pipeline:
    """Covariances, mapped to the tangent space at their mean, then logistic regression."""
    return make_pipeline(FunctionTransformer(covariances), TangentSpace(), LogisticRegression(max_iter=1000))


def nearest_neighbour() -> Pipeline:
    """The label of the training example at the least Euclidean distance."""
    return make_pipeline(FunctionTransformer(_flattened), KNeighborsClassifier(1, algorithm="brute"))


def _flattened(x: np.ndarray) -> np.ndarray:
    return x.reshape(len(x), -1)
