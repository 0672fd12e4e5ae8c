"""The marker's training examples: crops of recordings, with a label for each step."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...data.errors import InputError
from ...data.markers.marker import BLINK, CLASSES, GLOBAL, REST
from ...data.recording import Event, Recording
from .marking import N_FEATURES, STEP_RATE, STRIDE, features, live_stretches

_STEPS = 8 * STEP_RATE  # of a crop
_SPEEDS = (0.85, 0.9, 1.0, 1.1, 1.2)
_INVERTED_SHARE = 0.08
_REST = CLASSES.index(REST)
_BLINK = CLASSES.index(BLINK)


def training_crops(
    recordings: Iterable[Recording], copies: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """(crops, features, samples) and (crops, steps), with each recording turned so that blinks point up."""
    inputs = []
    labels = []
    for recording in recordings:
        parts = [
            _crops(recording, start, stop, rng.choice(_SPEEDS) if copy else 1.0, rng)
            for copy in range(copies)
            for start, stop in live_stretches(recording)
        ]
        height = sum(x[:, 0, ::STRIDE][y == _BLINK].sum() for x, y in parts)
        inputs += [-x if height < 0 else x for x, _ in parts]
        labels += [y for _, y in parts]
    if not any(y.any() for y in labels):
        raise InputError(
            f"No marked artifact lies in an unbroken stretch of {_STEPS // STEP_RATE} s or more, so the "
            "marker has nothing to learn from. Add longer, marked recordings."
        )
    x = np.concatenate(inputs)
    y = np.concatenate(labels)
    # Learning that a blink upside down is no blink is what lets the marker tell a recording's polarity.
    inverted = rng.random(len(x)) < _INVERTED_SHARE
    y[inverted[:, None] & (y == _BLINK)] = _REST
    gains = np.where(inverted, -1, 1) * rng.lognormal(0, 0.2, len(x))
    return np.arcsinh(np.sinh(x) * gains[:, None, None].astype(np.float32)), y


def _crops(
    recording: Recording, start: int, stop: int, speed: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    sfreq = recording.sfreq * speed
    x = features(recording.signal[0, start:stop], sfreq)
    y = step_labels(recording.events, start, sfreq, x.shape[1] // STRIDE)
    count = len(y) // _STEPS
    first = rng.integers(len(y) - count * _STEPS + 1)
    x = x[:, first * STRIDE :][:, : count * _STEPS * STRIDE].reshape(N_FEATURES, count, _STEPS * STRIDE)
    return x.swapaxes(0, 1), y[first:][: count * _STEPS].reshape(count, _STEPS)


def step_labels(events: Sequence[Event], start: int, sfreq: float, n_steps: int) -> np.ndarray:
    """From sample `start` on. Blinks lie over global artifacts, and rest parts each from the one before."""
    labels = np.full(n_steps, _REST, np.int8)
    for name in (GLOBAL, BLINK):
        for event in sorted(event for event in events if event.name == name):
            first, last = (
                max(round((sample - start) * STEP_RATE / sfreq), 0)
                for sample in (event.sample, event.sample + event.length)
            )
            labels[first:last] = CLASSES.index(name)
            if name == BLINK and 0 < first < n_steps and labels[first - 1] == _BLINK:
                labels[first - 1 : first + 1] = _REST
    return labels
