"""Covariances in their tangent space: the classical reference for imagined movement."""

from typing import Any

from ...data.settings import setting
from ..decoder import Classical, Method
from ..fitting import Shape
from ..general import REPAIRS, General, GeneralSettings
from ..space import LogUniform, Ordered, Space

_MOST_ROWS = 96  # of an augmented matrix, whose cost grows with their cube


class TangentSpace(Classical):
    """Covariances, mapped to the tangent space at their mean, then logistic regression."""

    def classifier(self, shape: Shape, seed: int) -> Any:
        from sklearn.linear_model import LogisticRegression
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import FunctionTransformer

        from ..estimators.covariances import TangentVectors, covariances

        return make_pipeline(
            FunctionTransformer(covariances), TangentVectors(), LogisticRegression(max_iter=1000)
        )


class AugmentedSettings(GeneralSettings):
    order: int = setting(4, f"Delayed copies of the channels, as far as they fit in {_MOST_ROWS} rows.", ge=1)
    lag: int = setting(3, "Samples between two copies.", ge=1)
    c: float = setting(0.1, "The logistic regression's C: the smaller, the stronger its penalty.", gt=0)


class AugmentedCovariances(General, Classical):
    """Carrara and Papadopoulo (2024): delayed copies let a covariance hold the spectrum too."""

    revisions = (*General.revisions, REPAIRS)

    def classifier(self, shape: Shape, seed: int) -> Any:
        from sklearn.linear_model import LogisticRegression
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import FunctionTransformer

        from ..estimators.covariances import CompletedCovariances, TangentVectors, covariances
        from ..estimators.repair import Repair
        from ..estimators.signals import delayed

        settings = self.settings
        order = min(settings.order, _MOST_ROWS // shape.n_channels, shape.n_samples // (2 * settings.lag))
        copies = FunctionTransformer(delayed, kw_args={"order": max(order, 1), "lag": settings.lag})
        regression = LogisticRegression(C=settings.c, class_weight="balanced", max_iter=1000)
        if not self.revision:
            return make_pipeline(copies, FunctionTransformer(covariances), TangentVectors(), regression)
        return make_pipeline(Repair(), copies, CompletedCovariances(), TangentVectors("euclid"), regression)

    def space(self) -> Space:
        return Space(
            {
                "order": Ordered((1, 2, 3, 4, 6, 8, 10)),
                "lag": Ordered((1, 2, 3, 4, 6, 8, 10)),
                "c": LogUniform(0.01, 10),
            }
        )


METHODS = {
    "acm": Method(
        AugmentedCovariances,
        AugmentedSettings,
        "Augmented covariances, their tangent space and logistic regression, for imagery",
        {"tmin": 0.5, "tmax": 4.0, "low": 8.0, "high": 32.0, "resample": 128.0},
    )
}
