"""The sampling rate and the gaps, from the times and the sample counter that were stored with a signal.

A computer stamps samples as they arrive, so their times jitter, come in bursts and drift against the
amplifier's clock. A jump in them is a gap only if the samples after it never make up for it.
"""

from typing import NamedTuple

import numpy as np

GAP = 0.25  # seconds; by default, a smaller jump in the times is jitter
USUAL_RATES = np.array(
    [50, 64, 100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 1600]
    + [2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000]
)
_DRIFT = 0.01  # how far an amplifier may run from its nominal rate, by a computer's clock
_AGREEMENT = 0.05  # how far the times may stray from a rate that is known otherwise
_MOST_LOST = 0.25  # the share of its samples that a headset may lose and still be known by its rate
_LONGEST_BURST = 5.0  # seconds from one burst to the next
_CATCH_UP = 4.0  # seconds within which delayed samples arrive
_LATEST = 1.0  # seconds by which a single burst may be stamped too late
_SMOOTHING = 10.0  # seconds over which jitter averages out


class Clock(NamedTuple):
    """What the times say."""

    rate: float
    gaps: np.ndarray  # the samples that follow one
    doubt: float  # the relative error that the coarseness of the times leaves in `rate`
    pace: float | None  # the rate without the odd steps, if nearly all samples are stamped one step apart

    def agrees(self, rate: float) -> bool:
        return abs(self.rate / rate - 1) <= _AGREEMENT + self.doubt


class Skips(NamedTuple):
    """What a sample counter says."""

    samples: np.ndarray  # those that follow a skip
    lost: np.ndarray  # how many are missing before each, at the least
    cycle: float  # samples until the counter starts again; 0 if it never does


def read_clock(times: np.ndarray, gap: float, expected: float | None = None) -> Clock | None:
    """`times` and `gap` are in seconds, and `expected` is a rate to try first. None if no time passes."""
    steps = np.diff(times)
    if 2 * np.count_nonzero(steps < 0) > len(steps) or not (steps > 0).any():
        return None
    if expected and (clock := _clock(times, 1 / expected, gap)) and clock.agrees(expected):
        return clock
    step = _rough_step(times, gap)
    return _clock(times, step, gap) if step > 0 else None


def nominal_rate(clock: Clock, usual: float | None = None) -> float:
    """The rate that the amplifier was set to. `usual` is the one that its kind mostly has."""
    rate = clock.rate
    if clock.pace and (kept := _usual_near(clock.pace, _DRIFT / 5)) and 1 - _MOST_LOST <= rate / kept <= 1:
        return kept  # the odd steps are lost packets
    if clock.pace and abs(rate - round(rate)) < 2e-5 * rate:  # the times were computed from it
        return float(round(rate))
    if usual and abs(rate / usual - 1) <= _AGREEMENT:
        return float(usual)
    if nearest := _usual_near(rate, _DRIFT + min(clock.doubt, _DRIFT)):
        return nearest
    if usual and 1 - _MOST_LOST <= rate / usual <= 1:
        return float(usual)
    whole = abs(rate - round(rate)) < 1e-3 * rate
    return float(round(rate, 0 if whole else 2)) or rate


def straightened(times: np.ndarray, clock: Clock) -> tuple[np.ndarray, bool]:
    """An unbroken stretch's times without their jitter, and whether they now lie on a straight line.

    They do not where lost samples, too few to be a gap, have moved them for good.
    """
    from scipy.ndimage import median_filter

    if len(times) < 2:
        return times, True
    # The even steps within a burst are a pace too, but not the amplifier's.
    pace = clock.pace if clock.pace and abs(clock.rate / clock.pace - 1) < _MOST_LOST else None
    if pace:
        steps = np.diff(times) * pace
        if steps.min() > 0.9 and steps.max() > 1.5:  # they skip, and never make up for it
            return times, False
    places = np.arange(len(times))
    line = np.polynomial.Polynomial.fit(places, times, 1)(places)
    reach = min(len(times), round(_SMOOTHING * clock.rate) + 1)
    wander = median_filter(times - line, reach)
    jitter = np.std(times - line - wander)
    if np.ptp(wander) <= max(2 / clock.rate, 3 * jitter):
        return line, True
    return times if pace else line + wander, False


def find_skips(counter: np.ndarray) -> Skips | None:
    """None for a column that does not count. A counter may go in twos, repeat each value, and start again."""
    steps = np.diff(counter)
    if not np.isfinite(counter).all() or not (steps > 0).any():
        return None
    stride = np.median(steps[steps > 0])
    repeats = len(steps) / np.count_nonzero(steps)
    restarts = (counter[:-1] == counter.max()) & (counter[1:] == counter.min()) & (counter.min() <= stride)
    odd = np.flatnonzero((steps != stride) & (steps != 0) & ~restarts)
    habitual = _habitual(counter, odd)
    odd = odd[~habitual]
    if len(odd) > np.count_nonzero(steps) / 5:
        return None
    span = np.ptp(counter) + stride
    lost = np.round((steps[odd] % span / stride - 1) * repeats)
    cycle = span / stride * repeats if (steps < 0).any() else 0.0
    if cycle and habitual.any():
        lost, cycle = _lost_in_round(counter, odd)
    return Skips(odd + 1, np.maximum(1, lost), cycle)


