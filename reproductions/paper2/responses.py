"""Event-related potentials, for the report."""

from collections.abc import Sequence

import numpy as np

from ...data.recording import Recording
from ...data.trials import Trials
from .decoders import OddballXdawn
from .settings import OddballSettings


def evoked_responses(recordings: Sequence[Recording], settings: OddballSettings) -> dict[str, np.ndarray]:
    """Means and standard errors (conditions, classes, samples) at one channel; NaN with no trial."""
    if not (classes := sorted({event.name for recording in recordings for event in recording.events})):
        return {}
    trials = OddballXdawn(settings).cut(recordings, tuple(classes))
    conditions = list(dict.fromkeys(trials.condition.tolist()))
    channel = _telling_channel(trials)
    means, errors = np.full((2, len(conditions), len(trials.classes), trials.x.shape[2]), np.nan)
    for row, label in np.ndindex(means.shape[:2]):
        signals = trials.x[(trials.condition == conditions[row]) & (trials.y == label), channel]
        if len(signals):
            means[row, label], errors[row, label] = signals.mean(0), signals.std(0) / np.sqrt(len(signals))
    return {
        "conditions": np.array(conditions),
        "classes": np.array(trials.classes),
        "channel": np.array(trials.channels[channel]),
        "times": trials.tmin + np.arange(trials.x.shape[2]) / trials.sfreq,
        "means": means,
        "errors": errors,
    }


def _telling_channel(trials: Trials) -> int:
    """Pz, or else the channel with the largest share of its variance between the classes."""
    names = [name.lower() for name in trials.channels]
    if "pz" in names:
        return names.index("pz")
    between = np.var([trials.x[trials.y == label].mean(axis=0) for label in np.unique(trials.y)], axis=0)
    return int(np.argmax(between.mean(axis=1) / np.maximum(trials.x.var(axis=(0, 2)), 1e-30)))
