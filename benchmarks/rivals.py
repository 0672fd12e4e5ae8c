"""pyRiemann's stock pipelines, as own models: the rivals against which our two decoders are measured.

    eegrepro compare --data study --methods best-erp,benchmarks/rivals.py:xdawn --set adapt=true

They follow MOABB's reference pipelines, but weigh the classes alike.
"""

from functools import partial
from typing import Any

import numpy as np
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer


def xdawn(n_channels: int, n_samples: int, n_classes: int, sfreq: float) -> Any:
    """For evoked responses: xDAWN covariances, their tangent space and logistic regression."""
    filters = min(4, max(1, n_channels // n_classes))
    covariances = XdawnCovariances(filters, estimator="oas", xdawn_estimator="scm")
    return make_pipeline(covariances, TangentSpace(), _regression())


def tangent(n_channels: int, n_samples: int, n_classes: int, sfreq: float) -> Any:
    """For imagery: covariances of 8 to 32 Hz, their tangent space and logistic regression."""
    rhythms = FunctionTransformer(partial(_rhythms, sfreq=sfreq))
    return make_pipeline(rhythms, Covariances("oas"), TangentSpace(), _regression())


def _rhythms(x: np.ndarray, sfreq: float) -> np.ndarray:
    """Without the first half second, in which the imagery has hardly begun."""
    sections = signal.butter(4, (8, min(32, 0.47 * sfreq)), "bandpass", fs=sfreq, output="sos")
    return signal.sosfiltfilt(sections, x)[..., round(0.5 * sfreq) :]


def _regression() -> LogisticRegression:
    return LogisticRegression(class_weight="balanced", max_iter=1000)
