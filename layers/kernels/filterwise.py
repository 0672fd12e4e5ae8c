"""CN-EEGNet's first layers, compiled: filter, activate and mix, `WIDTH` filters at a time.

One electrode's maps stay in the first-level cache from the filter to the mixing. The backward pass computes
them again, so the tensor of (batch, channels, samples, filters) never exists.

Arrays: `trials` (batch, channels, samples), dropout's `mask` (batch, channels, samples, filters) or an empty
one, `taps` (length, filters), `offsets` (filters,), `mixing` (channels, filters, depth), and the mixed maps
(batch, samples, filters, depth).
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from .memory import aligned_empty, frozen
from .numpy_ops import run, traced
from .simd import (
    WIDTH,
    add_to,
    elu,
    exp_of_negative,
    full,
    if_greater,
    inlined,
    inverse_root,
    kernel,
    load,
    load_from,
    rows,
    store,
)

ACTIVATIONS = ("mish", "silu", "relu", "elu")  # a kernel's `kind` is an index into these
_MISH, _SILU, _RELU = range(3)
_UNROLL = 8  # independent sums that keep the multipliers busy
_OPEN = 16.0  # from here on the gates of Mish and SiLU are 1
_EXP_OPEN = math.exp(_OPEN)


@cache
def compiled_block(kind: int) -> Callable:
    """A differentiable function from (trials, mask, taps, offsets, mixing) to the mixed maps."""

    def block(*inputs: Any) -> tuple:
        (mixed,) = run(partial(forward, kind), inputs, 1)
        return mixed, lambda d_mixed: [None, None, *run(partial(backward, kind), [d_mixed, *inputs], 3)]

    return traced(block, 5)


def forward(kind: int, trials: np.ndarray, mask: np.ndarray, *weights: np.ndarray) -> np.ndarray:
    taps, _, mixing = weights
    batch, _, samples = trials.shape
    _, filters, depth = mixing.shape
    signals = _padded(trials, len(taps))
    mixed = aligned_empty((batch, samples, filters, depth))
    maps = rows(_whole(samples))
    sums = rows(batch, depth, samples)
    for group, width in _groups(filters):
        sums.fill(0)
        _forward(kind, signals, _kept(mask, group.start, filters), *_weights_of(group, *weights), maps, sums)
        for spatial in range(depth):
            mixed[:, :, group, spatial] = sums[:, spatial, :, :width]
    return mixed


def backward(
    kind: int, d_mixed: np.ndarray, trials: np.ndarray, mask: np.ndarray, *weights: np.ndarray
) -> list[np.ndarray]:
    """The gradients of `taps`, `offsets` and `mixing`."""
    length, filters = weights[0].shape
    samples = trials.shape[2]
    signals = _padded(trials, length)
    maps = rows(_whole(samples))
    slopes = rows(2, samples)
    gradients = [np.empty_like(one) for one in weights]
    for group, width in _groups(filters):
        vectors = _weights_of(group, *weights)
        d_taps, d_offsets, d_mixing = totals = rows(_whole(length)), rows(1), np.empty_like(vectors[2])
        for total in totals:
            total.fill(0)
        upstream = _vectors(d_mixed[:, :, group].transpose(0, 3, 1, 2))
        _backward(kind, signals, _kept(mask, group.start, filters), *vectors, upstream, maps, slopes, *totals)
        gradients[0][:, group] = d_taps[:length, :width]
        gradients[1][group] = d_offsets[0, :width]
        gradients[2][:, group] = d_mixing[..., :width].swapaxes(1, 2)
    return gradients


def _kept(mask: np.ndarray, first: int, filters: int) -> tuple:
    """The flat mask from filter `first` on, its end with room for a whole vector, and its stride."""
    flat = frozen(mask).ravel()[first:]
    return flat, np.concatenate([flat[-WIDTH:], np.zeros(WIDTH, np.float32)]), filters


def _whole(count: int) -> int:
    return -(-count // _UNROLL) * _UNROLL


def _padded(trials: np.ndarray, length: int) -> np.ndarray:
    """With the zeros of same padding, and enough more for the unrolled loops to overrun into."""
    samples = trials.shape[2]
    lead = (length - 1) // 2
    signals = np.zeros((*trials.shape[:2], _whole(samples) + _whole(length)), np.float32)
    signals[..., lead : lead + samples] = trials
    return signals


def _groups(filters: int) -> list[tuple[slice, int]]:
    return [(slice(first, first + WIDTH), min(WIDTH, filters - first)) for first in range(0, filters, WIDTH)]


def _weights_of(group: slice, taps: np.ndarray, offsets: np.ndarray, mixing: np.ndarray) -> list[np.ndarray]:
    """A group's weights, as vectors over its filters."""
    return [_vectors(one) for one in (taps[:, group], offsets[None, group], mixing[:, group].swapaxes(1, 2))]


