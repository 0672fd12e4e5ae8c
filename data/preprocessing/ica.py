"""Cleaning by independent components, with no need for labels, electrode positions or an EOG channel."""

import warnings

import numpy as np
import scipy

from ..trials import Trials
from .alignment import ChannelMap

_MAX_COMPONENTS = 20  # artifacts are large, so they lie among the first principal components
_MAX_SAMPLES = 50_000  # over a hundred for each entry of the unmixing matrix
_BURSTY, _STEADY = 5.0, -0.7  # excess kurtosis: 0 for noise, -1.5 for a sine
_MUSCLE_HZ = 20.0
_MUSCLE_SHARE = 0.5
_EVOKED = 5.0  # times the power that an average of unrelated trials keeps


def fit_ica_cleaning(trials: Trials) -> ChannelMap:
    """The map that centres the trials and removes their components that are like artifacts."""
    mean = trials.x.mean(axis=(0, 2), dtype=np.float64)
    mixing, unmixing = _decompose(trials)
    bad = np.empty(0, int)
    if len(unmixing):
        bad = _artifacts(unmixing.astype(np.float32) @ trials.x, trials.sfreq)
    return ChannelMap(np.eye(len(mean)) - mixing[:, bad] @ unmixing[bad], mean)


def _decompose(trials: Trials) -> tuple[np.ndarray, np.ndarray]:
    """Mixing (channels, components) and unmixing (components, channels), by MNE's FastICA."""
    import mne
    from sklearn.exceptions import ConvergenceWarning

    stride = -(-trials.x[:, 0].size // _MAX_SAMPLES)
    samples = np.hstack(list(trials.x[::stride]), dtype=np.float64)
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(samples)))
    rank = int((variances > 1e-6 * variances.max()).sum())
    if rank < 2:
        return np.empty((len(samples), 0)), np.empty((0, len(samples)))
    raw = mne.io.RawArray(samples, mne.create_info(len(samples), trials.sfreq, "eeg"), verbose="error")
    ica = mne.preprocessing.ICA(min(rank, _MAX_COMPONENTS), random_state=0, max_iter=200, verbose="error")
    with warnings.catch_warnings():
        # Gaussian components have no best rotation and never settle; the artifacts do, in a few steps.
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica.fit(raw, verbose="error")
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[: ica.n_components_]
    return ica.pre_whitener_ * ica.get_components(), unmixing / ica.pre_whitener_.T


def _artifacts(sources: np.ndarray, sfreq: float) -> np.ndarray:
    """Indices of the artifacts among `sources` (trials, components, samples).

    Blinks and electrode pops come in bursts, gait is a steady wave, and muscle is mostly above 20 Hz.
    A component that follows the stimulus is kept whatever its shape, for a rare response is bursty too.
    """
    kurtosis = scipy.stats.kurtosis(sources, axis=(0, 2))
    frequencies, power = scipy.signal.periodogram(sources, sfreq, "hann")
    fast = power[..., frequencies > _MUSCLE_HZ].sum(axis=(0, 2)) / power.sum(axis=(0, 2))
    evoked = len(sources) * sources.mean(axis=0).var(axis=1) / sources.var(axis=(0, 2))
    suspect = (kurtosis > _BURSTY) | (kurtosis < _STEADY) | (fast > _MUSCLE_SHARE)
    found = np.flatnonzero(suspect & (evoked < _EVOKED))
    return found if len(found) < len(kurtosis) else found[:0]  # to remove all would leave nothing to classify
