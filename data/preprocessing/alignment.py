"""Scaling and alignment: affine maps over channels, fitted without labels."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..trials import Trials
from .filters import mirrored_band_pass

# Directions with less than this share of the largest variance hold rounding error, not signal.
_FLOOR = 1e-6
_RHYTHMS = 6.0  # Hz, from which they begin


@dataclass(frozen=True, eq=False)
class ChannelMap:
    """x -> matrix @ (x - mean)."""

    matrix: np.ndarray  # (channels, channels)
    mean: np.ndarray  # (channels,), or a whole trial

    def __call__(self, trials: Trials) -> Trials:
        centred = trials.x - self.mean.astype(np.float32).reshape(len(self.mean), -1)
        return trials.with_signal(self.matrix.astype(np.float32) @ centred)

    def as_json(self) -> dict[str, Any]:
        return {"matrix": self.matrix.tolist(), "mean": self.mean.tolist()}

    @classmethod
    def from_json(cls, values: Mapping[str, Any], n_channels: int) -> "ChannelMap":
        arrays = {name: np.array(value, np.float64) for name, value in values.items()}
        shapes = {array.shape for name, array in arrays.items() if name != "mean"}
        if shapes != {(n_channels, n_channels)} or arrays["mean"].shape[:1] != (n_channels,):
            raise ValueError("the calibration does not fit the channels")
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError("the calibration is not finite")
        return BandMap(**arrays) if "rhythms" in arrays else cls(**arrays)

    def then(self, other: "ChannelMap") -> "ChannelMap":
        """This map followed by `other`."""
        return ChannelMap(other.matrix @ self.matrix, self.mean + np.linalg.pinv(self.matrix) @ other.mean)


@dataclass(frozen=True, eq=False)
class BandMap(ChannelMap):
    """As a `ChannelMap`, with `matrix` for a trial's slow waves and another for its rhythms."""

    rhythms: np.ndarray

    def __call__(self, trials: Trials) -> Trials:
        slow, fast = _bands(trials.x - self.mean.astype(np.float32), trials.sfreq)
        spreads = trials.x.std(axis=2)
        flat = spreads <= 1e-4 * np.median(spreads, axis=1, keepdims=True)
        return trials.with_signal(_whitened(slow, self.matrix, flat) + _whitened(fast, self.rhythms, flat))

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {"rhythms": self.rhythms.tolist()}


def fit_scaling(trials: Trials) -> ChannelMap:
    """To zero mean and unit variance in each channel. A flat channel becomes zero."""
    variance = trials.x.var(axis=(0, 2), dtype=np.float64)
    scale = np.divide(
        1, np.sqrt(variance), out=np.zeros_like(variance), where=variance > 1e-12 * variance.max()
    )
    return ChannelMap(np.diag(scale), trials.x.mean(axis=(0, 2), dtype=np.float64))


def fit_robust_scaling(trials: Trials) -> ChannelMap:
    """As `fit_scaling`, by each channel's median and median deviation, which artifacts hardly move."""
    median = np.median(trials.x, axis=(0, 2)).astype(np.float64)
    deviation = 1.4826 * np.median(np.abs(trials.x - median.astype(np.float32)[:, None]), axis=(0, 2))
    scale = np.divide(1, deviation, out=np.zeros_like(median), where=deviation > 1e-6 * deviation.max())
    return ChannelMap(np.diag(scale), median)


def fit_soft_alignment(trials: Trials) -> ChannelMap:
    """Euclidean alignment that leaves weak directions weak: they hold more sensor noise than signal."""
    values, vectors = np.linalg.eigh(_mean_covariance(trials))
    values = values.clip(0) if values.max() > 0 else np.ones_like(values)
    gains = (values + 0.05 * values.mean()) ** -0.5
    gains /= np.sqrt(np.mean(values * gains**2))  # for unit variance
    return ChannelMap((vectors * gains) @ vectors.T, np.zeros(len(values)))


