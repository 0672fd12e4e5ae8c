"""Visual objects: evoked responses that differ between categories, and less between a category's images."""

from dataclasses import replace

import numpy as np

from ..dataset import Dataset
from ..errors import InputError
from ..official.stanford import CLASSES
from ..preprocessing.filters import band_pass
from ..recording import Recording
from .background import even_net, pink_noise, scalp_patterns, simulated, smooth_mixing

_SFREQ = 62.5
_SAMPLES = 32
_BACKGROUND, _SENSOR, _SHARED = 6.0, 3.0, 4.0  # microvolts
_BACKGROUND_SOURCES = 30
_WAVES = 4


def simulate_objects(
    *,
    n_subjects: int,
    n_repeats: int,
    n_images: int = 12,
    n_channels: int = 124,
    category_effect: float = 2.5,
    image_effect: float = 2.0,
    seed: int = 0,
    null: bool = False,
) -> Dataset:
    """The Stanford design: 6 categories of `n_images`, each shown `n_repeats` times; trials come cut.

    An effect is the typical height, in microvolts, of the waves that set a category or an image apart. With
    `null` the signals are the same, but the labels are drawn afresh and say nothing about them.
    """
    if min(n_subjects, n_repeats, n_images) < 1 or n_channels < 2:
        raise InputError("A simulation needs at least one subject, repeat and image, and two channels.")
    if not np.isfinite([category_effect, image_effect]).all():
        raise InputError("The effects must be finite numbers of microvolts.")
    positions = even_net(n_channels, 1.2)

    def load(subject: str) -> list[Recording]:
        rng = np.random.default_rng([seed, int(subject)])
        responses = category_effect * _responses(rng, positions, len(CLASSES)).repeat(n_images, axis=0)
        responses += image_effect * _responses(rng, positions, len(responses))
        responses += _SHARED * _responses(rng, positions, 1)
        images = rng.permutation(np.arange(len(responses)).repeat(n_repeats))
        x = _noise(rng, positions, len(images))
        x += rng.normal(1, 0.2, (len(x), 1, 1)).astype(np.float32) * responses[images]  # attention wavers
        x -= x.mean(axis=1, keepdims=True)  # the average reference
        if null:
            images = rng.permutation(images)
        recording = Recording.from_trials(
            x,
            [CLASSES[image // n_images] for image in images],
            sfreq=_SFREQ,
            channels=tuple(f"E{number + 1}" for number in range(n_channels)),
            images=[str(image + 1) for image in images],
        )
        return [replace(recording, name=f"subject{subject}", subject=subject)]

    return simulated(n_subjects, CLASSES, load, null=null)


def _responses(rng: np.random.Generator, positions: np.ndarray, count: int) -> np.ndarray:
    """(count, channels, samples): each a few waves at the back of the head, 90 to 350 ms after the image."""
    shape = (count * _WAVES, 1)
    centres = np.hstack([rng.uniform(-0.9, 0.9, shape), rng.uniform(-1.0, 0.1, shape)])
    latency = rng.uniform(0.09, 0.35, shape)
    duration = rng.uniform(0.02, 0.04, shape)
    height = rng.choice([-1, 1], shape) * rng.uniform(0.5, 1.5, shape)
    courses = height * np.exp(-(((np.arange(_SAMPLES) / _SFREQ - latency) / duration) ** 2) / 2)
    patterns = scalp_patterns(positions, centres, width=0.5).reshape(-1, count, _WAVES).transpose(1, 0, 2)
    return patterns @ courses.reshape(count, _WAVES, _SAMPLES).astype(np.float32)


def _noise(rng: np.random.Generator, positions: np.ndarray, n_trials: int) -> np.ndarray:
    """(trials, channels, samples): ongoing activity of 1 to 25 Hz, and each electrode's own noise."""
    sources = band_pass(pink_noise(rng, _BACKGROUND_SOURCES, n_trials * _SAMPLES, _SFREQ), _SFREQ, 1, 25)
    sources = (sources / sources.std()).astype(np.float32).reshape(-1, n_trials, _SAMPLES).transpose(1, 0, 2)
    x = _BACKGROUND * smooth_mixing(rng, positions, _BACKGROUND_SOURCES) @ sources
    x += _SENSOR * rng.standard_normal(x.shape, np.float32)
    return x
