"""Section II.D: augment the training trials, then train in two phases."""

import numpy as np

from ...data.errors import InputError
from ...data.trials import Trials
from ...decoders.fitting import Context, Fitted, Shape
from ...decoders.network import Network
from ...decoders.training.schedule import train_epochs
from ...decoders.training.trainer import Trainer, start
from .augmentation import energy_kept, main_signal, mixed_noise_trials, white_noise_trials
from .settings import ImagerySettings


def fit_two_phases(network: Network, train: Trials, validation: Trials, context: Context) -> Fitted:
    settings = network.settings
    window = round((settings.tmax - settings.tmin) * train.sfreq)
    start(context.seed)
    model = network.build(Shape.of(train)._replace(n_samples=window))
    trainer = Trainer(model, settings, context)
    rng = np.random.default_rng(context.seed)
    copies, facts = _augment(train, window, settings, rng)
    learning = trainer.prepare(np.concatenate(copies), np.tile(train.y, len(copies)))
    del copies
    held = trainer.prepare(validation.x[..., :window], validation.y)

    history = train_epochs(
        trainer,
        [learning],
        held,
        settings.epochs,
        context.checkpoint,
        patience=settings.patience,
        rewind_optimizer=True,
    )
    first_phase = trainer.epoch
    target = trainer.evaluate(learning).loss  # with dropout off, as the validation loss is

    for _ in range(settings.epochs):
        score = trainer.train_epoch(learning, held)
        check = trainer.evaluate(held)
        history.record(
            loss=score.loss,
            accuracy=score.accuracy,
            validation_loss=check.loss,
            validation_accuracy=check.accuracy,
        )
        if check.loss <= target:
            break
    facts |= {
        "best_epoch": history.best_epoch,
        "phase1_epochs": first_phase,
        "phase2_epochs": trainer.epoch - first_phase,
    }
    return Fitted(model, history.curves, facts)


def _augment(
    train: Trials, window: int, settings: ImagerySettings, rng: np.random.Generator
) -> tuple[list[np.ndarray], dict[str, float]]:
    """The trials and each set of copies, all in the same order, and the share of energy that EMD kept."""
    x = train.x[..., :window]
    match settings.augmentation:
        case "emd":
            main = main_signal(
                x,
                rho=settings.rho,
                segment_energy=settings.segment_energy,
                min_correlation=settings.min_correlation,
                engine=settings.emd_engine,
            )
            copy = mixed_noise_trials(x, main, rng, snr_db=settings.snr_db, sigma=settings.sigma)
            return [x, copy], {"energy_kept": energy_kept(x, main)}
        case "noise":
            return [x, white_noise_trials(x, rng, snr_db=settings.snr_db, sigma=settings.sigma)], {}
        case "slicing":
            step = window - round(settings.slice_overlap * train.sfreq)
            if step < 1:
                raise InputError("slice_overlap must be shorter than the window from tmin to tmax.")
            # Rounding at some rates leaves the last slice a sample short; it then starts that much earlier.
            last = train.x.shape[2] - window
            return [train.x[..., min(first, last) :][..., :window] for first in range(0, last + 2, step)], {}
    return [x], {}
