"""Our decoder for evoked responses: two classical methods on an aligned signal."""

from typing import Any

from ...data.preprocessing.alignment import ChannelMap, fit_robust_alignment, fit_robust_scaling
from ...data.settings import setting
from ...data.trials import Trials
from ..classical.lda import lda_steps
from ..classical.xdawn import weighted_xdawn_steps, xdawn_steps
from ..decoder import Method
from ..fitting import Shape
from ..general import EVOKED, General, GeneralSettings
from ..space import LogUniform, Ordered, Space
from .ensemble import EnsembleDecoder


class ResponseSettings(GeneralSettings):
    filters: int = setting(4, "The most xDAWN filters for each class.", ge=1)
    c: float = setting(
        0.3, "The C of xDAWN's logistic regression: the smaller, the stronger its penalty.", gt=0
    )


class BestERP(EnsembleDecoder):
    trusted_members = 3
    revisions = (
        *General.revisions,
        "best-erp now aligns and repairs the signal, validates on whole sessions, and borrows.",
    )

    def scaling(self, trials: Trials) -> ChannelMap:
        if not self.revision:
            return fit_robust_scaling(trials)
        return fit_robust_alignment(trials, floor=0.05)

    def pipelines(self, shape: Shape) -> list[Any]:
        from sklearn.pipeline import make_pipeline

        from ..estimators.classifiers import ShrinkageLDA
        from ..estimators.signals import Limiter

        if not self.revision:
            return [make_pipeline(Limiter(), ShrinkageLDA()), make_pipeline(Limiter(), *xdawn_steps(shape))]
        # Ledoit and Wolf's shrinkage allows for few trials, but not for differences between people.
        blunt = lda_steps(shape, most_features=1024, least_shrinkage=0.5)
        return [make_pipeline(*lda_steps(shape)), self._xdawn(shape, low=1.0), make_pipeline(*blunt)]

    def borrowing_pipelines(self, shape: Shape) -> list[Any]:
        return [self._xdawn(shape, low=0.0)]

    def space(self) -> Space:
        return Space({"filters": Ordered((1, 2, 3, 4, 6)), "c": LogUniform(0.01, 10)}, objective="auc")

    def _xdawn(self, shape: Shape, low: float) -> Any:
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import FunctionTransformer

        from ..estimators.signals import in_band

        band = FunctionTransformer(in_band, kw_args={"sfreq": shape.sfreq, "low": low, "high": 30})
        steps = weighted_xdawn_steps(shape, self.settings.filters, self.settings.c)
        return make_pipeline(band, *steps)


METHODS = {
    "best-erp": Method(
        BestERP,
        ResponseSettings,
        "Ours for evoked responses: shrinkage LDA and xDAWN vote, on a signal that is aligned and repaired",
        EVOKED | {"low": 0.5, "high": 16.0, "resample": 40.0, "adapt": True, "borrow": True},
    )
}
