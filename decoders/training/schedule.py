"""Epoch after epoch: early stopping, and checkpoints from which a long fit resumes."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import keras
import numpy as np

from ...data.files import atomic
from ...data.trials import Trials
from ..fitting import Context, Fitted
from ..settings import TrainingSettings
from .trainer import Examples, Trainer

CHECKPOINT_SECONDS = 15.0  # an epoch that ends this long after the last checkpoint writes the next


@dataclass
class History:
    curves: dict[str, list[float]] = field(default_factory=dict)
    best_epoch: int = 0
    best_loss: float = float("inf")
    best: list[np.ndarray] = field(default_factory=list)

    def record(self, **values: float) -> None:
        for name, value in values.items():
            self.curves.setdefault(name, []).append(value)


def fit_network(
    model: keras.Model,
    train: Trials,
    validation: Trials,
    settings: TrainingSettings,
    context: Context,
    *,
    patience: int = 0,
    min_delta: float = 0.0,
) -> Fitted:
    """The usual fit: `train_epochs` on the trials' signals and labels."""
    trainer = Trainer(model, settings, context)
    held = trainer.prepare(validation.x, validation.y) if len(validation) else None
    parts = [trainer.prepare(train.x, train.y)]
    history = train_epochs(
        trainer, parts, held, settings.epochs, context.checkpoint, patience=patience, min_delta=min_delta
    )
    return Fitted(model, history.curves, {"epochs": trainer.epoch})


def fit_arrays(
    model: keras.Model, x: np.ndarray, y: np.ndarray, settings: TrainingSettings, context: Context
) -> Fitted:
    """A fit with no validation part, which keeps the last epoch's weights."""
    trainer = Trainer(model, settings, context)
    history = train_epochs(trainer, [trainer.prepare(x, y)], None, settings.epochs, context.checkpoint)
    return Fitted(model, history.curves, {"epochs": trainer.epoch, "batch_size": settings.batch_size})


def train_epochs(
    trainer: Trainer,
    train: Sequence[Examples] | Callable[[], Sequence[Examples]],
    validation: Examples | None,
    epochs: int,
    checkpoint: Path | None,
    *,
    patience: int = 0,
    min_delta: float = 0.0,
    rewind_optimizer: bool = False,
) -> History:
    """Train for `epochs`. With a `patience`, stop that long after the best validation loss, and rewind.

    A function in place of `train` is asked for each epoch's examples.
    """
    history = _load(checkpoint, trainer) if checkpoint and checkpoint.exists() else History()
    stops_early = bool(patience) and validation is not None
    saved = time.monotonic()
    while trainer.epoch < epochs and not (stops_early and trainer.epoch - history.best_epoch >= patience):
        score = trainer.train_epoch(*(train() if callable(train) else train))
        history.record(loss=score.loss, accuracy=score.accuracy)
        if validation is not None:
            score = trainer.evaluate(validation)
            history.record(validation_loss=score.loss, validation_accuracy=score.accuracy)
        if stops_early and score.loss < history.best_loss - min_delta:
            history.best_epoch = trainer.epoch
            history.best_loss = score.loss
            history.best = trainer.snapshot(optimizer=rewind_optimizer)
        if checkpoint and time.monotonic() - saved >= CHECKPOINT_SECONDS:
            _save(checkpoint, trainer, history)
            saved = time.monotonic()
    trainer.restore(history.best)
    return history


def _save(path: Path, trainer: Trainer, history: History) -> None:
    now = trainer.snapshot()
    header = [
        trainer.epoch,
        len(now),
        len(history.best),
        history.curves,
        history.best_epoch,
        history.best_loss,
    ]
    arrays: list[Any] = [json.dumps(header), *now, *history.best]
    with atomic(path) as scratch:
        np.savez(scratch, *arrays)


def _load(path: Path, trainer: Trainer) -> History:
    """A fit begins anew if the checkpoint is of a release that kept the weights in another order."""
    with np.load(path, allow_pickle=False) as file:
        epoch, n_now, n_best, curves, best_epoch, best_loss = json.loads(str(file["arr_0"]))
        arrays = [file[f"arr_{index + 1}"] for index in range(n_now + n_best)]
    if [one.shape for one in arrays[:n_now]] != [one.shape for one in trainer.snapshot()]:
        return History()
    trainer.epoch = epoch
    trainer.restore(arrays[:n_now])
    return History(curves, best_epoch, best_loss, arrays[n_now:])
