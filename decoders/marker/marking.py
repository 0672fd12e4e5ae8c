"""From a signal to marked intervals. It runs in NumPy, so that `eegrepro mark` needs no TensorFlow."""

from collections.abc import Sequence

import numpy as np
import scipy

from ...data.markers.marker import BLINK, CLASSES, GLOBAL
from ...data.preprocessing.filters import resample
from ...data.recording import Event, Recording
from .candidates import SHORTEST, Candidate, believed, by_own_shape, intervals, runs

RATE = 64  # of the network's input, in Hz
STRIDE, STEM = 2, 8  # the first convolution's; each of its steps gets a label
STEP_RATE = RATE // STRIDE
DILATIONS = (1, 2, 4, 8, 16, 32, 1, 2, 4)
WIDTH = 24
N_FEATURES = 2

_REACH = sum(DILATIONS) + STEM  # steps either side on which an output depends, at most
_DEAD = 1.0  # seconds

Weights = Sequence[np.ndarray]  # each convolution's kernel and bias, in the order of `network.marker`


def mark_recording(weights: Weights, recording: Recording, *, chunk: int = 4096) -> list[Event]:
    """The artifacts in the first channel, whatever its rate, unit and polarity."""
    return believed(find_candidates(weights, recording, chunk=chunk))


def find_candidates(weights: Weights, recording: Recording, *, chunk: int = 4096) -> list[Candidate]:
    """Stretches that are missing or flat are global artifacts. `chunk` only bounds memory."""
    signal = recording.signal[0]
    sfreq = recording.sfreq
    stretches = live_stretches(recording)
    inputs = [features(signal[start:stop], sfreq) for start, stop in stretches]
    # The network knows upright blinks only, so it is shown both polarities, and the better one stands.
    both = [[probabilities(weights, sign * one, chunk) for one in inputs] for sign in (1, -1)]
    blink = CLASSES.index(BLINK)
    best = max(both, key=lambda outputs: sum((output[:, blink] ** 4).sum() for output in outputs))
    found = [Candidate(Event(start, GLOBAL, stop - start), 1.0) for start, stop in runs(_dead(recording))]
    for (start, stop), output in zip(stretches, best, strict=True):
        for name, *steps, belief in intervals(output, STEP_RATE):
            first, last = (min(start + round(step * sfreq / STEP_RATE), stop) for step in steps)
            found.append(Candidate(Event(first, name, last - first), belief))
    return by_own_shape(sorted(found), signal, sfreq)


def as_rows(events: Sequence[Event], sfreq: float) -> np.ndarray:
    """(events, 3): start and stop in seconds, and the index of the class."""
    rows = [(e.sample / sfreq, (e.sample + e.length) / sfreq, CLASSES.index(e.name)) for e in events]
    return np.array(rows).reshape(-1, 3)


def live_stretches(recording: Recording) -> list[tuple[int, int]]:
    """[start, stop) of each part of the first channel with no break, missing value or flat second."""
    live = ~_dead(recording)
    parts = [(start + a, start + b) for start, stop in recording.segments for a, b in runs(live[start:stop])]
    return [(start, stop) for start, stop in parts if stop - start > max(SHORTEST * recording.sfreq, 1)]


def _dead(recording: Recording) -> np.ndarray:
    signal = recording.signal[0]
    dead = ~np.isfinite(signal)
    for start, stop in runs(signal[1:] == signal[:-1], least=round(_DEAD * recording.sfreq)):
        dead[start : stop + 1] = True
    return dead


def features(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """(2, samples at RATE): level and slope, in units of the surrounding minute's background, compressed."""
    x = resample(signal - signal.mean(dtype=np.float64), sfreq, RATE)
    x = np.pad(x, (0, -len(x) % STRIDE), mode="edge")
    time = np.arange(len(x))
    half = RATE // 2
    baseline = scipy.ndimage.median_filter(x[::8], 8 * 8 + 1, mode="mirror")  # eight seconds
    ripple = scipy.ndimage.uniform_filter1d(
        np.abs(x - scipy.ndimage.uniform_filter1d(x, RATE // 4 + 1)), half
    )
    # A low percentile finds the background even where blinks fill most of the time.
    background = scipy.ndimage.percentile_filter(ripple[::half], 25, 121, mode="mirror")
    scale = np.interp(time, time[::half], np.maximum(background, 1e-3 * ripple.mean() + 1e-30))
    level = x - np.interp(time, time[::8], baseline)
    return np.arcsinh(np.stack([level / 8, np.gradient(x) / 2]) / scale).astype(np.float32)


def probabilities(weights: Weights, inputs: np.ndarray, chunk: int = 4096) -> np.ndarray:
    """(steps, classes), `chunk` steps at a time, each with all the context that it depends on."""
    parts = []
    for first in range(0, inputs.shape[1] // STRIDE, chunk):
        lead = min(first, _REACH)
        piece = inputs[:, (first - lead) * STRIDE : (first + chunk + _REACH) * STRIDE]
        parts.append(_forward(weights, piece.T)[lead : lead + chunk])
    return np.concatenate(parts)


def _forward(weights: Weights, x: np.ndarray) -> np.ndarray:
    """`network.marker`, over (samples, features)."""
    stem, *blocks, head = zip(weights[::2], weights[1::2], strict=True)
    x = _convolve(x, *stem, stride=STRIDE)
    for block, dilation in zip(blocks, DILATIONS, strict=True):
        x = x + _convolve(np.maximum(x, 0), *block, dilation=dilation)
    return scipy.special.softmax(_convolve(np.maximum(x, 0), *head), axis=1)


def _convolve(
    x: np.ndarray, kernel: np.ndarray, bias: np.ndarray, *, stride: int = 1, dilation: int = 1
) -> np.ndarray:
    margin = (dilation * (len(kernel) - 1) + 1 - stride) // 2
    padded = np.pad(x, ((margin, margin), (0, 0)))
    return sum(
        (padded[tap * dilation :: stride][: len(x) // stride] @ w for tap, w in enumerate(kernel)), bias
    )
