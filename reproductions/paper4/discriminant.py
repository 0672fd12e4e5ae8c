"""Table I's classical row: principal components, then linear discriminant analysis."""

import numpy as np
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer


def flatten(x: np.ndarray) -> np.ndarray:
    return x.reshape(len(x), -1).astype(np.float64)


def fit_lda(x: np.ndarray, labels: np.ndarray, *, components: int, seed: int) -> Pipeline:
    """A classifier over (trials, channels, samples)."""
    reduction = PCA(min(components, len(x), x[0].size), random_state=seed).fit(flatten(x))
    scores = reduction.transform(flatten(x))
    # One shrinkage for the pooled covariance: "auto" estimates one for each class, from its few trials.
    classes, members = np.unique(labels, return_inverse=True)
    means = np.array([scores[labels == label].mean(axis=0) for label in classes])
    shrinkage = float(ledoit_wolf_shrinkage(scores - means[members], assume_centered=True))
    lda = LinearDiscriminantAnalysis("lsqr", shrinkage).fit(scores, labels)
    return make_pipeline(FunctionTransformer(flatten), reduction, lda)