def _lost_in_round(counter: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, float]:
    """For a counter that leaves values out: the samples missing after `places`, and those of a round."""
    starts = np.flatnonzero(np.append(True, np.diff(counter) != 0))
    lengths = np.diff(starts, append=len(counter))
    values = np.unique(counter)
    usual = np.array([np.median(lengths[counter[starts] == value]) for value in values]).round()
    ends = np.cumsum(usual)
    left = values.searchsorted(counter[places])
    reached = values.searchsorted(counter[places + 1])
    return (ends[reached] - usual[reached] - ends[left]) % ends[-1], float(ends[-1])


def _habitual(counter: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Which steps the counter makes in most of its rounds, as a Ganglion's does from 0 to 101."""
    moves = counter[places] + 1j * counter[places + 1]
    _, which, made = np.unique(moves, return_inverse=True, return_counts=True)
    values, left = np.unique(counter[:-1][np.diff(counter) != 0], return_counts=True)
    return (made[which] > 1) & (2 * made[which] > left[values.searchsorted(counter[places])])


def _rough_step(times: np.ndarray, gap: float) -> float:
    """Seconds a sample, near enough to tell the gaps from the pauses between bursts."""
    steps = np.diff(times)
    small = steps[np.abs(steps - np.quantile(steps, 0.5, method="lower")) <= gap]
    step = float(small.mean())
    after_pause = np.flatnonzero(steps > max(2 * step, 0.02)) + 1
    pauses = steps[after_pause - 1]
    if len(pauses) < 2 or pauses.sum() < small.sum() / 2:
        return step
    pause = np.median(pauses)
    if step > 0:
        # Pauses that fill the time are gaps between trials if the rows between them keep a credible pace.
        steady = _is_regular(small, step) and 1 / step < 1.01 * USUAL_RATES[-1]
        if steady or not gap / 2 < pause <= _LONGEST_BURST or (pause > 2 * gap and _usual_near(1 / step)):
            return step
    unbroken = pauses[1:] < 3 * pause
    return float(np.diff(times[after_pause])[unbroken].sum() / max(1, np.diff(after_pause)[unbroken].sum()))


def _clock(times: np.ndarray, step: float, gap: float) -> Clock | None:
    steps = np.diff(times)
    gaps = _gaps(times, step, max(gap, step / 2))
    within = np.delete(steps, gaps - 1)
    # From the end of one burst to the end of another, the samples and the seconds belong together.
    ends = np.arange(len(times))
    if np.count_nonzero(within > step / 2) < 0.9 * len(within):
        rising = np.sort(within[within > 0])
        pause = rising[np.cumsum(rising).searchsorted(rising.sum() / 2)] if len(rising) else step
        ends = np.flatnonzero(np.abs(steps) > pause / 2)
        later = np.diff(gaps.searchsorted(ends, "right"), prepend=-1) == 0  # a stretch may start amid a burst
        ends = ends[later] if 3 * np.count_nonzero(later) > 2 * len(ends) else ends
    unbroken = np.diff(gaps.searchsorted(ends, "right")) == 0
    n_samples = np.diff(ends)[unbroken].sum()
    seconds = np.diff(times[ends])[unbroken].sum()
    if seconds <= 0:
        return None
    step = float(np.median(within))
    pace = 1 / float(within[np.abs(within - step) < step / 2].mean()) if _is_regular(within, step) else None
    return Clock(float(n_samples / seconds), gaps, float(within.max() / seconds), pace)


def _gaps(times: np.ndarray, step: float, gap: float) -> np.ndarray:
    """The samples after each jump that leaves the times ahead of the samples for good."""
    steps = np.diff(times)
    jumps = np.flatnonzero(np.abs(steps - step) > gap) + 1
    lead = times - times[0] - step * np.arange(len(times))
    reach = max(1, round(_CATCH_UP / step))
    # A small step back may only undo the delay of a late burst.
    undoing = [
        jump
        for jump in jumps[(steps[jumps - 1] > -_LATEST) & (steps[jumps - 1] < 0)]
        if lead[jump : jump + reach].min() > lead[max(0, jump - reach) : jump].min() - 0.9 * gap
    ]
    jumps = np.setdiff1d(jumps, undoing).astype(int)
    edges = [0, *jumps.tolist(), len(times)]
    restarts = np.array([0, *jumps[steps[jumps - 1] < 0], len(times)])
    gaps = []
    for previous, jump, following in zip(edges, edges[1:], edges[2:], strict=False):
        if steps[jump - 1] < 0:
            gaps.append(jump)
            continue
        in_bursts = jump - previous > 1 and times[jump - 1] - times[previous] < (jump - previous) * step / 2
        before = lead[previous if in_bursts else max(previous, jump - reach) : jump]
        after = lead[jump : following if in_bursts else min(following, jump + reach)]
        # Bursts differ in size: their ends keep the pace if stamped on arrival, else their starts do.
        shift = after.min() - before.min()
        if in_bursts:
            shift = min(shift, after.max() - before.max())
        # One late burst is no gap, if those that follow are on time again.
        following_restart = restarts.searchsorted(jump)
        first = max(jump - reach, restarts[following_restart - 1])
        last = min(jump + reach, restarts[following_restart])
        shift = min(shift, lead[jump:last].min() - lead[first:jump].min())
        if shift > 0.9 * gap:
            gaps.append(jump)
    return np.array(gaps, int)


def _is_regular(steps: np.ndarray, step: float) -> bool:
    return bool(np.mean(np.abs(steps - step) < step / 2) > 0.9)


def _usual_near(rate: float, tolerance: float = _DRIFT) -> float | None:
    errors = np.abs(rate / USUAL_RATES - 1)
    return float(USUAL_RATES[errors.argmin()]) if errors.min() <= tolerance else None