def fit_robust_alignment(trials: Trials, floor: float = 0.01) -> ChannelMap:
    """Euclidean alignment that neither a few huge trials nor a loose channel can rule.

    Directions with less than `floor` of the mean variance stay weak.
    """
    x = trials.x - trials.x.mean(axis=2, keepdims=True)
    spreads = np.median(x.std(axis=2), axis=0).astype(np.float64)
    scale = np.divide(1, spreads, out=np.zeros_like(spreads), where=spreads > 1e-6 * spreads.max())
    matrix = np.diag(scale)
    for _ in range(3):  # a trial may be huge in a direction that shows only once the others are whitened
        scaled = scale.astype(np.float32)[:, None] * _limited(x, matrix)
        covariance = np.tensordot(scaled, scaled, ((0, 2), (0, 2))).astype(np.float64)
        values, vectors = np.linalg.eigh(covariance)
        gains = (values.clip(0) + floor * (values.mean() or 1.0)) ** -0.5
        matrix = (vectors * gains) @ vectors.T * scale
    usual = np.median(_loudness(x, matrix)) or 1.0
    return ChannelMap(matrix / usual, np.median(trials.x, axis=(0, 2)).astype(np.float64))


def fit_band_alignment(trials: Trials) -> "BandMap":
    """`fit_robust_alignment` of the slow waves and of the rhythms. Together, the slow waves would rule it."""
    mean = _limited(trials.x, np.eye(trials.x.shape[1])).mean(axis=0, dtype=np.float64)
    slow, fast = _bands(trials.x - mean.astype(np.float32), trials.sfreq)
    slow_map = fit_robust_alignment(trials.with_signal(slow), floor=0.05)
    fast_map = fit_robust_alignment(trials.with_signal(fast))
    return BandMap(slow_map.matrix, mean, fast_map.matrix)


def fit_alignment(trials: Trials) -> ChannelMap:
    """Euclidean alignment (paper 1, equation 1), divided by the trial length for unit variance."""
    values, vectors = np.linalg.eigh(_mean_covariance(trials))
    values = np.maximum(values, _FLOOR * values.max()) if values.max() > 0 else np.ones_like(values)
    return ChannelMap((vectors / np.sqrt(values)) @ vectors.T, np.zeros(len(values)))


def per_session(trials: Trials, fit: Callable[[Trials], Callable[[Trials], Trials] | None]) -> Trials:
    """Fit and apply a map on each subject's each session, by itself."""
    x = trials.x.copy()
    for rows in session_rows(trials):
        part = trials[rows]
        if fitted := fit(part):
            x[rows] = fitted(part).x
    return trials.with_signal(x)


def session_rows(trials: Trials) -> list[np.ndarray]:
    """The indices of each subject's each session, in their order."""
    sessions = dict.fromkeys(zip(trials.subject, trials.session, strict=True))
    return [
        np.flatnonzero((trials.subject == one) & (trials.session == session)) for one, session in sessions
    ]


def _mean_covariance(trials: Trials) -> np.ndarray:
    exact = (trial.astype(np.float64) for trial in trials.x)
    return np.asarray(sum(trial @ trial.T for trial in exact)) / trials.x[:, 0].size


def _bands(x: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    slow = mirrored_band_pass(x, sfreq, 0, min(_RHYTHMS, sfreq / 4))
    return slow, x - slow


def _whitened(x: np.ndarray, matrix: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """A `flat` channel of a trial counts as unknown. As a zero, it would fail to cancel its neighbours."""
    x = matrix @ x
    for trial in np.flatnonzero(flat.any(axis=1)):
        unknown = matrix[:, flat[trial]]
        x[trial] -= unknown @ np.linalg.pinv(unknown) @ x[trial]
    return x


def _limited(x: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """No trial is louder than the median one, as heard through `matrix`."""
    loudness = _loudness(x, matrix)
    usual = np.median(loudness) or 1.0
    return x * (usual / np.maximum(loudness, usual))[:, None, None]


def _loudness(x: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return np.sqrt((matrix.astype(np.float32) @ x).var(axis=2).mean(axis=1))
