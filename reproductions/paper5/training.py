"""Build and fit the paper's networks and the marker."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import keras
import numpy as np

from ...data.errors import unknown
from ...data.markers.folder import open_marked
from ...data.markers.marker import BLINK, GLOBAL
from ...data.recording import Recording
from ...harness.experiment import Context, Fitted, Shape
from ...harness.schedule import train_until_stale
from ...harness.training import Trainer, start
from . import models
from .crops import training_crops
from .cutting import one_channel
from .marker_file import read_marker, write_marker
from .settings import METHODS, ArtifactSettings

_SMALLEST_BATCH = 16  # of Table I


def build(shape: Shape, settings: ArtifactSettings) -> keras.Model:
    filters, units, dropout = settings.n_filters, settings.lstm_units, settings.dropout
    match settings.network:
        case "spectrogram-cnn":
            model = models.spectrogram_cnn(shape, n_filters=filters, dropout=dropout, high=settings.high)
        case "lstm-cnn-lstm":
            model = models.lstm_cnn_lstm(shape, n_filters=filters, lstm_units=units, dropout=dropout)
        case "bn-cnn":
            model = models.bn_cnn(shape, n_filters=filters)
        case "marker":
            model = models.window_marker(shape)
        case _:
            model = models.lstm_unet(shape, n_filters=filters, lstm_units=units)
    return _compiled(model, settings.learning_rate)


def fit_windows(
    x: np.ndarray, y: np.ndarray, shape: Shape, settings: ArtifactSettings, context: Context
) -> Fitted:
    """Table I's epochs, with no validation part and the last epoch's weights."""
    start(context.seed)
    model = build(shape, settings)
    model.get_layer(models.SCALING).adapt(x)
    if settings.least_steps:
        size = min(settings.batch_size, max(_SMALLEST_BATCH, len(x) // settings.least_steps))
        settings = settings.model_copy(update={"batch_size": size})
    return _train(model, x, y, settings, context)


def fit_marker(recordings: Iterable[Recording], settings: ArtifactSettings, context: Context) -> Fitted:
    """The learning rate falls to zero, so the last weights are steady and no validation part is needed."""
    x, y = training_crops(recordings, settings.copies, np.random.default_rng(context.seed))
    start(context.seed)
    model = models.marker()
    if settings.pretrained:
        model.set_weights(read_marker())
    steps = settings.epochs * math.ceil(len(x) / settings.batch_size)
    schedule = keras.optimizers.schedules.CosineDecay(settings.learning_rate, steps)
    return _train(_compiled(model, schedule), x, y, settings, context)


def train_marker(
    data: Path,
    out: Path,
    *,
    seed: int = 0,
    subjects: Sequence[str] = (),
    on_epoch: Callable[[int, float], None] | None = None,
    **settings: Any,
) -> list[str]:
    """Fit a marker to a folder's marked recordings and save it. Returns what the user should be told."""
    method = "marker" if settings.get("pretrained", True) else "marker-scratch"
    chosen = ArtifactSettings.parse({**METHODS[method].settings, **settings})
    dataset = open_marked(data, channel=chosen.channel)
    for name in set(subjects) - set(dataset.subjects):
        raise unknown("recording", name, dataset.subjects)
    recordings = [one_channel(dataset.load(name)[0], chosen.channel) for name in subjects or dataset.subjects]
    fitted = fit_marker(recordings, chosen, Context(seed, on_epoch=on_epoch))
    kinds = [event.name for recording in recordings for event in recording.events]
    summary = f"{kinds.count(BLINK)} blinks and {kinds.count(GLOBAL)} global artifacts of {dataset.name}"
    save_marker(fitted.model, out, trained_on=summary)
    notes = [*dataset.notes, *(note for recording in recordings for note in recording.notes)]
    return [*notes, f"Trained on {summary}."]


def save_marker(model: keras.Model, path: Path, *, trained_on: str) -> None:
    """Without the optimiser's state, which is twice the size of the weights."""
    write_marker(keras.Model(model.input, model.output, name=model.name), path, trained_on=trained_on)


def _compiled(
    model: keras.Model, rate: float | keras.optimizers.schedules.LearningRateSchedule
) -> keras.Model:
    optimizer = keras.optimizers.Adam(rate)
    model.compile(optimizer, "sparse_categorical_crossentropy", metrics=["accuracy"], jit_compile=False)
    return model


def _train(
    model: keras.Model, x: np.ndarray, y: np.ndarray, settings: ArtifactSettings, context: Context
) -> Fitted:
    trainer = Trainer(model, settings, context)
    history = train_until_stale(trainer, [trainer.prepare(x, y)], None, settings.epochs, context.checkpoint)
    return Fitted(model, history.curves, {"epochs": trainer.epoch, "batch_size": settings.batch_size})
