"""Continuous EEG at Fp1, with labelled blinks and global artifacts among unlabelled nuisances.

Each recording draws its own person and amplifier from wide ranges, so that a model trained here meets
little that is new in a real one. Amplitudes are in microvolts and times in seconds.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ..dataset import Dataset
from ..errors import InputError
from ..markers.marker import BLINK, CLASSES, GLOBAL
from ..recording import Event, Recording
from .background import pink_noise, rhythm, simulated

_RATES = (128.0, 160.0, 200.0, 250.0, 256.0, 500.0)
Rng = np.random.Generator


class _Person(NamedTuple):
    sfreq: float
    noise: float  # the background's deviation
    blink: float  # a typical blink's height, which the reference changes as much as the person does
    closing: float  # how long the lid takes to close
    opening: float  # the time constant of its return
    pause: float  # between blinks, on average
    margin: float  # how generously intervals are labelled
    faintest: float = 5.0  # the least height of a blink, in deviations of the background
    slowest: float = 0.28  # the most that a blink's closing or opening takes
    tension: float = 0.0  # the height that lasting muscle noise reaches, in deviations of the background
    drowsy: bool = False  # the lids droop and the eyes roll, often and far


def simulate_frontal(
    *,
    n_recordings: int,
    seconds: float = 180.0,
    sfreq: float = 0.0,
    seed: int = 0,
    null: bool = False,
    hard: float = 0.0,
) -> Dataset:
    """One recording a subject, at `sfreq` Hz or else at a rate of its own.

    With `null` the signals are the same, but the labels are those of another recording. The share `hard`
    of the people may have faint, slow or incessant blinks, tense muscles, or drowsy eyes.
    """
    if n_recordings < 1 or seconds < 10 or not (sfreq == 0 or sfreq >= 64):
        raise InputError("Simulate at least one recording, of 10 seconds or more, at 64 Hz or more.")

    def load(subject: str) -> list[Recording]:
        rng = np.random.default_rng([seed, int(subject)])
        rate = float(sfreq or rng.choice(_RATES))
        person = _person(rng, rate)
        n_samples = round(seconds * rate)
        if hard and rng.random() < hard:
            person = _harder(rng, person)
        artifacts, events = _artifacts(rng, person, n_samples)
        signal = _amplify(rng, person, artifacts + _background(rng, person, n_samples))
        if null:
            events = _artifacts(rng, _person(rng, rate), n_samples)[1]
        name = f"recording{subject}"
        return [
            Recording(
                signal=signal[None], sfreq=rate, channels=("Fp1",), events=events, name=name, subject=subject
            )
        ]

    return simulated(n_recordings, CLASSES, load, null=null)


def _between(rng: Rng, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return low * (high / low) ** rng.random()


def _person(rng: Rng, sfreq: float) -> _Person:
    noise = _between(rng, 3, 16)
    closing = _between(rng, 0.06, 0.16)
    blink = max(_between(rng, 60, 400), 8 * noise)
    opening = closing * _between(rng, 0.7, 1.7)
    return _Person(sfreq, noise, blink, closing, opening, _between(rng, 0.4, 15), rng.uniform(0, 0.05))


def _harder(rng: Rng, person: _Person) -> _Person:
    closing = _between(rng, 0.06, 0.24)
    return person._replace(
        blink=person.noise * _between(rng, 4, 30),
        closing=closing,
        opening=closing * _between(rng, 0.7, 1.6),
        pause=_between(rng, 0.25, 6),
        faintest=2.5,
        slowest=0.36,
        tension=_between(rng, 0.4, 4) * (rng.random() < 0.6),
        drowsy=rng.random() < 0.25,
    )


def _artifacts(rng: Rng, person: _Person, n_samples: int) -> tuple[np.ndarray, list[Event]]:
    """Labelled artifacts, one after another."""
    signal = np.zeros(n_samples)
    events: list[Event] = []
    kinds = (_closure, _muscle, _pop, _movement)
    odds = rng.dirichlet((2, 1, 1, 1))
    global_share = min(0.4, person.pause / _between(rng, 12, 120))
    glancing = _between(rng, 0.02, 0.3)  # the share of blinks during which the gaze shifts
    margin = round(person.margin * person.sfreq)
    first = round(rng.uniform(0.1, 2) * person.sfreq)
    while True:
        make = kinds[rng.choice(len(kinds), p=odds)] if rng.random() < global_share else _blink
        wave, length = make(rng, person)
        if first + length + margin > n_samples:
            return signal, events
        _add(signal, first, wave)
        events.append(Event(first - margin, BLINK if make is _blink else GLOBAL, length + 2 * margin))
        if make is _blink and rng.random() < glancing:
            glance = _glance(rng, person)
            middle = first + length // 3
            _add(
                signal,
                middle - len(glance) if middle > len(glance) and rng.random() < 0.5 else middle,
                glance,
            )
        if make is _blink and rng.random() < 0.2:  # the next one starts before the lid is fully open
            first += round(length * rng.uniform(0.65, 1.2))
        else:
            first += length + round((0.1 + rng.gamma(1.3, person.pause / 1.3)) * person.sfreq)


def _add(signal: np.ndarray, first: int, wave: np.ndarray) -> None:
    signal[first : first + len(wave)] += wave[: len(signal) - first]


def _lid(rng: Rng, sfreq: float, closing: float, shut: float, opening: float) -> tuple[np.ndarray, int]:
    """The lid's course from 0 to 1 and back, and the samples until it is nearly open."""
    time = np.arange(round((closing + shut + 6 * opening) * sfreq)) / sfreq
    since = np.maximum(time - closing - shut, 0) / opening
    power, lingering = rng.uniform(1.2, 2.4), rng.uniform(-0.1, 0.2)  # negative: it overshoots
    back = (1 - lingering) * np.exp(-(since**power)) + lingering * np.exp(-((since / 3) ** 2))
    wave = np.sin(np.pi / 2 * np.minimum(time / closing, 1)) ** rng.uniform(1.5, 3) * back
    return wave, round((closing + shut + 2.6 ** (1 / power) * opening) * sfreq)


