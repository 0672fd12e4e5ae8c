"""Batch norm in training, with the ELU and the pooling after it, in two passes over the maps each way.

Maps are (batch, steps, maps). `norm` holds four rows, (shift, scale, gamma, beta): a value v is standardised
to u = v * scale + shift, and activated at u * gamma + beta.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from .memory import aligned_empty, frozen
from .numpy_ops import run, traced
from .simd import WIDTH, add_to, elu, full, if_greater, in_vectors, kernel, load, store


class Form(NamedTuple):
    epsilon: float
    activates: bool
    pool: int
    takes_max: bool  # of each window, and not the mean


@cache
def compiled_norm(form: Form) -> Callable:
    """A differentiable function from (maps, gamma, beta) to the outputs and the batch's (mean, variance)."""

    def normalize(maps: Any, gamma: Any, beta: Any) -> tuple:
        pooled, statistics, *saved = run(partial(_forward, form), [maps, gamma, beta], 5)
        return (pooled, statistics), lambda up, _: run(partial(_backward, form.pool), [up, *saved], 3)

    return traced(normalize, 3)


def _forward(form: Form, maps: np.ndarray, gamma: np.ndarray, beta: np.ndarray) -> tuple:
    """Besides the outputs and statistics: the widened maps, `norm`, and the outputs' slope at each value."""
    count = len(gamma)
    maps = in_vectors(maps)
    batch, steps, width = maps.shape
    sums = np.zeros((2, width), np.float32)
    _add_moments(maps, sums)
    drift, power = sums / (batch * steps)
    mean = maps[0, 0] + drift
    variance = np.maximum(power - drift**2, 0)
    scale = 1 / np.sqrt(variance + np.float32(form.epsilon))
    norm = np.array([-mean * scale, scale, in_vectors(gamma), in_vectors(beta)])
    pooled = aligned_empty((batch, steps // form.pool, width))
    alone = not form.activates and form.pool == 1  # then every slope is 1
    slopes = aligned_empty((0 if alone else batch, steps, width))
    slopes[:, steps // form.pool * form.pool :] = 0
    if alone:
        _scale(maps, norm, pooled)
    else:
        _activate(maps, norm, form.activates, form.pool, form.takes_max, pooled, slopes)
    return pooled[..., :count], np.array([mean, variance])[:, :count], maps, norm, slopes


def _backward(pool: int, upstream: np.ndarray, *saved: np.ndarray) -> tuple:
    """The gradients of the maps, gamma and beta."""
    count = upstream.shape[2]
    maps, norm, slopes = map(frozen, saved)
    d_maps = aligned_empty(maps.shape)
    sums = np.zeros((2, maps.shape[2]), np.float32)
    _spread(in_vectors(upstream), maps, norm, slopes, pool, d_maps, sums)
    return d_maps[..., :count], sums[0, :count], sums[1, :count]


@kernel
def _add_moments(maps: np.ndarray, sums: np.ndarray) -> None:
    """About the first step's values, or an offset would cost the variance its digits."""
    steps, vectors = maps.shape[1], maps.shape[2] // WIDTH
    for b in range(len(maps)):
        for v in range(vectors):
            centre, total, power = load(maps, v), full(0), full(0)
            for t in range(b * steps, (b + 1) * steps):
                value = load(maps, t * vectors + v) - centre
                total, power = total + value, power + value * value
            add_to(sums, v, total)
            add_to(sums, vectors + v, power)


@kernel
def _scale(maps: np.ndarray, norm: np.ndarray, out: np.ndarray) -> None:
    vectors = maps.shape[2] // WIDTH
    for t in range(len(maps) * maps.shape[1]):
        for v in range(vectors):
            standard = load(maps, t * vectors + v) * load(norm, vectors + v) + load(norm, v)
            store(out, t * vectors + v, standard * load(norm, 2 * vectors + v) + load(norm, 3 * vectors + v))


@kernel
def _activate(maps, norm, activates, pool, takes_max, pooled, slopes):  # type: ignore[no-untyped-def]
    steps, windows, vectors = maps.shape[1], pooled.shape[1], maps.shape[2] // WIDTH
    share = full(1.0 if takes_max else 1 / pool)
    for b in range(len(maps)):
        for w in range(windows):
            first = b * steps + w * pool
            for v in range(vectors):
                gamma = load(norm, 2 * vectors + v)
                gain, offset = load(norm, vectors + v) * gamma, load(norm, v) * gamma
                offset = offset + load(norm, 3 * vectors + v)
                total, best, place = full(0), full(-np.inf), full(0)
                for i in range(pool):
                    value, slope = load(maps, (first + i) * vectors + v) * gain + offset, full(1)
                    if activates:
                        value, slope = elu(value)
                    store(slopes, (first + i) * vectors + v, slope * share)
                    total, place = total + value, if_greater(value, best, i, place)
                    best = if_greater(value, best, value, best)
                store(pooled, (b * windows + w) * vectors + v, best if takes_max else total * share)
                for i in range(pool * takes_max):
                    at, away = (first + i) * vectors + v, place - i
                    store(slopes, at, if_greater(away * away, 0.0, 0.0, load(slopes, at)))


@kernel
def _spread(upstream, maps, norm, slopes, pool, d_maps, sums):  # type: ignore[no-untyped-def]
    """First the gradient after the batch norm, with its two sums; then that gradient, through the norm."""
    steps, windows, vectors = maps.shape[1], upstream.shape[1], maps.shape[2] // WIDTH
    for b in range(len(maps)):
        for v in range(vectors):
            shift, scale, d_gamma, d_beta = load(norm, v), load(norm, vectors + v), full(0), full(0)
            window, left = b * windows, pool
            for t in range(b * steps, (b + 1) * steps):
                if left == 0 and window + 1 < (b + 1) * windows:  # steps after the last window have no slope
                    window, left = window + 1, pool
                at, left = t * vectors + v, left - 1
                change = load(upstream, window * vectors + v)
                if len(slopes):
                    change = change * load(slopes, at)
                    store(d_maps, at, change)
                d_gamma, d_beta = d_gamma + change * (load(maps, at) * scale + shift), d_beta + change
            add_to(sums, v, d_gamma)
            add_to(sums, vectors + v, d_beta)
    share = full(1 / (len(maps) * steps))
    for t in range(len(maps) * steps):
        for v in range(vectors):
            at, scale = t * vectors + v, load(norm, vectors + v)
            through = (load(maps, at) * scale + load(norm, v)) * load(sums, v) + load(sums, vectors + v)
            change = load(d_maps, at) if len(slopes) else load(upstream, at)
            store(d_maps, at, (change - through * share) * scale * load(norm, 2 * vectors + v))
