"""What depends on a trial alone: `TrialSummary`'s spectra and products, and `CausalBands`' filters.

Signals are (batch, signals, channels, samples), and `margins` the zeros before and after them.
"""

from functools import reduce

import numpy as np

from . import fft
from .memory import aligned_empty, frozen
from .simd import WIDTH, full, kernel, load, load_from, rows, store

_LAGS = 4 * WIDTH  # summed side by side


def spectra(signals: np.ndarray, *, margins: tuple[int, int], size: int) -> np.ndarray:
    """(batch, signals, size / 2, channels, 2)."""
    *outer, channels, samples = signals.shape
    out = aligned_empty((int(np.prod(outer)), size // 2, channels, 2))
    _transform(
        frozen(signals.reshape(-1, channels, samples)), margins[0], fft.twiddles(size), rows(size), out
    )
    return out.reshape(*outer, *out.shape[1:])


def products(signals: np.ndarray, *, margins: tuple[int, int], window: int, places: list) -> np.ndarray:
    """Sums of window[i] * window[i + lag] over channels and windows, added up over the flat `places`."""
    *outer, channels, samples = signals.shape
    width = -(-window // _LAGS) * _LAGS
    count = samples + sum(margins) - window + 1
    padded = np.zeros((channels, count + window + width), np.float32)
    by_lag = aligned_empty((int(np.prod(outer)), window, width))
    _correlate(frozen(signals.reshape(-1, channels, samples)), margins[0], count, padded, by_lag)
    flat = by_lag.reshape(*outer, window * width)
    return reduce(np.add, (flat.take(one // window * width + one % window, axis=-1) for one in places))


def band_passed(sections: np.ndarray, trials: np.ndarray) -> np.ndarray:
    """SciPy's `sosfilt`, from (batch, channels, samples) to (batch, samples, channels)."""
    batch, channels, samples = trials.shape
    out = aligned_empty((batch, samples, channels))
    buffer = rows(samples)
    buffer.fill(0)
    _recurse(frozen(trials), frozen(sections.astype(np.float32)), buffer, rows(len(sections), 2), out)
    return out


@kernel
def _recurse(trials, sections, buffer, state, out):  # type: ignore[no-untyped-def]
    _, channels, samples = trials.shape
    for n in range(len(trials)):
        for first in range(0, channels, WIDTH):
            some = trials[n, first : first + WIDTH]
            for c in range(len(some)):
                for t in range(samples):
                    buffer[t, c] = some[c, t]
            for row in range(2 * len(sections)):
                store(state, row, full(0))
            for t in range(samples):
                x = load(buffer, t)
                for s in range(len(sections)):
                    y = sections[s, 0] * x + load(state, 2 * s)
                    store(state, 2 * s, sections[s, 1] * x + load(state, 2 * s + 1) - sections[s, 4] * y)
                    store(state, 2 * s + 1, sections[s, 2] * x - sections[s, 5] * y)
                    x = y
                store(buffer, t, x)
            for t in range(samples):
                target = out[n, t, first:]
                for c in range(len(some)):
                    target[c] = buffer[t, c]


@kernel
def _transform(signals, lead, twiddles, buffer, out):  # type: ignore[no-untyped-def]
    (_, channels, samples), bins, inside = signals.shape, out.shape[1], buffer[lead:]
    for n in range(len(signals)):
        for first in range(0, channels, WIDTH):
            some = signals[n, first : first + WIDTH]
            for t in range(len(buffer)):
                store(buffer, t, full(0))
            for c in range(len(some)):
                for t in range(samples):
                    inside[t, c] = some[c, t]
            fft.forward(buffer, twiddles)
            for k in range(bins):
                target, real, imaginary = out[n, k, first:], buffer[k], buffer[bins + k]
                for c in range(len(some)):
                    target[c, 0], target[c, 1] = real[c], imaginary[c]


@kernel
def _correlate(signals, lead, count, padded, by_lag):  # type: ignore[no-untyped-def]
    """The row i = 0 is a correlation. Each later one gains a product for each lag, and loses one."""
    window, vectors = by_lag.shape[1], by_lag.shape[2] // WIDTH
    for n in range(len(signals)):
        table = by_lag[n]
        for channel in range(len(padded)):
            inside = padded[channel, lead:]
            for t in range(signals.shape[2]):
                inside[t] = signals[n, channel, t]
        for v in range(0, vectors, 4):
            a = b = c = d = full(0)
            for channel in range(len(padded)):
                x = padded[channel]
                for t in range(count):
                    value, at = full(x[t]), t + v * WIDTH
                    a, b = a + value * load_from(x, at), b + value * load_from(x, at + WIDTH)
                    c, d = c + value * load_from(x, at + 2 * WIDTH), d + value * load_from(x, at + 3 * WIDTH)
            store(table, v, a), store(table, v + 1, b), store(table, v + 2, c), store(table, v + 3, d)
        for i in range(window - 1):
            for v in range((window - 2 - i) // WIDTH + 1):
                gained = lost = full(0)
                for channel in range(len(padded)):
                    x = padded[channel]
                    gained = gained + x[count + i] * load_from(x, count + i + v * WIDTH)
                    lost = lost + x[i] * load_from(x, i + v * WIDTH)
                store(table, (i + 1) * vectors + v, load(table, i * vectors + v) + (gained - lost))
