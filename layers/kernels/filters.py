"""From one trial's spectra to `WIDTH` filtered maps, and the gradient's way back.

`trial` is (bins, channels, 2). With `mixing` (channels, WIDTH), the channels are mixed into `mixed` and
`responses` holds one spectrum. With an empty `mixing`, it holds one for each channel.
The loops take four bins at a time, which keeps eight independent sums in registers.
"""

from typing import Any, NamedTuple

import numpy as np

from . import fft
from .fft import Complex, add_times_conjugate, get, put, times, times_conjugate
from .simd import full, inlined, kernel, load, store


class Scratch(NamedTuple):
    responses: np.ndarray
    mixing: np.ndarray
    mixed: np.ndarray
    maps: np.ndarray
    norm: np.ndarray


@inlined
def _bin(trial: np.ndarray, k: int, channel: int) -> Complex:
    return trial[k, channel, 0], trial[k, channel, 1]


@inlined
def _add_scaled(total: Complex, weight: Any, value: Complex) -> Complex:
    return total[0] + weight * value[0], total[1] + weight * value[1]


@inlined
def _add_dot(total: Any, a: Complex, b: Complex) -> Any:
    return total + a[0] * b[0] + a[1] * b[1]


@kernel
def to_responses(taps: np.ndarray, group: int, responses: np.ndarray, twiddles: np.ndarray) -> None:
    """The spectra of one group of `taps` (filters, window, maps), scaled for `fft.inverse`."""
    groups = taps.shape[2] // responses.shape[2]
    for i in range(len(responses)):
        response = responses[i]
        for t in range(len(response)):
            tap = load(taps[i], t * groups + group) if t < taps.shape[1] else full(0)
            store(response, t, tap * (2 / len(response)))
        fft.forward(response, twiddles)


@kernel
def apply(trial: np.ndarray, scratch: Scratch) -> None:
    """Write the spectra of the maps."""
    responses, mixing, mixed, out, _ = scratch
    for k in range(0, len(trial), 4):
        a = b = c = d = (full(0), full(0))
        if len(mixing):
            for channel in range(len(mixing)):
                weight = load(mixing, channel)
                a = _add_scaled(a, weight, _bin(trial, k, channel))
                b = _add_scaled(b, weight, _bin(trial, k + 1, channel))
                c = _add_scaled(c, weight, _bin(trial, k + 2, channel))
                d = _add_scaled(d, weight, _bin(trial, k + 3, channel))
            put(mixed, k, a), put(mixed, k + 1, b), put(mixed, k + 2, c), put(mixed, k + 3, d)
            response = responses[0]
            a, b = times_conjugate(a, get(response, k)), times_conjugate(b, get(response, k + 1))
            c, d = times_conjugate(c, get(response, k + 2)), times_conjugate(d, get(response, k + 3))
        else:
            for channel in range(len(responses)):
                response = responses[channel]
                a = add_times_conjugate(a, _bin(trial, k, channel), get(response, k))
                b = add_times_conjugate(b, _bin(trial, k + 1, channel), get(response, k + 1))
                c = add_times_conjugate(c, _bin(trial, k + 2, channel), get(response, k + 2))
                d = add_times_conjugate(d, _bin(trial, k + 3, channel), get(response, k + 3))
        put(out, k, a), put(out, k + 1, b), put(out, k + 2, c), put(out, k + 3, d)


@kernel
def add_gradients(trial: np.ndarray, scratch: Scratch, totals: Scratch) -> None:
    """Add one trial's share to the gradients of the mixing and of the responses, from that of the maps."""
    d_maps, mixed, d_mixing, d_responses = scratch.maps, scratch.mixed, totals.mixing, totals.responses
    if not len(d_mixing):
        for channel in range(len(d_responses)):
            total = d_responses[channel]
            for k in range(len(trial)):
                put(total, k, add_times_conjugate(get(total, k), _bin(trial, k, channel), get(d_maps, k)))
        return
    response, total = scratch.responses[0], d_responses[0]
    for k in range(0, len(trial), 4):
        for j in range(k, k + 4):
            put(total, j, add_times_conjugate(get(total, j), get(mixed, j), get(d_maps, j)))
        a, b = times(get(d_maps, k), get(response, k)), times(get(d_maps, k + 1), get(response, k + 1))
        c = times(get(d_maps, k + 2), get(response, k + 2))
        d = times(get(d_maps, k + 3), get(response, k + 3))
        for channel in range(len(d_mixing)):
            first = _add_dot(load(d_mixing, channel), a, _bin(trial, k, channel))
            second = _add_dot(full(0), c, _bin(trial, k + 2, channel))
            first = _add_dot(first, b, _bin(trial, k + 1, channel))
            store(d_mixing, channel, first + _add_dot(second, d, _bin(trial, k + 3, channel)))
