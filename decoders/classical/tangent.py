"""The classical reference for imagined movement."""

from typing import Any

import numpy as np

from ..decoder import Classical
from ..fitting import Shape


class TangentSpace(Classical):
    """Covariances, mapped to the tangent space at their mean, then logistic regression."""

    def classifier(self, shape: Shape, seed: int) -> Any:
        from pyriemann import tangentspace
        from sklearn.linear_model import LogisticRegression
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import FunctionTransformer

        to_vectors = FunctionTransformer(covariances), tangentspace.TangentSpace()
        return make_pipeline(*to_vectors, LogisticRegression(max_iter=1000))


def covariances(x: np.ndarray) -> np.ndarray:
    """Each trial's covariance, kept positive definite even for a flat channel or an all-zero trial."""
    x = x - x.mean(axis=2, keepdims=True, dtype=np.float64)
    matrices = x @ x.transpose(0, 2, 1) / x.shape[2]
    power = np.trace(matrices, axis1=1, axis2=2) / x.shape[1]
    return matrices + np.where(power > 0, 1e-3 * power, 1.0)[:, None, None] * np.eye(x.shape[1])
