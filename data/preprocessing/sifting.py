"""The compiled core of EMD, with the choices and thresholds of PyEMD's defaults.

One difference is deliberate: a plateau within the first two samples is treated like any other, where PyEMD
overlooks it or compares it with the signal's far end.

The code is plain loops, which Numba compiles several times sooner than array expressions.
"""

import numpy as np
from numba import uint64

from ..compiling import compiled

_MAX_SIFTS = 999
# Sifting has settled when any one of these measures of its last change is below its threshold.
_ENERGY_RATIO = 0.2
_SCALED_VARIANCE = 0.001
_POINTWISE_RATIO = 0.2
_LEAST_ENERGY = 1e-10
# Nothing is left to decompose when the remainder's range or absolute sum is below these.
_LEAST_RANGE = 0.001
_LEAST_SUM = 0.005

_exact = compiled(nogil=True, error_model="numpy")
_reordered = compiled(error_model="numpy", fastmath={"reassoc", "contract"})  # lets sums vectorise


@_exact
def find_imfs(signal: np.ndarray, limit: int) -> np.ndarray:
    """At most `limit` IMFs (IMFs, samples) of a float64 signal of unit deviation."""
    n = len(signal)
    imfs = np.empty((limit, n))
    remainder = signal.copy()
    mean = np.empty(n)
    extrema = np.empty(n, np.int64)
    knots = np.empty(n + 4, np.int64)
    work = np.empty((5, n + 4))
    for number in range(limit):
        imf = imfs[number]
        for i in range(n):
            imf[i] = remainder[i]
        count = _find_extrema(imf, extrema)
        for _ in range(_MAX_SIFTS):
            if count < 3:  # a trend
                return imfs[:number].copy()
            straddles_zero = _mean_envelope(imf, extrema[:count], mean, knots, work)
            for i in range(n):
                imf[i] -= mean[i]
            count = _find_extrema(imf, extrema)
            if straddles_zero and abs(count - _count_zero_crossings(imf)) < 2 and _has_settled(imf, mean):
                break
        for i in range(n):
            remainder[i] -= imf[i]
        if _is_spent(remainder):
            return imfs[: number + (count >= 3)].copy()
    return imfs


@_exact
def _find_extrema(x: np.ndarray, extrema: np.ndarray) -> int:
    """Write the turning points, maxima and minima by turns, and count them. A plateau turns at its middle."""
    count = 0
    heading = 0
    arrived = 0
    for i in range(len(x) - 1):
        step = x[uint64(i + 1)] - x[i]
        if step != 0:
            direction = 1 if step > 0 else -1
            extrema[uint64(count)] = arrived + i  # always written, seldom kept: a branch would mispredict
            count += direction == -heading
            heading = direction
            arrived = i + 1
    for k in range(count):
        half = extrema[k] >> 1
        extrema[k] = half + (extrema[k] & half & 1)  # halves round to even
    return count


@_exact
def _count_zero_crossings(x: np.ndarray) -> int:
    """Changes of sign, and runs of exact zeros."""
    count = int(x[0] == 0)
    for i in range(len(x) - 1):
        here = x[i]
        after = x[uint64(i + 1)]
        count += (here * after < 0) | ((after == 0) & (here != 0))
    return count


@_exact
def _mean_envelope(
    x: np.ndarray, extrema: np.ndarray, mean: np.ndarray, knots: np.ndarray, work: np.ndarray
) -> bool:
    """Write the mean of the two envelopes. True if no upper knot is below zero and no lower one above."""
    values = work[0]
    last = len(x) - 1
    for i in range(len(x)):
        mean[i] = 0.0
    straddles_zero = True
    for parity in range(2):
        axis, near, far = _reflection(x, extrema, 0, 1, parity)
        size = 0
        for sample in (far, near):
            if sample >= 0:
                knots[size], values[size] = 2 * axis - sample, x[sample]
                size += 1
        for k in range(parity, len(extrema), 2):
            knots[size], values[size] = extrema[k], x[extrema[k]]
            size += 1
        axis, near, far = _reflection(x, extrema, last, -1, (len(extrema) - 1 - parity) % 2)
        for sample in (near, far):
            if sample >= 0:
                knots[size], values[size] = 2 * axis - sample, x[sample]
                size += 1
        side = 1.0 if x[extrema[parity]] > x[extrema[1 - parity]] else -1.0
        for k in range(size):
            straddles_zero &= side * values[k] >= 0
        _add_half_spline(knots[:size], work, mean)
    return straddles_zero