def _blink(rng: Rng, person: _Person) -> tuple[np.ndarray, int]:
    slowness = rng.lognormal(0, 0.15) * (rng.uniform(1.2, 1.8) if rng.random() < 0.08 else 1)
    closing = min(person.closing * slowness, person.slowest)
    opening = min(person.opening * slowness * rng.lognormal(0, 0.15), person.slowest)
    wave, length = _lid(rng, person.sfreq, closing, min(rng.exponential(0.015), 0.1), opening)
    if rng.random() < 0.12:  # a squeeze
        wave *= 1 + rng.uniform(0.05, 0.3) * _twitching(rng, len(wave), person.sfreq)
    return max(person.blink * rng.lognormal(0, 0.3), person.faintest * person.noise) * wave, length


def _closure(rng: Rng, person: _Person) -> tuple[np.ndarray, int]:
    closing = _between(rng, 0.1, 0.5)
    shut = _between(rng, 0.25, 2.5)
    opening = _between(rng, 0.12, 0.45)
    wave, length = _lid(rng, person.sfreq, closing, shut, opening)
    wave *= 1 + rng.uniform(0, 0.15) * _wander(rng, len(wave), rng.uniform(0.15, 0.6) * person.sfreq)
    return person.blink * rng.uniform(0.8, 2.2) * wave, length


def _muscle(rng: Rng, person: _Person) -> tuple[np.ndarray, int]:
    length = round(_between(rng, 0.4, 4) * person.sfreq)
    envelope = scipy.signal.windows.tukey(length, 0.3) * np.exp(
        0.3 * _wander(rng, length, 0.3 * person.sfreq)
    )
    usual = person.noise * max(1, person.tension)
    return usual * _between(rng, 3, 15) * envelope * _twitching(rng, length, person.sfreq), length


def _pop(rng: Rng, person: _Person) -> tuple[np.ndarray, int]:
    decay = _between(rng, 0.1, 1) * person.sfreq
    height = rng.choice((-1, 1)) * person.noise * _between(rng, 15, 150)
    return height * np.exp(-np.arange(round(7 * decay)) / decay), round(2.5 * decay)


def _movement(rng: Rng, person: _Person) -> tuple[np.ndarray, int]:
    length = round(_between(rng, 0.8, 5) * person.sfreq)
    swings = sum(_wander(rng, length, step * person.sfreq) * step**0.7 for step in (0.04, 0.12, 0.4))
    wave = person.noise * _between(rng, 15, 100) * swings
    wave += person.noise * rng.uniform(0, 4) * _twitching(rng, length, person.sfreq)
    return scipy.signal.windows.tukey(length, 0.3) * wave, length


def _twitching(rng: Rng, length: int, sfreq: float) -> np.ndarray:
    """Muscle noise: it rises up to some 20 Hz, and has about unit variance below 32 Hz at any rate."""
    pole = np.exp(-2 * np.pi * rng.uniform(10, 30) / sfreq)
    return scipy.signal.lfilter([1, -1], [1, -pole], rng.standard_normal(length)) * np.sqrt(sfreq / 40)


def _wander(rng: Rng, length: int, step: float) -> np.ndarray:
    """A smooth curve through a standard normal value every `step` samples."""
    knots = rng.standard_normal(int(length / step) + 3)
    place = np.arange(length) / step + rng.random()
    index = place.astype(int)
    share = place - index
    return knots[index] + (knots[index + 1] - knots[index]) * share**2 * (3 - 2 * share)


