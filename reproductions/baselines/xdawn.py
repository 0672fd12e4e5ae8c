"""The classical reference for evoked responses."""

from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline


def xdawn(n_channels: int, n_classes: int) -> Pipeline:
    """xDAWN filters, each trial's covariance with the class means, tangent space, logistic regression.

    Up to four filters a class. Shrinkage keeps flat channels and cleaned, rank-deficient data usable.
    """
    filters = min(4, max(1, n_channels // n_classes))
    return make_pipeline(
        XdawnCovariances(filters, estimator="oas", xdawn_estimator="oas"),
        TangentSpace(),
        LogisticRegression(max_iter=1000),
    )
