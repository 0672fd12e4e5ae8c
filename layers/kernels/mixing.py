"""IFNet's first layers, compiled: mix the electrodes, then filter each map, `WIDTH` maps at a time.

One trial's mixed maps stay in the cache for the filter. The backward pass computes them again.

Arrays: `signals` (batch, samples, channels), `mixing` (channels, maps), `offsets` (maps,), `taps`
(length, maps), and the filtered maps (batch, samples, maps). The padding is "same".
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .memory import aligned_empty, frozen
from .numpy_ops import run, traced
from .simd import WIDTH, add_to, full, in_vectors, inlined, kernel, load, load_from, rows, store

_UNROLL = 8  # independent sums that keep the multipliers busy


@cache
def compiled_block() -> Callable:
    """A differentiable function from (signals, mixing, offsets, taps) to the maps, but for `signals`."""

    def block(*inputs: Any) -> tuple:
        (maps,) = run(forward, inputs, 1)
        return maps, lambda upstream: [None, *run(backward, [upstream, *inputs], 3)]

    return traced(block, 4)


def forward(signals: np.ndarray, *weights: np.ndarray) -> np.ndarray:
    mixing, offsets, taps = map(in_vectors, weights)
    batch, samples, _ = signals.shape
    maps = aligned_empty((batch, samples, len(offsets)))
    _forward(_flat(signals), mixing, offsets, taps, _scratch(signals, len(taps)), maps)
    return maps[..., : len(weights[1])]


def backward(upstream: np.ndarray, signals: np.ndarray, *weights: np.ndarray) -> list[np.ndarray]:
    """The gradients of `mixing`, `offsets` and `taps`."""
    mixing, offsets, taps = map(in_vectors, weights)
    gradients = np.zeros_like(mixing), np.zeros_like(offsets), np.zeros_like(taps)
    scratch = _scratch(signals, len(taps))
    _backward(in_vectors(upstream), _flat(signals), mixing, offsets, taps, scratch, gradients)
    return [gradient[..., : len(weights[1])] for gradient in gradients]


def channel_sums(signals: np.ndarray) -> np.ndarray:
    """Over all samples: a row for each channel with its products with all, and last the channels' sums."""
    _, samples, channels = signals.shape
    sums = in_vectors(np.zeros((channels + 1, channels), np.float32)).copy()
    _add_channel_sums(_flat(signals), samples, _scratch(signals, 0), sums)
    return sums[:, :channels]


def _flat(signals: np.ndarray) -> np.ndarray:
    return frozen(signals.reshape(len(signals), -1))


def _scratch(signals: np.ndarray, length: int) -> tuple[np.ndarray, ...]:
    """For one group: two padded signals, sums and weights, with spare rows for the unrolled loops."""
    _, samples, channels = signals.shape
    buffers = tuple(rows(samples + length + channels + 2 * _UNROLL) for _ in range(4))
    for buffer in buffers:
        buffer.fill(0)
    return buffers


@inlined
def _at(values: np.ndarray, index: int) -> Any:
    return values[np.uint64(index)]  # unsigned, so that numba does not test the sign


@kernel
def _correlate(vectors: np.ndarray, signal: np.ndarray, out: np.ndarray) -> None:
    """out[j] = sum of vectors[i] * signal[i + j]: the filter, and both of its gradients."""
    for j in range(0, len(out), _UNROLL):
        a = b = c = d = e = f = g = h = full(0)
        for i in range(len(vectors)):
            v, t = load(vectors, i), i + j
            a, b = a + v * load(signal, t), b + v * load(signal, t + 1)
            c, d = c + v * load(signal, t + 2), d + v * load(signal, t + 3)
            e, f = e + v * load(signal, t + 4), f + v * load(signal, t + 5)
            g, h = g + v * load(signal, t + 6), h + v * load(signal, t + 7)
        store(out, j, a), store(out, j + 1, b), store(out, j + 2, c), store(out, j + 3, d)
        store(out, j + 4, e), store(out, j + 5, f), store(out, j + 6, g), store(out, j + 7, h)


