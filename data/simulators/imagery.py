"""Motor imagery: mu and beta rhythms that weaken over the imagined limb's cortex."""

from collections.abc import Sequence

import numpy as np

from ..dataset import Dataset
from ..errors import InputError
from ..recording import Event, Recording
from .background import pink_noise, rhythm, scalp_patterns, scalp_positions, simulated, smooth_mixing

_CHANNELS = tuple("Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz".split())  # noqa: SIM905
_AREAS = ("C5", "C3", "Cz", "C4", "C6")  # face, right hand, feet, left hand, face
# The log of each area's amplitude during imagery, relative to rest. Idle hand areas grow stronger.
_EFFECTS = {
    "left hand": (0.0, -0.15, 0.1, -1.0, 0.0),
    "right hand": (0.0, -1.0, 0.1, -0.15, 0.0),
    "feet": (0.0, 0.2, -1.0, 0.2, 0.0),
    "tongue": (-0.8, 0.3, 0.2, 0.3, -0.8),
}
_IMAGERY, _RAMP, _REST = 4.0, 0.4, (1.5, 2.5)  # seconds
_MU, _BETA, _ALPHA, _BACKGROUND, _SENSOR = 7.0, 4.5, 6.0, 10.0, 1.5  # microvolts
_BACKGROUND_SOURCES = 20


def simulate_imagery(
    *,
    n_subjects: int,
    n_trials: int,
    n_sessions: int = 2,
    channels: Sequence[str] = _CHANNELS,
    sfreq: float = 250.0,
    classes: Sequence[str] = tuple(_EFFECTS),
    seed: int = 0,
    null: bool = False,
) -> Dataset:
    """Continuous sessions of `n_trials` cues each, in balanced classes; imagery lasts 4 s from the cue.

    Classes with names other than the default ones take the default classes' effects, in order. With `null`
    the signals are the same, but the labels are drawn afresh and say nothing about them.
    """
    channels = tuple(channels)
    classes = tuple(classes)
    if not 2 <= len(set(classes)) == len(classes) <= len(_EFFECTS):
        raise InputError(f"Cannot simulate the classes {classes}. Give 2 to 4 different names.")
    if min(n_subjects, n_trials, n_sessions, len(channels)) < 1:
        raise InputError("A simulation needs at least one subject, session, trial and channel.")
    if not sfreq >= 60:
        raise InputError(f"A beta rhythm does not fit data at {sfreq:g} Hz. Simulate at 60 Hz or more.")
    positions = scalp_positions(channels)
    imagined = classes if set(classes) <= set(_EFFECTS) else tuple(_EFFECTS)[: len(classes)]
    effects = np.array([_EFFECTS[name] for name in imagined])

    def record(subject: str, session: int) -> Recording:
        person = np.random.default_rng([seed, int(subject), 0])
        day = np.random.default_rng([seed, int(subject), session])
        labels = day.permutation(np.arange(n_trials) % len(classes))
        onsets = 3.0 + np.cumsum(_IMAGERY + day.uniform(*_REST, n_trials)) - _IMAGERY
        cues = np.round(onsets * sfreq).astype(int)
        signal = _session(person, day, positions, effects[labels], cues, sfreq)
        if null:
            labels = day.permutation(labels)
        length = round(_IMAGERY * sfreq)
        return Recording(
            signal=signal,
            sfreq=float(sfreq),
            channels=channels,
            events=[Event(int(cue), classes[label], length) for cue, label in zip(cues, labels, strict=True)],
            name=f"subject{subject}/session{session}",
            subject=subject,
            session=str(session),
        )

    def load(subject: str) -> list[Recording]:
        return [record(subject, session + 1) for session in range(n_sessions)]

    return simulated(n_subjects, classes, load, null=null)


def _session(
    person: np.random.Generator,
    day: np.random.Generator,
    positions: np.ndarray,
    effects: np.ndarray,
    cues: np.ndarray,
    sfreq: float,
) -> np.ndarray:
    """(channels, samples). `person` draws what all of a subject's sessions share, and `day` the rest."""
    n_samples = cues[-1] + round((_IMAGERY + 3.0) * sfreq)
    centres = scalp_positions(_AREAS) + person.normal(0, 0.04, (len(_AREAS), 2))
    mu_peak = person.uniform(9.5, 12)
    beta_peak = person.uniform(18, 24)
    skill = person.uniform(0.8, 1.2)
    positions = positions + day.normal(0, 0.02, 2)  # the cap never sits the same way twice

    motor = _MU * rhythm(day, len(_AREAS), n_samples, sfreq, peak=mu_peak, width=1.2)
    motor += _BETA * rhythm(day, len(_AREAS), n_samples, sfreq, peak=beta_peak, width=2.5)
    motor *= _modulation(day, skill * effects, cues, n_samples, sfreq)
    alpha = _ALPHA * rhythm(day, 2, n_samples, sfreq, peak=mu_peak - 0.5, width=0.8)
    background = _BACKGROUND * day.lognormal(0, 0.1) * pink_noise(day, _BACKGROUND_SOURCES, n_samples, sfreq)

    signal = scalp_patterns(positions, centres) @ motor
    signal += scalp_patterns(positions, scalp_positions(("PO3", "PO4")), width=0.5) @ alpha
    signal += smooth_mixing(person, positions, _BACKGROUND_SOURCES) @ background
    signal += _SENSOR * day.standard_normal(signal.shape, np.float32)
    # Each electrode's contact differs between sessions, and creeps within one.
    first = day.lognormal(0, 0.05, (len(signal), 1))
    creep = day.normal(0, 0.02, (len(signal), 1))
    signal *= first + creep * np.linspace(0, 1, n_samples)
    return signal


def _modulation(
    rng: np.random.Generator, effects: np.ndarray, cues: np.ndarray, n_samples: int, sfreq: float
) -> np.ndarray:
    """(areas, samples): the rhythms' amplitude relative to rest, given `effects` (trials, areas)."""
    effort = rng.normal(1, 0.3, (len(cues), 1)).clip(0)
    depths = effort * effects + rng.normal(0, 0.2, effects.shape)
    time = np.arange(round((_IMAGERY + _RAMP) * sfreq)) / sfreq
    course = np.interp(time, (0, _RAMP, _IMAGERY, _IMAGERY + _RAMP), (0, 1, 1, 0))
    gain = np.ones((effects.shape[1], n_samples), np.float32)
    for cue, depth in zip(cues, depths, strict=True):
        gain[:, cue : cue + len(course)] = np.exp(depth[:, None] * course)
    return gain
