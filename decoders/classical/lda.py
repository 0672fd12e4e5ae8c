"""Linear discriminant analysis with shrinkage: of principal components, or of the samples themselves."""

from typing import Any

import numpy as np

from ...data.trials import Trials
from ..decoder import Classical, Method
from ..fitting import Context, Fitted, Shape
from ..general import EVOKED, REPAIRS, General, GeneralSettings


class ComponentLDA(Classical):
    """Its setting `components` is the most that it keeps."""

    def classifier(self, shape: Shape, seed: int) -> Any:
        from sklearn.decomposition import PCA
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import FunctionTransformer

        from ..estimators.signals import flattened

        lda = LinearDiscriminantAnalysis("lsqr")
        return make_pipeline(FunctionTransformer(flattened), PCA(random_state=seed), lda)

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        from sklearn.covariance import ledoit_wolf_shrinkage

        both = Trials.concatenate([train, validation])
        pipeline = self.classifier(Shape.of(both), context.seed)
        pipeline.set_params(pca__n_components=min(self.settings.components, len(both), both.x[0].size))
        scores = pipeline[:-1].fit(both.x).transform(both.x)
        # One shrinkage for the pooled covariance: "auto" estimates one for each class, from its few trials.
        classes, members = np.unique(both.y, return_inverse=True)
        means = np.array([scores[both.y == label].mean(axis=0) for label in classes])
        shrinkage = float(ledoit_wolf_shrinkage(scores - means[members], assume_centered=True))
        pipeline[-1].set_params(shrinkage=shrinkage).fit(scores, both.y)
        return Fitted(pipeline)


def lda_steps(shape: Shape, most_features: int = 2048, **options: float) -> list[Any]:
    """Shrinkage LDA, whose cost grows with the cube of its features: so many channels are mixed first."""
    from ..estimators.classifiers import ShrinkageLDA
    from ..estimators.spatial import Responses, at_most

    count = max(4, most_features // shape.n_samples)
    return [*at_most(count, Responses, shape.n_channels), ShrinkageLDA(**options)]


class SampleLDA(General, Classical):
    revisions = (*General.revisions, REPAIRS)

    def classifier(self, shape: Shape, seed: int) -> Any:
        from sklearn.pipeline import make_pipeline

        from ..estimators.classifiers import ShrinkageLDA
        from ..estimators.repair import Repair

        if not self.revision:
            return make_pipeline(ShrinkageLDA())
        return make_pipeline(Repair(), *lda_steps(shape))


METHODS = {
    "shrinkage-lda": Method(
        SampleLDA,
        GeneralSettings,
        "Shrinkage LDA of a trial's samples, for evoked responses",
        EVOKED | {"high": 16.0, "resample": 40.0},
    )
}