def _background(rng: Rng, person: _Person, n_samples: int) -> np.ndarray:
    """Everything that is not labelled: brain, tense muscles, pulse, drift and eye movements."""
    sfreq = person.sfreq

    def waxing(depth: float) -> np.ndarray:
        return np.exp(depth * _wander(rng, n_samples, rng.uniform(2, 10) * sfreq))

    peak = rng.uniform(8, 12) if rng.random() < 0.75 else rng.uniform(4, 8)
    signal = pink_noise(rng, 1, n_samples, sfreq)[0] * waxing(0.12)
    signal += _between(rng, 0.1, 1) * waxing(0.4) * rhythm(rng, 1, n_samples, sfreq, peak=peak, width=0.7)[0]
    signal += _between(rng, 0.03, 0.6) * waxing(0.35) * _twitching(rng, n_samples, sfreq)
    signal += _between(rng, 0.05, 1) * _wander(rng, n_samples, _between(rng, 0.4, 2) * sfreq)
    signal += _between(rng, 0.3, 15) * _wander(rng, n_samples, _between(rng, 5, 30) * sfreq)
    if rng.random() < 0.2:  # a reference near the neck picks up the heart
        beats = np.arange(n_samples) / sfreq % rng.uniform(0.6, 1.2)
        signal += rng.uniform(-3, 3) * np.exp(-(((beats - 0.1) / 0.015) ** 2))
    if person.tension:  # it builds up or fades, unevenly
        first, last = rng.permutation([rng.uniform(0.1, 1), 1])
        course = np.linspace(first, last, n_samples)
        signal += person.tension * course * waxing(0.25) * _twitching(rng, n_samples, sfreq)
    signal *= person.noise
    if person.drowsy:
        for first, wave in _scattered(rng, person, n_samples, _roll, _between(rng, 3, 10)):
            _add(signal, first, 1.6 * wave)
    for make, pause in ((_glance, _between(rng, 1.5, 40)), (_roll, _between(rng, 8, 100))):
        for first, wave in _scattered(rng, person, n_samples, make, pause):
            _add(signal, first, wave)
    return signal


def _scattered(
    rng: Rng, person: _Person, n_samples: int, make: Callable[[Rng, _Person], np.ndarray], pause: float
) -> Iterator[tuple[int, np.ndarray]]:
    for first in rng.integers(n_samples, size=rng.poisson(n_samples / person.sfreq / pause)):
        yield first, make(rng, person)


def _glance(rng: Rng, person: _Person) -> np.ndarray:
    """A saccade, a fixation, and a saccade back. Looking down pulls Fp1 down."""
    jump = rng.uniform(0.03, 0.1)
    stay = _between(rng, 0.25, 5)
    time = np.arange(round((stay + 2 * jump) * person.sfreq)) / person.sfreq
    height = _between(rng, 0.05, 0.5) if rng.random() < 0.5 else -_between(rng, 0.05, 0.8)
    course = (0, 1, rng.uniform(0.6, 1.1), 0)
    return person.blink * height * np.interp(time, (0, jump, jump + stay, 2 * jump + stay), course)


def _roll(rng: Rng, person: _Person) -> np.ndarray:
    """A slow swing of the eyes, or a drooping lid."""
    length = round(_between(rng, 1.2, 8) * person.sfreq)
    turn = rng.uniform(0.3, 0.9)
    phase = np.interp(np.arange(length) / length, (0, turn, 1), (0, np.pi / 2, np.pi))
    return person.blink * rng.uniform(-0.5, 0.7) * np.sin(phase) ** 2


def _amplify(rng: Rng, person: _Person, signal: np.ndarray) -> np.ndarray:
    """Filters, mains hum, an offset, and now and then swapped inputs."""
    sfreq = person.sfreq
    if rng.random() < 0.5:
        apply = scipy.signal.sosfilt if rng.random() < 0.5 else scipy.signal.sosfiltfilt
        signal = apply(
            scipy.signal.butter(1, _between(rng, 0.05, 1), "highpass", fs=sfreq, output="sos"), signal
        )
    if rng.random() < 0.35:
        signal = scipy.signal.sosfiltfilt(
            scipy.signal.butter(4, rng.uniform(14, 31), fs=sfreq, output="sos"), signal
        )
    elif (mains := rng.choice((50, 60))) < sfreq / 2:
        signal = signal + _between(rng, 0.5, 60) * np.sin(2 * np.pi * mains / sfreq * np.arange(len(signal)))
    return (-1 if rng.random() < 0.1 else 1) * signal + rng.normal(0, 3000)