@compiled(inline="always")
def _reflection(
    x: np.ndarray, extrema: np.ndarray, end: int, inwards: int, parity: int
) -> tuple[int, int, int]:
    """How an envelope goes on beyond `end`: (the mirror's sample, the two samples mirrored; -1 for none).

    This is the rule of Rilling, Flandrin and Gonçalves. `parity` is 0 for the envelope through the extremum
    nearest to that end, and 1 for the other.
    """
    count = len(extrema)
    start = 0 if inwards > 0 else count - 1
    first = extrema[start]
    second = extrema[start + inwards]
    third = extrema[start + 2 * inwards]
    fourth = extrema[start + 3 * inwards] if count > 3 else -1
    fifth = extrema[start + 4 * inwards] if count > 4 else -1
    overshoots = x[end] <= x[second] if x[first] > x[second] else x[end] >= x[second]
    if overshoots:  # the end itself serves as an extremum
        return (end, end, second) if parity else (end, first, third)
    reach = abs((second if count == 3 else third if count == 4 else fourth) - first)
    if reach < abs(first - end):  # mirrored in the first extremum, an envelope would stop short of the end
        return (end, second, fourth) if parity else (end, first, third)
    return (first, second, fourth) if parity else (first, third, fifth)


@_reordered
def _add_half_spline(knots: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """Add half the cubic spline through (`knots`, `work[0]`): not-a-knot, or natural for three knots."""
    values = work[0]
    widths = work[1]
    chords = work[2]
    upper = work[3]
    slopes = work[4]
    last = len(knots) - 1
    for k in range(last):
        widths[k] = knots[k + 1] - knots[k]
        chords[k] = (values[k + 1] - values[k]) / widths[k]

    # The slopes at the knots solve a tridiagonal system: eliminate downwards, substitute upwards.
    upper[0], slopes[0] = _end_condition(widths[0], widths[1], chords[0], chords[1], last == 2)
    for k in range(1, last):
        before = widths[k - 1]
        after = widths[k]
        pivot = 1 / (2 * (before + after) - after * upper[k - 1])
        upper[k] = before * pivot
        slopes[k] = (3 * (after * chords[k - 1] + before * chords[k]) - after * slopes[k - 1]) * pivot
    lower, target = _end_condition(
        widths[last - 1], widths[last - 2], chords[last - 1], chords[last - 2], last == 2
    )
    slopes[last] = (target - lower * slopes[last - 1]) / (1 - lower * upper[last - 1])
    for k in range(last - 1, -1, -1):
        slopes[k] -= upper[k] * slopes[k + 1]

    for k in range(last):
        value = values[k]
        slope = slopes[k]
        inverse = 1 / widths[k]
        bend = (slope + slopes[k + 1] - 2 * chords[k]) * inverse
        square = (chords[k] - slope) * inverse - bend
        cube = bend * inverse
        origin = knots[k]
        stop = min(knots[k + 1] + (k == last - 1), len(out))
        for i in range(max(origin, 0), stop):
            t = float(i - origin)
            out[uint64(i)] += 0.5 * (value + t * (slope + t * (square + t * cube)))


@_exact
def _end_condition(
    outer: float, inner: float, outer_chord: float, inner_chord: float, natural: bool
) -> tuple[float, float]:
    """(a, b) in: end slope + a * next slope = b, from the last two intervals' widths and chords."""
    if natural:
        return 0.5, 1.5 * outer_chord
    span = outer + inner
    return span / inner, ((outer + 2 * span) * outer_chord + outer**2 / inner * inner_chord) / span


@_reordered
def _has_settled(imf: np.ndarray, removed: np.ndarray) -> bool:
    """Whether the sift that took `removed` away and left `imf` changed little."""
    change = 0.0
    energy = 0.0
    energy_before = 0.0
    for i in range(len(imf)):
        change += removed[i] ** 2
        energy += imf[i] ** 2
        energy_before += (imf[i] + removed[i]) ** 2
    if energy < _LEAST_ENERGY:
        return False
    if change < _ENERGY_RATIO * energy_before:
        return True
    low = np.inf
    high = -np.inf
    pointwise = 0.0
    for i in range(len(imf)):
        low = min(low, imf[i] + removed[i])
        high = max(high, imf[i] + removed[i])
        pointwise += (removed[i] / imf[i]) ** 2
    return change < _SCALED_VARIANCE * (high - low) or pointwise < _POINTWISE_RATIO


@_exact
def _is_spent(remainder: np.ndarray) -> bool:
    low = np.inf
    high = -np.inf
    total = 0.0
    for value in remainder:
        low = min(low, value)
        high = max(high, value)
        total = total + abs(value)
        if high - low >= _LEAST_RANGE and total >= _LEAST_SUM:
            return False
    return True
