"""Principal components, then linear discriminant analysis with shrinkage."""

import numpy as np

from ...data.trials import Trials
from ..decoder import Decoder
from ..fitting import Context, Fitted


class ComponentLDA(Decoder):
    """Its setting `components` is the most that it keeps."""

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        from sklearn.covariance import ledoit_wolf_shrinkage
        from sklearn.decomposition import PCA
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import FunctionTransformer

        both = Trials.concatenate([train, validation])
        x, labels = _flattened(both.x), both.y
        reduction = PCA(min(self.settings.components, *x.shape), random_state=context.seed).fit(x)
        scores = reduction.transform(x)
        # One shrinkage for the pooled covariance: "auto" estimates one for each class, from its few trials.
        classes, members = np.unique(labels, return_inverse=True)
        means = np.array([scores[labels == label].mean(axis=0) for label in classes])
        shrinkage = float(ledoit_wolf_shrinkage(scores - means[members], assume_centered=True))
        lda = LinearDiscriminantAnalysis("lsqr", shrinkage).fit(scores, labels)
        return Fitted(make_pipeline(FunctionTransformer(_flattened), reduction, lda))


def _flattened(x: np.ndarray) -> np.ndarray:
    return x.reshape(len(x), -1).astype(np.float64)
