"""Compiled passes over a convolution's maps: weight noise, batch norm, ELU, dropout and max pooling.

Maps are (batch, height, width, channels) in float32. Random numbers come as 16-bit integers: dropout
compares them with a threshold, and noise looks them up among the normal distribution's quantiles.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..local_reparam import FLOOR
from .memory import POOL
from .simd import njit

QUANTILES = ndtri((np.arange(2**16) + 0.5) / 2**16).astype(np.float32)
_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"}, _nrt=False)
_f = np.float32  # a bare constant would turn the arithmetic to float64


class Plan(NamedTuple):
    pool: tuple[int, int]
    rate: float  # of dropout
    epsilon: float  # of batch norm


def random_bits(seed: np.ndarray, stream: int, shape: tuple[int, ...]) -> np.ndarray:
    size = int(np.prod(shape))
    generator = np.random.SFC64([*seed.astype(np.uint32).tolist(), stream])
    return generator.random_raw(-(-size // 4)).view(np.uint16)[:size].reshape(shape)


def sample(mean: np.ndarray, variance: np.ndarray, seed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """mean + √variance·ξ, and its derivative by the variance."""
    maps, slopes = POOL.empty(mean.shape), POOL.empty(mean.shape)
    bits = random_bits(seed, 0, mean.shape)
    _sample(mean.ravel(), variance.ravel(), bits.ravel(), QUANTILES, maps.ravel(), slopes.ravel())
    return maps, slopes


def forward(
    plan: Plan, maps: np.ndarray, gamma: np.ndarray, beta: np.ndarray, seed: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The pooled maps, the batch's (mean, variance), and each window's winner: its slope and its place."""
    batch, height, width, channels = maps.shape
    sums = np.zeros((2, width * channels))
    _add_moments(maps.reshape(batch * height, -1), *sums)
    mean, power = sums.reshape(2, width, channels).mean(axis=1) / (batch * height)
    variance = np.maximum(power - mean**2, 0)
    scale = gamma / np.sqrt(variance + plan.epsilon)
    shape = (batch, height // plan.pool[0], width // plan.pool[1], channels)
    pooled, slopes, places = POOL.empty(shape), POOL.empty(shape), POOL.empty(shape, np.uint8)
    bits = random_bits(seed, 1, maps.shape) if plan.rate else POOL.empty(maps.shape, np.uint16)  # any will do
    dropout = bits, np.uint16(plan.rate * 2**16), _f(1 / (1 - plan.rate))
    _activate(maps, _f(scale), _f(beta - mean * scale), *dropout, *plan.pool, pooled, slopes, places)
    return pooled, np.array([mean, variance], np.float32), slopes, places


def backward(
    plan: Plan,
    d_pooled: np.ndarray,
    maps: np.ndarray,
    gamma: np.ndarray,
    statistics: np.ndarray,
    slopes: np.ndarray,
    places: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """The gradients of the maps, gamma and beta."""
    batch, height, width, channels = maps.shape
    d_maps, count = POOL.empty(maps.shape), batch * height * width
    d_maps[:, places.shape[1] * plan.pool[0] :] = d_maps[:, :, places.shape[2] * plan.pool[1] :] = 0
    _unpool(d_pooled, slopes, places, *plan.pool, d_maps)
    lines, d_lines = maps.reshape(batch * height, -1), d_maps.reshape(batch * height, -1)
    sums = np.zeros((2, width * channels))
    _add_products(d_lines, lines, *sums)
    d_beta, products = sums.reshape(2, width, channels).sum(axis=1)
    mean, inverse = statistics[0], 1 / np.sqrt(statistics[1] + plan.epsilon)
    d_gamma = (products - mean * d_beta) * inverse
    scale = gamma * inverse
    tilt = -scale * inverse * d_gamma / count
    terms = np.array([scale, tilt, -scale * d_beta / count - tilt * mean], np.float32)
    _through_norm(d_lines, lines, *np.tile(terms, width))
    return d_maps, d_gamma.astype(np.float32), d_beta.astype(np.float32)


@_kernel
def _sample(mean, variance, bits, quantiles, maps, slopes):  # type: ignore[no-untyped-def]
    for first in range(0, len(mean), 4096):
        part = slice(first, first + 4096)
        means, variances, draws, outputs, noise = (
            mean[part],
            variance[part],
            bits[part],
            maps[part],
            slopes[part],
        )
        for i in range(len(means)):  # apart from the arithmetic, which can then be vectorised
            noise[i] = quantiles[draws[i]]
        for i in range(len(means)):
            spread = np.sqrt(max(variances[i], _f(0)) + _f(FLOOR))
            outputs[i] = means[i] + spread * noise[i]
            noise[i] = noise[i] / (spread + spread) if variances[i] > 0 else _f(0)


@_kernel
def _add_moments(lines, totals, squares):  # type: ignore[no-untyped-def]
    for row in range(len(lines)):
        for i in range(len(totals)):
            value = np.float64(lines[row, i])
            totals[i] += value
            squares[i] += value * value


@_kernel
def _expm1(x):  # type: ignore[no-untyped-def]
    """For x <= 0: a series at x / 32, doubled five times. A call to the library would not be vectorised."""
    t = max(x, _f(-18)) * _f(1 / 32)
    u = _f(1 / 24) + t * (_f(1 / 120) + t * (_f(1 / 720) + t * _f(1 / 5040)))
    u = t * (_f(1) + t * (_f(1 / 2) + t * (_f(1 / 6) + t * u)))
    for _ in range(5):
        u *= u + _f(2)
    return u


@_kernel
def _activate(  # type: ignore[no-untyped-def]
    maps, scale, shift, bits, threshold, gain, down, across, pooled, slopes, places
):
    """ELU keeps the order of its inputs and maps 0 to 0, so only each window's winner goes through it."""
    for b, i, j in np.ndindex(pooled.shape[:3]):
        best, slope, place = pooled[b, i, j], slopes[b, i, j], places[b, i, j]
        for c in range(len(best)):
            best[c], slope[c], place[c] = -np.inf, 0, 0
        for k in range(down * across):
            at = (b, i * down + k // across, j * across + k % across)
            values, draws = maps[at], bits[at]
            for c in range(len(best)):  # in arithmetic, since conditional stores are slow
                kept = _f(draws[c] >= threshold)
                y = kept * (values[c] * scale[c] + shift[c])
                wins = y > best[c]
                slope[c] += _f(wins) * (kept - slope[c])
                place[c] = max(place[c], np.uint8(k * wins))
                best[c] = max(y, best[c])
        for c in range(len(best)):
            below = _expm1(min(best[c], _f(0)))
            best[c] = gain * (max(best[c], _f(0)) + below)
            slope[c] *= gain * (below + _f(1))


@_kernel
def _unpool(d_pooled, slopes, places, down, across, d_maps):  # type: ignore[no-untyped-def]
    for b, i, j in np.ndindex(places.shape[:3]):
        upstream, slope, place = d_pooled[b, i, j], slopes[b, i, j], places[b, i, j]
        for k in range(down * across):
            target = d_maps[b, i * down + k // across, j * across + k % across]
            for c in range(len(place)):
                target[c] = upstream[c] * slope[c] * _f(place[c] == np.uint8(k))


@_kernel
def _add_products(d_lines, lines, totals, products):  # type: ignore[no-untyped-def]
    for row in range(len(lines)):
        for i in range(len(totals)):
            totals[i] += d_lines[row, i]
            products[i] += np.float64(d_lines[row, i]) * lines[row, i]


@_kernel
def _through_norm(d_lines, lines, scale, tilt, offset):  # type: ignore[no-untyped-def]
    for row in range(len(lines)):
        for i in range(len(scale)):
            d_lines[row, i] = scale[i] * d_lines[row, i] + tilt[i] * lines[row, i] + offset[i]