def _vectors(array: np.ndarray) -> np.ndarray:
    vectors = rows(*array.shape[:-1])
    vectors[..., : array.shape[-1]] = array
    vectors[..., array.shape[-1] :] = 0
    return vectors


@inlined
def _at(signal: np.ndarray, t: int) -> Any:
    return signal[np.uint64(t)]  # unsigned, so that numba does not test the sign


@kernel
def _correlate(vectors: np.ndarray, signal: np.ndarray, out: np.ndarray) -> None:
    """out[j] += sum of vectors[i] * signal[i + j]: the filter, and also its taps' gradient."""
    for j in range(0, len(out), _UNROLL):
        a = b = c = d = e = f = g = h = full(0)
        for i in range(len(vectors)):
            v, t = load(vectors, i), i + j
            a, b = a + v * _at(signal, t), b + v * _at(signal, t + 1)
            c, d = c + v * _at(signal, t + 2), d + v * _at(signal, t + 3)
            e, f = e + v * _at(signal, t + 4), f + v * _at(signal, t + 5)
            g, h = g + v * _at(signal, t + 6), h + v * _at(signal, t + 7)
        add_to(out, j, a), add_to(out, j + 1, b), add_to(out, j + 2, c), add_to(out, j + 3, d)
        add_to(out, j + 4, e), add_to(out, j + 5, f), add_to(out, j + 6, g), add_to(out, j + 7, h)


@inlined
def _filter(signal: np.ndarray, taps: np.ndarray, offsets: np.ndarray, maps: np.ndarray) -> None:
    for t in range(len(maps)):
        store(maps, t, load(offsets, 0))
    _correlate(taps, signal, maps)


@inlined
def _factor(kept: tuple, place: int) -> Any:
    """Lanes past the last filter get the next place's values, but have no weight."""
    flat, end, filters = kept
    if not len(flat):
        return full(1)
    past = place * filters - max(len(flat) - WIDTH, 0)
    return load_from(flat, place * filters) if past < 0 else load_from(end, past)


@inlined
def _activate(z: Any, kind: int) -> tuple[Any, Any]:
    """The activation's value and slope."""
    if kind == _RELU:
        return if_greater(0.0, z, 0.0, z), if_greater(z, 0.0, 1.0, 0.0)
    if kind not in (_MISH, _SILU):
        return elu(z)
    # Both are z times a gate n / (n + k): n = e(e + 2) and k = 2 for Mish, n = e and k = 1 for SiLU.
    e = exp_of_negative(z - _OPEN) * _EXP_OPEN
    n, k, rise = (e * (e + 2.0), 2.0, e * (e + 1.0) * 4.0) if kind == _MISH else (e, 1.0, e)
    root = inverse_root(n + k)
    share = root * root
    return z * n * share, (n + z * rise * share) * share


@kernel
def _forward(kind, signals, kept, taps, offsets, mixing, maps, sums):  # type: ignore[no-untyped-def]
    batch, depth, samples, _ = sums.shape
    for b in range(batch):
        for channel in range(len(mixing)):
            _filter(signals[b, channel], taps, offsets, maps)
            row = (b * len(mixing) + channel) * samples
            for t in range(samples):
                store(maps, t, _activate(load(maps, t), kind)[0] * _factor(kept, row + t))
            for spatial in range(depth):
                weight, total = load(mixing[channel], spatial), sums[b, spatial]
                for t in range(samples):
                    add_to(total, t, weight * load(maps, t))


@kernel
def _backward(  # type: ignore[no-untyped-def]
    kind, signals, kept, taps, offsets, mixing, upstream, maps, scratch, d_taps, d_offsets, d_mixing
):
    batch, depth, samples, _ = upstream.shape
    slopes, d_maps = scratch[0], scratch[1]
    for b in range(batch):
        for channel in range(len(mixing)):
            _filter(signals[b, channel], taps, offsets, maps)
            row = (b * len(mixing) + channel) * samples
            for t in range(samples):
                value, slope = _activate(load(maps, t), kind)
                factor = _factor(kept, row + t)
                store(maps, t, value * factor), store(slopes, t, slope * factor), store(d_maps, t, full(0))
            for spatial in range(depth):
                weight, arriving = load(mixing[channel], spatial), upstream[b, spatial]
                by_weight = by_offset = full(0)
                for t in range(samples):
                    through = load(arriving, t) * load(slopes, t)
                    by_weight, by_offset = by_weight + load(arriving, t) * load(maps, t), by_offset + through
                    add_to(d_maps, t, weight * through)
                add_to(d_mixing[channel], spatial, by_weight), add_to(d_offsets, 0, weight * by_offset)
            _correlate(d_maps, signals[b, channel], d_taps)
