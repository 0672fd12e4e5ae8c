"""The classical reference for evoked responses."""

from typing import Any

from ...data.settings import setting
from ..decoder import Classical, Method
from ..fitting import Shape
from ..general import EVOKED, REPAIRS, General, GeneralSettings
from ..space import LogUniform, Ordered, Space


def xdawn_steps(shape: Shape) -> list[Any]:
    """xDAWN filters, each trial's covariance with the class means, tangent space, logistic regression."""
    from sklearn.linear_model import LogisticRegression

    from ..estimators.covariances import ResponseCovariances, TangentVectors

    return [ResponseCovariances(_filters(shape, 4)), TangentVectors(), LogisticRegression(max_iter=1000)]


def weighted_xdawn_steps(shape: Shape, filters: int, c: float) -> list[Any]:
    """The same for all of a session's trials, of which the classes count alike."""
    from sklearn.linear_model import LogisticRegression

    from ..estimators.covariances import TangentVectors, UnitResponseCovariances

    return [
        UnitResponseCovariances(_filters(shape, filters)),
        TangentVectors("logeuclid"),
        LogisticRegression(C=c, class_weight="balanced", max_iter=1000),
    ]


def _filters(shape: Shape, most: int) -> int:
    return min(most, max(1, shape.n_channels // shape.n_classes))


class Xdawn(Classical):
    def classifier(self, shape: Shape, seed: int) -> Any:
        from sklearn.pipeline import make_pipeline

        return make_pipeline(*xdawn_steps(shape))


class XdawnSettings(GeneralSettings):
    filters: int = setting(4, "The most spatial filters for each class.", ge=1)
    c: float = setting(1.0, "The logistic regression's C: the smaller, the stronger its penalty.", gt=0)


class WeightedXdawn(General, Classical):
    revisions = (*General.revisions, REPAIRS, "xdawn-weighted now finds the response in cleaned data.")

    def classifier(self, shape: Shape, seed: int) -> Any:
        from sklearn.pipeline import make_pipeline

        from ..estimators.repair import Repair

        if not self.revision:
            return make_pipeline(*xdawn_steps(shape))
        return make_pipeline(Repair(), *weighted_xdawn_steps(shape, self.settings.filters, self.settings.c))

    def space(self) -> Space:
        return Space({"filters": Ordered((1, 2, 3, 4, 6)), "c": LogUniform(0.01, 10)}, objective="auc")


METHODS = {
    "xdawn-weighted": Method(
        WeightedXdawn,
        XdawnSettings,
        "xDAWN covariances on all trials with weighted classes, for evoked responses",
        EVOKED | {"low": 1.0},
    )
}
