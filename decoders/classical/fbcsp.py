"""Filter-bank common spatial patterns (Ang et al. 2008), with shrinkage in place of feature selection."""

from itertools import pairwise
from typing import Any

import numpy as np

from ...data.settings import setting
from ..decoder import Classical, Method
from ..fitting import Shape
from ..general import REPAIRS, General, GeneralSettings
from ..space import Ordered, Space


class PatternSettings(GeneralSettings):
    band_width: float = setting(4.0, "Of each band between `low` and `high`, in Hz.", ge=1)
    pairs: int = setting(2, "Spatial filters from each end of a band's spectrum of contrasts.", ge=1)


class FilterBankCSP(General, Classical):
    revisions = (*General.revisions, REPAIRS)

    def classifier(self, shape: Shape, seed: int) -> Any:
        from sklearn.pipeline import make_pipeline

        from ..estimators.classifiers import ShrinkageLDA
        from ..estimators.covariances import BandPatterns, CompletedBandPatterns
        from ..estimators.repair import Repair

        low = self.settings.low
        high = min(self.settings.high, 0.47 * shape.sfreq)
        edges = np.linspace(low, high, max(1, round((high - low) / self.settings.band_width)) + 1).tolist()
        bank = list(pairwise(edges)), shape.sfreq, self.settings.pairs
        if not self.revision:
            return make_pipeline(BandPatterns(*bank), ShrinkageLDA())
        return make_pipeline(Repair(), CompletedBandPatterns(*bank), ShrinkageLDA())

    def space(self) -> Space:
        return Space({"band_width": Ordered((2.0, 4.0, 6.0, 9.0)), "pairs": Ordered((1, 2, 3, 4))})


METHODS = {
    "fbcsp": Method(
        FilterBankCSP,
        PatternSettings,
        "Filter-bank common spatial patterns and shrinkage LDA, for imagery",
        {"tmin": 0.5, "tmax": 2.5, "low": 4.0, "high": 40.0, "resample": 128.0},
    )
}
