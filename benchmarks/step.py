"""One side of a training step: `step.py CASE fast|plain|stranger`. Release 0.2.0 runs this file too."""

import sys
from typing import Any

import numpy as np
from cases import STEPS, Step
from timing import serve

from eegrepro.decoders.fitting import Context, Shape
from eegrepro.decoders.training.trainer import Trainer
from eegrepro.deployment.catalogue import find_method


def training_step(step: Step, side: str) -> None:
    """What depends on a trial alone is computed once, before the clock starts, as in a fit."""
    method = step.stranger if side == "stranger" else step.method
    network: Any = find_method(method).decoder({"batch_size": step.batch, "fused": side != "plain"})
    model = network.build(Shape(step.channels, step.samples, step.classes, step.sfreq))
    trainer = Trainer(model, network.settings, Context())
    x = np.random.default_rng(0).standard_normal((step.batch, step.channels, step.samples), np.float32)
    batch = trainer.prepare(x, np.arange(step.batch) % step.classes)
    weights = sum(int(np.prod(one.shape)) for one in model.trainable_weights)
    serve(lambda: trainer.train_epoch(batch), {"weights": weights})


if __name__ == "__main__":
    training_step(STEPS[sys.argv[1]], sys.argv[2])
