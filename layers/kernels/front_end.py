"""The compiled front end over a batch: filter, batch norm, activation and pooling, `WIDTH` maps at a time.

Batch norm treats each map on its own, so one group of maps is finished while it is still in the cache.
The backward pass computes the maps again, which is quicker than fetching them from memory.

Arrays: `spectra` (batch, signals, bins, channels, 2), `taps` (1 or channels, window, maps), `mixing`
(channels or 0, maps), `affine` (gamma and beta, maps), `statistics` (mean and variance, maps).
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from . import fft, filters, pooling
from .filters import Scratch
from .memory import frozen
from .numpy_ops import run, traced
from .simd import WIDTH, full, if_greater, inlined, inverse_root, kernel, load, rows, store


class Plan(NamedTuple):
    """What stays the same from batch to batch."""

    signal_of_group: np.ndarray
    twiddles: np.ndarray
    cuts: np.ndarray
    kind: int
    weight: float  # of a sample in its window
    epsilon: float
    training: bool


@cache
def compiled_block(
    signal_of_map: tuple, size: int, windows: tuple[int, int, int], kind: int, epsilon: float, training: bool
) -> Callable:
    """A differentiable function from (spectra, taps, mixing, affine, statistics) to (maps, statistics).

    `windows` is (samples, pool, stride). In `training`, the batch's own statistics replace those given.
    """
    signal_of_group, places = _grouped(signal_of_map)
    weight = 1.0 if kind == pooling.ELU_MAX else 1 / windows[1]
    groups = len(signal_of_group)
    cuts = pooling.segments(*windows)
    plan = Plan(signal_of_group, fft.twiddles(size), cuts, kind, weight, epsilon, training)

    def to_vectors(array: np.ndarray) -> np.ndarray:
        if len(signal_of_map) == groups * WIDTH:
            return frozen(array)
        padded = np.zeros((*array.shape[:-1], groups * WIDTH), np.float32)
        padded[..., places] = array
        return frozen(padded)

    def forward(spectra: np.ndarray, *weights: np.ndarray) -> tuple[np.ndarray, ...]:
        """The pooled maps (batch, windows, maps), their derivatives, and the statistics used."""
        taps, mixing, affine, statistics = map(to_vectors, weights)
        batch, samples, count = len(spectra), *cuts[-1, 1::2]
        pooled = rows(batch, count, groups)
        derivatives = rows(groups, batch, count, 2)
        used = statistics.copy()
        buffers = _scratch(spectra, taps, mixing), rows(batch if training else 0, samples), rows(count, 3)
        _forward(plan, frozen(spectra), (taps, mixing, affine, used), buffers, pooled, derivatives)
        return pooled.reshape(batch, count, groups * WIDTH)[..., places], derivatives, used[..., places]

    def backward(d_pooled: np.ndarray, derivatives: np.ndarray, spectra: np.ndarray, *given: Any) -> list:
        """The gradients of the taps, the mixing and the affine pair."""
        weights = taps, mixing, *_ = tuple(map(to_vectors, given))
        gradients = tuple(map(np.empty_like, weights[:3]))
        buffers = _scratch(spectra, taps, mixing), _scratch(spectra, taps, mixing), rows(d_pooled.shape[1])
        upstream = to_vectors(d_pooled), frozen(derivatives)
        _backward(plan, frozen(spectra), weights, buffers, *upstream, gradients)
        return [gradient[..., places] for gradient in gradients]

    def block(*inputs: Any) -> tuple:
        pooled, derivatives, used = run(forward, inputs, 3)
        saved = [derivatives, *inputs[:-1], used]
        return (pooled, used), lambda d_pooled, _: [None, *run(backward, [d_pooled, *saved], 3), None]

    return traced(block, 5)


def _grouped(signal_of_map: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray | slice]:
    """The signal that each group of `WIDTH` maps reads, and the maps' places in the groups."""
    counts = np.bincount(signal_of_map)
    groups = -(-counts // WIDTH)
    starts = (np.cumsum(groups) - groups) * WIDTH
    places = np.concatenate([start + np.arange(count) for start, count in zip(starts, counts, strict=True)])
    gapless = places[-1] == len(places) - 1
    return np.repeat(np.arange(len(groups)), groups), slice(len(places)) if gapless else places


def _scratch(spectra: np.ndarray, taps: np.ndarray, mixing: np.ndarray) -> Scratch:
    size = 2 * spectra.shape[2]
    return Scratch(rows(len(taps), size), rows(len(mixing)), rows(size), rows(size), rows(4))


@inlined
def _take_filters(plan: Plan, taps: np.ndarray, mixing: np.ndarray, group: int, scratch: Scratch) -> None:
    filters.to_responses(taps, group, scratch.responses, plan.twiddles)
    for channel in range(len(mixing)):
        store(scratch.mixing, channel, load(mixing[channel], group))


@inlined
def _take_norm(plan: Plan, affine: np.ndarray, statistics: np.ndarray, group: int, norm: np.ndarray) -> None:
    scale = inverse_root(load(statistics[1], group) + plan.epsilon)
    store(norm, 0, 0.0 - load(statistics[0], group) * scale)
    store(norm, 1, scale)
    store(norm, 2, load(affine[0], group))
    store(norm, 3, load(affine[1], group))


@inlined
def _filter(plan: Plan, trial: np.ndarray, scratch: Scratch) -> None:
    filters.apply(trial, scratch)
    fft.inverse(scratch.maps, plan.twiddles)


@kernel
def _forward(plan, spectra, weights, buffers, pooled, derivatives):  # type: ignore[no-untyped-def]
    (taps, mixing, affine, statistics), (scratch, kept, windows) = weights, buffers
    batch, samples = len(spectra), kept.shape[1]
    for group in range(len(plan.signal_of_group)):
        signal = plan.signal_of_group[group]
        _take_filters(plan, taps, mixing, group, scratch)
        if plan.training:
            centre = total = power = full(0)
            for b in range(batch):
                _filter(plan, spectra[b, signal], scratch)
                if b == 0:  # or an offset would cost the variance its digits
                    centre = load(scratch.maps, samples // 2)
                trial_total = trial_power = full(0)
                for t in range(samples):
                    value = load(scratch.maps, t)
                    store(kept, b * samples + t, value)
                    value = value - centre
                    trial_total, trial_power = trial_total + value, trial_power + value * value
                total, power = total + trial_total, power + trial_power
            mean = total * (1 / (batch * samples))
            variance = power * (1 / (batch * samples)) - mean * mean
            store(statistics[0], group, centre + mean)
            store(statistics[1], group, if_greater(0.0, variance, 0.0, variance))
        _take_norm(plan, affine, statistics, group, scratch.norm)
        for b in range(batch):
            if not plan.training:
                _filter(plan, spectra[b, signal], scratch)
            maps = kept[b] if plan.training else scratch.maps
            pooling.pool(maps, scratch.norm, plan.kind, plan.cuts, plan.weight, windows)
            for w in range(len(windows)):
                store(pooled[b, w], group, load(windows, 3 * w))
                store(derivatives[group, b], 2 * w, load(windows, 3 * w + 1))
                store(derivatives[group, b], 2 * w + 1, load(windows, 3 * w + 2))


@kernel
def _backward(plan, spectra, weights, buffers, d_pooled, derivatives, gradients):  # type: ignore[no-untyped-def]
    (taps, mixing, affine, statistics), (scratch, totals, d_windows) = weights, buffers
    d_taps, d_mixing, d_affine = gradients
    batch, samples, size = len(spectra), plan.cuts[-1, 1], len(scratch.maps)
    for group in range(len(plan.signal_of_group)):
        signal = plan.signal_of_group[group]
        _take_filters(plan, taps, mixing, group, scratch)
        _take_norm(plan, affine, statistics, group, scratch.norm)
        d_beta = d_gamma = full(0)
        for b in range(batch):
            for w in range(len(d_windows)):
                upstream = load(d_pooled[b, w], group)
                d_beta = d_beta + upstream * load(derivatives[group, b], 2 * w)
                d_gamma = d_gamma + upstream * load(derivatives[group, b], 2 * w + 1)
        store(d_affine[0], group, d_gamma)
        store(d_affine[1], group, d_beta)
        store(totals.norm, 0, d_beta * (plan.training / (batch * samples)))
        store(totals.norm, 1, d_gamma * (plan.training / (batch * samples)))

        for row in range(len(taps) * size):
            store(totals.responses, row, full(0))
        for channel in range(len(mixing)):
            store(totals.mixing, channel, full(0))
        for b in range(batch):
            trial = spectra[b, signal]
            _filter(plan, trial, scratch)
            for w in range(len(d_windows)):
                store(d_windows, w, load(d_pooled[b, w], group) * plan.weight)
            pooling.unpool(scratch.maps, scratch.norm, plan.kind, plan.cuts, d_windows, totals.norm)
            fft.forward(scratch.maps, plan.twiddles)
            filters.add_gradients(trial, scratch, totals)

        factor = load(scratch.norm, 1) * load(scratch.norm, 2)
        for channel in range(len(mixing)):
            store(d_mixing[channel], group, load(totals.mixing, channel) * factor)
        for i in range(len(taps)):
            fft.inverse(totals.responses[i], plan.twiddles)
            for t in range(taps.shape[1]):
                store(d_taps[i, t], group, load(totals.responses[i], t) * factor * (2 / size))
