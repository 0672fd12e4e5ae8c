"""The classical reference for evoked responses."""

from typing import Any

from ..decoder import Classical
from ..fitting import Shape


class Xdawn(Classical):
    """xDAWN filters, each trial's covariance with the class means, tangent space, logistic regression.

    Up to four filters a class. Shrinkage keeps flat channels and cleaned, rank-deficient data usable.
    """

    def classifier(self, shape: Shape, seed: int) -> Any:
        from pyriemann.estimation import XdawnCovariances
        from pyriemann.tangentspace import TangentSpace
        from sklearn.linear_model import LogisticRegression
        from sklearn.pipeline import make_pipeline

        filters = min(4, max(1, shape.n_channels // shape.n_classes))
        covariances = XdawnCovariances(filters, estimator="oas", xdawn_estimator="oas")
        return make_pipeline(covariances, TangentSpace(), LogisticRegression(max_iter=1000))
