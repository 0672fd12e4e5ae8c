"""Compiled passes over a convolution's maps: weight noise, batch norm, ELU, dropout and max pooling.

Maps are (batch, height, width, channels) in float32. Random numbers come as 16-bit integers: dropout
compares them with a threshold, and noise looks them up among the normal distribution's quantiles.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf
from scipy.special import ndtri

from ...data.compiling import compiled
from .memory import POOL, aligned_empty
from .numpy_ops import run, traced
from .simd import NO_COUNTS

QUANTILES = ndtri((np.arange(2**16) + 0.5) / 2**16).astype(np.float32)
_kernel = compiled(nogil=True, error_model="numpy", fastmath={"contract"}, **NO_COUNTS)
_f = np.float32  # a bare constant would turn the arithmetic to float64


class Plan(NamedTuple):
    pool: tuple[int, int]
    rate: float  # of dropout
    epsilon: float  # of batch norm


def random_bits(seed: np.ndarray, stream: int, shape: tuple[int, ...]) -> np.ndarray:
    size = int(np.prod(shape))
    generator = np.random.SFC64([*seed.astype(np.uint32).tolist(), stream])
    return generator.random_raw(-(-size // 4)).view(np.uint16)[:size].reshape(shape)


def dropout_factors(rate: float, seed: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """0 where a value is dropped, and 1 / (1 - rate) elsewhere."""
    factors = aligned_empty(tuple(shape))
    bits = random_bits(seed, 0, (factors.size,))
    _keep(bits, np.uint16(rate * 2**16), _f(1 / (1 - rate)), factors.ravel())
    return factors


@_kernel
def _keep(bits: np.ndarray, threshold: np.uint16, gain: np.float32, factors: np.ndarray) -> None:
    for i in range(len(bits)):
        factors[i] = gain if bits[i] >= threshold else _f(0)


@cache
def sampler(floor: float) -> Callable:
    """A differentiable function from (mean, variance, seed) to mean + √(variance + floor)·ξ."""

    def draw(mean: np.ndarray, variance: np.ndarray, seed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        maps = POOL.empty(mean.shape)
        slopes = POOL.empty(mean.shape)
        arrays = mean, variance, random_bits(seed, 0, mean.shape), maps, slopes
        _sample(_f(floor), QUANTILES, *map(_lines, arrays))
        return maps, slopes

    def sample(*inputs: Any) -> tuple:
        maps, slopes = run(draw, inputs, 2)
        return maps, lambda upstream: [upstream, upstream * slopes, None]

    return traced(sample, 2, tf.int64)


@cache
def compiled_block(plan: Plan) -> Callable:
    """A differentiable function from (maps, bias, gamma, beta, seed) to the outputs and the statistics."""

    def block(maps: Any, bias: Any, gamma: Any, beta: Any, seed: Any) -> tuple:
        pooled, statistics, *winners = run(partial(forward, plan), [maps, gamma, beta, seed], 3, tf.uint8)

        def gradient(upstream: Any, _: Any) -> list:
            d_maps, *d_affine = run(partial(backward, plan), [upstream, maps, gamma, statistics, *winners], 3)
            return [d_maps, tf.zeros_like(bias), *d_affine, None]

        # Batch norm takes the bias away again: only the running mean feels it.
        return (pooled, statistics + tf.stack([bias, tf.zeros_like(bias)])), gradient

    return traced(block, 4, tf.int64)


def forward(plan: Plan, maps: np.ndarray, gamma: np.ndarray, beta: np.ndarray, seed: np.ndarray) -> tuple:
    """The pooled maps, the batch's (mean, variance), and each window's winner: its slope and its place."""
    batch, height, width, channels = maps.shape
    mean, power = _means(maps, maps)
    variance = np.maximum(power - mean**2, 0)
    scale = gamma / np.sqrt(variance + plan.epsilon)
    shape = (batch, height // plan.pool[0], width // plan.pool[1], channels)
    pooled = POOL.empty(shape)
    slopes = POOL.empty(shape)
    places = POOL.empty(shape, np.uint8)
    bits = random_bits(seed, 1, maps.shape) if plan.rate else POOL.empty(maps.shape, np.uint16)  # any will do
    dropout = bits, np.uint16(plan.rate * 2**16), _f(1 / (1 - plan.rate))
    _activate(maps, _f(scale), _f(beta - mean * scale), *dropout, *plan.pool, pooled, slopes, places)
    return pooled, np.array([mean, variance], np.float32), slopes, places


def backward(
    plan: Plan, d_pooled: np.ndarray, maps: np.ndarray, gamma: np.ndarray, *saved: np.ndarray
) -> tuple:
    """The gradients of the maps, gamma and beta."""
    (mean, variance), slopes, places = saved
    d_maps = POOL.empty(maps.shape)
    count = maps[..., 0].size
    d_maps[:, places.shape[1] * plan.pool[0] :] = d_maps[:, :, places.shape[2] * plan.pool[1] :] = 0
    _unpool(d_pooled, slopes, places, *plan.pool, d_maps)
    d_beta, products = _means(d_maps, maps)  # the gradients stay means until the end
    inverse = 1 / np.sqrt(variance + plan.epsilon)
    d_gamma = (products - mean * d_beta) * inverse
    scale = gamma * inverse
    tilt = -scale * inverse * d_gamma
    terms = np.array([scale, tilt, -scale * d_beta - tilt * mean], np.float32)
    _through_norm(_lines(d_maps), _lines(maps), *np.tile(terms, maps.shape[2]))
    return d_maps, _f(d_gamma * count), _f(d_beta * count)


def _lines(maps: np.ndarray) -> np.ndarray:
    return maps.reshape(-1, maps.shape[2] * maps.shape[3])


def _means(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each channel, of the first maps and of their products with the second, in float64."""
    sums = np.zeros((2, *first.shape[2:]))
    _add_products(_lines(first), _lines(second), *sums.reshape(2, -1))
    return sums.sum(axis=1) / first[..., 0].size


@_kernel
def _sample(floor, quantiles, mean, variance, bits, maps, slopes):  # type: ignore[no-untyped-def]
    for row in range(len(mean)):
        noise, variances = slopes[row], variance[row]
        for i in range(len(noise)):  # apart from the arithmetic, which can then be vectorised
            noise[i] = quantiles[bits[row, i]]
        for i in range(len(noise)):
            spread = np.sqrt(max(variances[i], _f(0)) + floor)
            maps[row, i] = mean[row, i] + spread * noise[i]
            noise[i] *= _f(variances[i] > 0) / (spread + spread)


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
def _add_products(first, second, totals, products):  # type: ignore[no-untyped-def]
    for row in range(len(first)):
        for i in range(len(totals)):
            totals[i] += first[row, i]
            products[i] += np.float64(first[row, i]) * second[row, i]


@_kernel
def _through_norm(d_lines, lines, scale, tilt, offset):  # type: ignore[no-untyped-def]
    for row in range(len(lines)):
        for i in range(len(scale)):
            d_lines[row, i] = scale[i] * d_lines[row, i] + tilt[i] * lines[row, i] + offset[i]