@kernel
def _weighted_sums(values, term_step, sum_step, vectors, start, out):  # type: ignore[no-untyped-def]
    """out[j] = start + sum of vectors[i] * values[i * term_step + j * sum_step]."""
    last = len(out) - 1
    for j in range(0, len(out), _UNROLL):
        a = b = c = d = e = f = g = h = load(start, 0)
        # Past the last sum, that one is computed again.
        p, q = j * sum_step, min(j + 1, last) * sum_step
        r, s = min(j + 2, last) * sum_step, min(j + 3, last) * sum_step
        t, u = min(j + 4, last) * sum_step, min(j + 5, last) * sum_step
        w, x = min(j + 6, last) * sum_step, min(j + 7, last) * sum_step
        for i in range(len(vectors)):
            v, at = load(vectors, i), i * term_step
            a, b = a + v * _at(values, at + p), b + v * _at(values, at + q)
            c, d = c + v * _at(values, at + r), d + v * _at(values, at + s)
            e, f = e + v * _at(values, at + t), f + v * _at(values, at + u)
            g, h = g + v * _at(values, at + w), h + v * _at(values, at + x)
        store(out, j, a), store(out, j + 1, b), store(out, j + 2, c), store(out, j + 3, d)
        store(out, j + 4, e), store(out, j + 5, f), store(out, j + 6, g), store(out, j + 7, h)


@inlined
def _mix(trial, samples, mixing, offsets, group, lead, scratch):  # type: ignore[no-untyped-def]
    """One group's mixed maps, between the zeros of their padding."""
    mixed, _, _, weights = scratch
    channels = len(mixing)
    for channel in range(channels):
        store(weights, channel, load(mixing[channel], group))
    _weighted_sums(trial, 1, channels, weights[:channels], offsets[group * WIDTH :], mixed[lead:][:samples])
    for t in range(_UNROLL):
        store(mixed, lead + samples + t, full(0))


@kernel
def _forward(signals, mixing, offsets, taps, scratch, maps):  # type: ignore[no-untyped-def]
    mixed, _, sums, weights = scratch
    samples, length, groups = maps.shape[1], len(taps), len(offsets) // WIDTH
    for b in range(len(signals)):
        trial = signals[b]
        for group in range(groups):
            _mix(trial, samples, mixing, offsets, group, (length - 1) // 2, scratch)
            for i in range(length):
                store(weights, i, load(taps[i], group))
            _correlate(weights[:length], mixed, sums[:samples])
            for t in range(samples):
                store(maps[b], t * groups + group, load(sums, t))


@kernel
def _backward(upstream, signals, mixing, offsets, taps, scratch, gradients):  # type: ignore[no-untyped-def]
    mixed, arriving, sums, weights = scratch
    d_mixing, d_offsets, d_taps = gradients
    samples, length, groups, channels = upstream.shape[1], len(taps), len(offsets) // WIDTH, len(mixing)
    for b in range(len(signals)):
        trial = signals[b]
        for group in range(groups):
            _mix(trial, samples, mixing, offsets, group, (length - 1) // 2, scratch)
            for t in range(samples):
                store(arriving, length // 2 + t, load(upstream[b], t * groups + group))
            _correlate(arriving[length // 2 :][:samples], mixed, sums[:length])
            for i in range(length):
                add_to(d_taps[i], group, load(sums, i))
                store(weights, i, load(taps[length - 1 - i], group))
            _correlate(weights[:length], arriving, sums[:samples])
            total = full(0)
            for t in range(samples):
                total = total + load(sums, t)
            add_to(d_offsets, group, total)
            zero = arriving[-1]
            _weighted_sums(trial, channels, 1, sums[:samples], zero, weights[:channels])
            for channel in range(channels):
                add_to(d_mixing[channel], group, load(weights, channel))


@kernel
def _add_channel_sums(signals, samples, scratch, sums):  # type: ignore[no-untyped-def]
    vectors, zeros, products, _ = scratch
    channels = len(sums) - 1
    for b in range(len(signals)):
        trial = signals[b]
        for group in range(sums.shape[1] // WIDTH):
            total = full(0)
            for t in range(samples):
                first = t * channels + group * WIDTH
                if first + WIDTH <= len(trial):  # lanes past the last channel are dropped later
                    store(vectors, t, load_from(trial, first))
                else:
                    for lane in range(len(trial) - first):
                        vectors[t, lane] = trial[first + lane]
                total = total + load(vectors, t)
            add_to(sums[channels], group, total)
            _weighted_sums(trial, channels, 1, vectors[:samples], zeros, products[:channels])
            for channel in range(channels):
                add_to(sums[channel], group, load(products, channel))
