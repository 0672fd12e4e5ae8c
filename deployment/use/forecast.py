"""The likeliest continuation of a signal.

A filter that runs forwards and backwards needs the samples after a window, which a live signal lacks. The
filter is linear, so the best guess at its output is its output on the best guess at those samples.
"""

import numpy as np
from scipy import fft, linalg
from scipy import signal as dsp

_MOST_COEFFICIENTS = 512  # their cost grows with the square


def forecast(signal: np.ndarray, sfreq: float, count: int) -> np.ndarray:
    """The next `count` samples of (channels, samples): each channel's drift, plus a linear prediction."""
    length = signal.shape[1]
    times = np.arange(length + count) - (length - 1) / 2
    past = times[:length]
    slopes = signal @ past / (past @ past)
    drift = signal.mean(axis=1, keepdims=True) + np.outer(slopes, times)
    waves = signal - drift[:, :length]
    order = max(1, min(round(sfreq), length // 3, _MOST_COEFFICIENTS))
    return drift[:, length:] + _continued(waves, _coefficients(waves, order), count)


def _coefficients(waves: np.ndarray, order: int) -> np.ndarray:
    """Yule and Walker's, which never let a prediction grow. The channels share them, and weigh alike."""
    length = waves.shape[1]
    size = fft.next_fast_len(length + order, real=True)
    power = np.abs(fft.rfft(waves * np.hanning(length), size)) ** 2
    totals = power.sum(axis=1)
    if not totals.any():
        return np.zeros(order)
    shared = (1 / totals[totals > 0]) @ power[totals > 0]
    correlations = fft.irfft(shared, size)[: order + 1]
    correlations[0] *= 1 + 1e-9  # keeps the equations solvable for a pure tone
    return linalg.solve_toeplitz(correlations[:-1], correlations[1:])


def _continued(waves: np.ndarray, coefficients: np.ndarray, count: int) -> np.ndarray:
    """Each next sample is the last ones times `coefficients`. As two convolutions, that is far quicker."""
    order = len(coefficients)
    from_past = dsp.fftconvolve(waves[:, -order:], coefficients[None], axes=1)[:, order - 1 :]
    response = dsp.lfilter([1.0], np.r_[1.0, -coefficients], dsp.unit_impulse(count))
    return dsp.fftconvolve(from_past, response[None], axes=1)[:, :count]
