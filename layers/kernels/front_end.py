"""The compiled front end over a batch: filter, batch norm, activation and pooling, `WIDTH` maps at a time.

Batch norm treats each map on its own, so one group of maps is finished while it is still in the cache.
The backward pass computes the maps again, which is quicker than fetching them from memory.

Arrays: `spectra` (batch, signals, bins, channels, 2), `taps` (1 or channels, window, maps), `mixing`
(channels or 0, maps), `affine` (gamma and beta, maps), `statistics` (mean and variance, maps).
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from . import fft, filters, pooling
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


class _Scratch(NamedTuple):
    responses: np.ndarray
    mixing: np.ndarray
    mixed: np.ndarray
    maps: np.ndarray
    norm: np.ndarray


@cache  # TensorFlow never frees a traced custom gradient, so models that are alike share one
def compiled_block(
    signal_of_map: tuple[int, ...],
    size: int,
    windows: tuple[int, int, int],
    kind: int,
    epsilon: float,
    training: bool,
) -> Callable:
    """A function from (spectra, taps, mixing, affine, statistics) to the pooled maps and the statistics.

    `windows` is (samples, pool, stride). In `training`, the statistics that
    were given make way for the batch's own.
    """
    signal_of_group, places = _grouped(signal_of_map)
    weight = 1.0 if kind == pooling.ELU_MAX else 1 / windows[1]
    plan = Plan(
        signal_of_group, fft.twiddles(size), pooling.segments(*windows), kind, weight, epsilon, training
    )

    def to_vectors(array: np.ndarray) -> np.ndarray:
        if len(signal_of_map) == len(signal_of_group) * WIDTH:
            return _frozen(array)
        padded = np.zeros((*array.shape[:-1], len(signal_of_group) * WIDTH), np.float32)
        padded[..., places] = array
        return _frozen(padded)

    def padded_forward(spectra: np.ndarray, *weights: np.ndarray) -> tuple[np.ndarray, ...]:
        pooled, derivatives, statistics = forward(plan, _frozen(spectra), *map(to_vectors, weights))
        return pooled[..., places], derivatives, statistics[..., places]

    def padded_backward(
        d_pooled: np.ndarray, derivatives: np.ndarray, spectra: np.ndarray, *weights: np.ndarray
    ) -> list:
        arrays = to_vectors(d_pooled), _frozen(derivatives), _frozen(spectra), *map(to_vectors, weights)
        return [gradient[..., places] for gradient in backward(plan, *arrays)]

    @tf.custom_gradient
    def block(*inputs: tf.Tensor) -> tuple:
        pooled, derivatives, statistics = tf.numpy_function(
            padded_forward, inputs, [tf.float32] * 3, stateful=False
        )

        def gradient(d_pooled: tf.Tensor, _: tf.Tensor) -> list:
            arguments = [d_pooled, derivatives, *inputs[:-1], statistics]
            return [
                None,
                *tf.numpy_function(padded_backward, arguments, [tf.float32] * 3, stateful=False),
                None,
            ]

        return (pooled, statistics), gradient

    signature = [tf.TensorSpec([None] * rank) for rank in (5, 3, 2, 2, 2)]
    return tf.function(lambda *inputs: block(*inputs), input_signature=signature, autograph=False)


def _grouped(signal_of_map: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray | slice]:
    """The signal that each group of `WIDTH` maps reads, and the maps' places in the groups."""
    counts = np.bincount(signal_of_map)
    groups = -(-counts // WIDTH)
    starts = (np.cumsum(groups) - groups) * WIDTH
    places = np.concatenate([start + np.arange(count) for start, count in zip(starts, counts, strict=True)])
    gapless = places[-1] == len(places) - 1
    return np.repeat(np.arange(len(groups)), groups), slice(len(places)) if gapless else places


def _frozen(array: np.ndarray) -> np.ndarray:
    """A contiguous read-only view, so that numba compiles the kernels for one kind of array only."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def forward(plan: Plan, spectra: np.ndarray, *weights: np.ndarray) -> tuple[np.ndarray, ...]:
    """The pooled maps (batch, windows, maps), their derivatives for `backward`, and the statistics used."""
    taps, mixing, affine, statistics = weights
    batch, groups, samples, windows = len(spectra), len(plan.signal_of_group), *plan.cuts[-1, 1::2]
    pooled, derivatives = rows(batch, windows, groups), rows(groups, batch, windows, 2)
    statistics = statistics.copy()
    scratch, kept = _scratch(spectra, taps, mixing), rows(batch * plan.training, samples)
    _forward(
        plan, spectra, taps, mixing, affine, statistics, scratch, kept, rows(windows, 3), pooled, derivatives
    )
    return pooled.reshape(batch, windows, groups * WIDTH), derivatives, statistics


def backward(
    plan: Plan, d_pooled: np.ndarray, derivatives: np.ndarray, spectra: np.ndarray, *weights: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The gradients of the taps, the mixing and the affine pair."""
    taps, mixing, affine, _ = weights
    gradients = np.empty_like(taps), np.empty_like(mixing), np.empty_like(affine)
    scratch, totals = _scratch(spectra, taps, mixing), _scratch(spectra, taps, mixing)
    _backward(
        plan, spectra, *weights, d_pooled, derivatives, scratch, totals, rows(d_pooled.shape[1]), *gradients
    )
    return gradients


def _scratch(spectra: np.ndarray, taps: np.ndarray, mixing: np.ndarray) -> _Scratch:
    size = 2 * spectra.shape[2]
    return _Scratch(rows(len(taps), size), rows(len(mixing)), rows(size), rows(size), rows(4))


@inlined
def _take_filters(plan: Plan, taps: np.ndarray, mixing: np.ndarray, group: int, scratch: _Scratch) -> None:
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
def _filter(plan: Plan, trial: np.ndarray, scratch: _Scratch) -> None:
    filters.apply(trial, scratch.mixing, scratch.responses, scratch.mixed, scratch.maps)
    fft.inverse(scratch.maps, plan.twiddles)


@kernel
def _forward(  # type: ignore[no-untyped-def]
    plan, spectra, taps, mixing, affine, statistics, scratch, kept, windows, pooled, derivatives
):
    batch, samples = len(spectra), kept.shape[1]
    for group in range(len(plan.signal_of_group)):
        signal = plan.signal_of_group[group]
        _take_filters(plan, taps, mixing, group, scratch)
        if plan.training:
            centre = total = power = full(0)
            for b in range(batch):
                _filter(plan, spectra[b, signal], scratch)
                if b == 0:
                    centre = load(
                        scratch.maps, samples // 2
                    )  # or an offset would cost the variance its digits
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
def _backward(  # type: ignore[no-untyped-def]
    plan,
    spectra,
    taps,
    mixing,
    affine,
    statistics,
    d_pooled,
    derivatives,
    scratch,
    totals,
    d_windows,
    d_taps,
    d_mixing,
    d_affine,
):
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
            filters.add_gradients(
                trial, scratch.responses, scratch.mixed, scratch.maps, totals.mixing, totals.responses
            )

        factor = load(scratch.norm, 1) * load(scratch.norm, 2)
        for channel in range(len(mixing)):
            store(d_mixing[channel], group, load(totals.mixing, channel) * factor)
        for i in range(len(taps)):
            fft.inverse(totals.responses[i], plan.twiddles)
            for t in range(taps.shape[1]):
                store(d_taps[i, t], group, load(totals.responses[i], t) * factor * (2 / size))
