"""A visual oddball task, seated or walking, with or without a heavy load."""

import numpy as np
import scipy

from ..dataset import Dataset
from ..errors import InputError
from ..recording import Event, Recording
from .background import (
    even_net,
    pink_noise,
    rhythm,
    scalp_patterns,
    scalp_positions,
    simulated,
    smooth_mixing,
)

CLASSES = ("nontarget", "target")
MAX_CHANNELS = 256
# Each condition's session (a load has its own day), and its gait and muscle artifacts in microvolts.
_CONDITIONS = {
    "seated-unloaded": ("1", 0.0, 2.0),
    "walking-unloaded": ("1", 12.0, 10.0),
    "seated-loaded": ("2", 0.0, 3.0),
    "walking-loaded": ("2", 18.0, 20.0),
}
_P300, _VISUAL, _BLINK, _ALPHA, _BACKGROUND, _SENSOR = 14.0, 4.0, 90.0, 5.0, 8.0, 2.0  # microvolts
_TARGET_SHARE, _INTERVAL, _MARGIN = 0.2, (1.1, 1.4), 2.0  # the last two in seconds
_BACKGROUND_SOURCES = 20
_MUSCLES = np.array([(-0.6, -1.1), (0.6, -1.1), (-1.15, 0.0), (1.15, 0.0)])  # neck and jaw


def simulate_oddball(
    *,
    n_subjects: int,
    n_trials: int,
    n_channels: int,
    sfreq: float = 128.0,
    seed: int = 0,
    null: bool = False,
) -> Dataset:
    """One continuous recording of `n_trials` stimuli for each subject and condition; a fifth are targets.

    With `null` the signals are the same, but the labels are drawn afresh and say nothing about them.
    """
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise InputError(f"Cannot simulate {n_channels} channels. Choose from 1 to {MAX_CHANNELS}.")
    if n_subjects < 1 or n_trials < 5:
        raise InputError("A simulation needs at least one subject and five trials.")
    if not sfreq >= 64:
        raise InputError(f"Muscle activity does not fit data at {sfreq:g} Hz. Simulate at 64 Hz or more.")
    channels, positions = _cap(n_channels)

    def record(subject: str, number: int, condition: str) -> Recording:
        person = np.random.default_rng([seed, int(subject), 0])
        bout = np.random.default_rng([seed, int(subject), number])
        session, gait, muscle = _CONDITIONS[condition]
        targets = bout.permutation(n_trials) < round(_TARGET_SHARE * n_trials)
        onsets = np.round((_MARGIN + np.cumsum(bout.uniform(*_INTERVAL, n_trials))) * sfreq).astype(int)
        n_samples = onsets[-1] + round(_MARGIN * sfreq)
        signal = _brain(person, bout, positions, onsets, targets, n_samples, sfreq, walking=gait > 0)
        signal += _artifacts(person, bout, positions, gait, muscle, n_samples, sfreq)
        labels = bout.permutation(targets) if null else targets
        return Recording(
            signal=signal,
            sfreq=float(sfreq),
            channels=channels,
            events=[Event(int(at), CLASSES[int(label)]) for at, label in zip(onsets, labels, strict=True)],
            name=f"subject{subject}/{condition}",
            subject=subject,
            session=session,
            condition=condition,
        )

    def load(subject: str) -> list[Recording]:
        return [record(subject, number, condition) for number, condition in enumerate(_CONDITIONS, 1)]

    return simulated(n_subjects, CLASSES, load, null=null)


def _cap(n_channels: int) -> tuple[tuple[str, ...], np.ndarray]:
    """The electrode nearest to Pz is moved there."""
    positions = even_net(n_channels, 1.1)
    pz = scalp_positions(["Pz"])[0]
    nearest = np.linalg.norm(positions - pz, axis=1).argmin()
    positions[nearest] = pz
    return tuple("Pz" if one == nearest else f"E{one + 1}" for one in range(n_channels)), positions


def _brain(
    person: np.random.Generator,
    bout: np.random.Generator,
    positions: np.ndarray,
    onsets: np.ndarray,
    targets: np.ndarray,
    n_samples: int,
    sfreq: float,
    *,
    walking: bool,
) -> np.ndarray:
    """(channels, samples). `person` draws what all of a subject's recordings share, and `bout` the rest."""
    latency = person.uniform(0.32, 0.42)
    height = _P300 * person.uniform(0.8, 1.2)
    height *= 0.85 if walking else 1.0  # a second task takes attention from the first
    peaks = onsets[targets] + sfreq * bout.normal(latency, 0.03, targets.sum())
    p300 = _bumps(peaks, height * bout.lognormal(0, 0.25, len(peaks)), 0.07, n_samples, sfreq)
    visual = sum(
        _bumps(onsets + delay * sfreq, sign * _VISUAL, 0.02, n_samples, sfreq)
        for delay, sign in ((0.1, 1), (0.17, -1))
    )
    alpha = _ALPHA * rhythm(bout, 2, n_samples, sfreq, peak=person.uniform(9, 11.5), width=0.8)
    centres = scalp_positions(["Pz", "Oz", "PO3", "PO4"]) + person.normal(0, 0.04, (4, 2))
    signal = scalp_patterns(positions, centres, width=0.7) @ np.vstack([p300, visual, alpha])
    background = _BACKGROUND * pink_noise(bout, _BACKGROUND_SOURCES, n_samples, sfreq)
    signal += smooth_mixing(person, positions, _BACKGROUND_SOURCES) @ background
    return signal


def _artifacts(
    person: np.random.Generator,
    bout: np.random.Generator,
    positions: np.ndarray,
    gait: float,
    muscle: float,
    n_samples: int,
    sfreq: float,
) -> np.ndarray:
    """(channels, samples): the cap's sway with each step, muscle bursts, blinks and sensor noise."""
    cadence = person.uniform(1.6, 2.0) * (1 + 0.02 * pink_noise(bout, 1, n_samples, sfreq)[0])
    phase = 2 * np.pi * np.cumsum(cadence, dtype=np.float64) / sfreq
    sway = gait * (np.sin(phase) + 0.3 * np.sin(2 * phase + 1))
    tension = muscle * rhythm(bout, len(_MUSCLES), n_samples, sfreq, peak=40.0, width=10.0)
    if gait:
        tension *= 1 + 0.6 * np.cos(phase)  # the neck braces at each heel strike
    blink_times = bout.uniform(0, n_samples, round(n_samples / sfreq / 6))
    blinks = _bumps(blink_times, _BLINK, 0.06, n_samples, sfreq)
    patterns = np.hstack(
        [
            person.normal(0, 1, (len(positions), 1)),  # each electrode shifts in its own way
            scalp_patterns(positions, _MUSCLES, width=0.5),
            scalp_patterns(positions, np.array([(0.0, 1.15)]), width=0.6),
        ],
        dtype=np.float32,
    )
    signal = patterns @ np.vstack([sway, tension, blinks], dtype=np.float32)
    signal += _SENSOR * bout.standard_normal(signal.shape, np.float32)
    return signal


def _bumps(
    peaks: np.ndarray, heights: np.ndarray | float, width: float, n_samples: int, sfreq: float
) -> np.ndarray:
    """(samples,): a bell with a deviation of `width` seconds at each of the samples `peaks`."""
    spikes = np.zeros(n_samples, np.float32)
    np.add.at(spikes, peaks.astype(int), heights)
    reach = round(4 * width * sfreq)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (width * sfreq)) ** 2)
    return scipy.signal.oaconvolve(spikes, bell.astype(np.float32), "same")
