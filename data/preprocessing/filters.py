"""Filters over the last axis, in float64."""

from fractions import Fraction
from functools import cache, lru_cache

import numpy as np
import scipy

from ..errors import InputError


def band_pass(
    x: np.ndarray, sfreq: float, low: float, high: float, *, order: int = 3, causal: bool = True
) -> np.ndarray:
    """Butterworth band-pass from `low` to `high` Hz; forwards and backwards unless `causal`.

    With a `low` of 0 it is a low-pass, which keeps the offset.
    """
    sections = _butterworth(sfreq, low, high, order)
    x = np.asarray(x, np.float64)
    offset = x[..., :1]  # taken out, or it would ring through the first seconds
    if causal:
        filtered = scipy.signal.sosfilt(sections, x - offset)
    else:
        padding = min(x.shape[-1] - 1, round(sfreq / (low or high / 10)))
        filtered = scipy.signal.sosfiltfilt(sections, x - offset, padlen=padding)
    return filtered if low else filtered + offset


def mirrored_band_pass(x: np.ndarray, sfreq: float, low: float, high: float) -> np.ndarray:
    """`band_pass` forwards and backwards, on a signal that is mirrored at both ends without end.

    This suits a short trial. `band_pass` continues its slope, takes that for a slow drift, and removes it.
    """
    cosines = scipy.fft.dct(np.asarray(x, np.float64))
    return scipy.fft.idct(cosines * _cosine_gains(sfreq, low, high, x.shape[-1]))


def chebyshev_band(x: np.ndarray, sfreq: float, low: float, high: float) -> np.ndarray:
    """A Butterworth high-pass of order 4 and a Chebyshev I low-pass of order 8, forwards and backwards."""
    _check_band(sfreq, low, high)
    low_pass = scipy.signal.cheby1(
        8, 0.05, high, fs=sfreq, output="sos"
    )  # a ripple of 0.05 dB, as in decimation
    x = np.asarray(x, np.float64)
    if not low:
        return scipy.signal.sosfiltfilt(low_pass, x, padlen=min(x.shape[-1] - 1, round(10 * sfreq / high)))
    high_pass = scipy.signal.butter(4, low, "highpass", fs=sfreq, output="sos")
    padding = min(x.shape[-1] - 1, round(sfreq / low))
    return scipy.signal.sosfiltfilt(np.vstack([high_pass, low_pass]), x - x[..., :1], padlen=padding)


@cache
def _butterworth(sfreq: float, low: float, high: float, order: int) -> np.ndarray:
    _check_band(sfreq, low, high)
    if not low:
        return scipy.signal.butter(order, high, fs=sfreq, output="sos")
    return scipy.signal.butter(order, (low, high), "bandpass", fs=sfreq, output="sos")


@lru_cache(maxsize=64)
def _cosine_gains(sfreq: float, low: float, high: float, length: int) -> np.ndarray:
    """A mirrored signal is a sum of cosines, each of which two passes of the filter only scale."""
    frequencies = np.arange(length) * sfreq / (2 * length)
    response = scipy.signal.sosfreqz(_butterworth(sfreq, low, high, 3), frequencies, fs=sfreq)[1]
    return np.abs(response) ** 2


def _check_band(sfreq: float, low: float, high: float) -> None:
    if not 0 <= low < high < sfreq / 2:
        raise InputError(
            f"A band of {low:g} to {high:g} Hz does not fit data at {sfreq:g} Hz. "
            f"Choose edges in rising order between 0 and {sfreq / 2:g} Hz."
        )


def resample(x: np.ndarray, sfreq: float, target: float) -> np.ndarray:
    """Polyphase resampling from `sfreq` to `target` Hz; the first sample keeps its time."""
    if sfreq == target:
        return x
    ratio = Fraction(target / sfreq).limit_denominator(10_000)
    return scipy.signal.resample_poly(x, ratio.numerator, ratio.denominator, axis=-1, padtype="line")


def exponential_standardize(x: np.ndarray, decay: float = 0.999) -> np.ndarray:
    """Subtract a running mean and divide by a running deviation, both from past samples alone.

    The deviation's floor is 1e-4 of the running deviation over all channels, so that the result does
    not depend on the unit and a flat channel stays flat.
    """

    def running_mean(values: np.ndarray) -> np.ndarray:
        return scipy.signal.lfilter([1.0], [1.0, -decay], values) / weights

    weights = scipy.signal.lfilter([1.0], [1.0, -decay], np.ones(x.shape[-1]))
    centred = x - running_mean(x)
    variance = running_mean(centred**2)
    deviation = np.sqrt(np.maximum(variance, 1e-8 * variance.mean(axis=-2, keepdims=True)))
    return np.divide(centred, deviation, out=np.zeros_like(centred), where=deviation > 0)
