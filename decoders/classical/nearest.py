"""A decoder that can only memorise."""

from typing import Any

import numpy as np

from ..decoder import Classical
from ..fitting import Shape


class NearestNeighbour(Classical):
    """The label of the training example at the least Euclidean distance."""

    def classifier(self, shape: Shape, seed: int) -> Any:
        from sklearn.neighbors import KNeighborsClassifier
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import FunctionTransformer

        return make_pipeline(FunctionTransformer(_flattened), KNeighborsClassifier(1, algorithm="brute"))


def _flattened(x: np.ndarray) -> np.ndarray:
    return x.reshape(len(x), -1)
