"""Build, fit and sample paper 3's networks."""

import keras
import numpy as np
import tensorflow as tf
from scipy.special import entr

from ...data.trials import Trials
from ...harness.experiment import Context, Fitted, Shape
from ...harness.schedule import fit_network
from ...harness.training import start
from ...layers.fused_adamw import adam
from ...layers.local_reparam import LocalReparam
from ..baselines.eegnet import eegnet
from .models import cnn, dnn, recurrent
from .settings import RowSettings

_PAPER_ROWS = 25_704  # nine tenths of the 20 subjects' rows
_CHUNK = 64


def build(shape: Shape, settings: RowSettings, n_rows: int = _PAPER_ROWS) -> keras.Model:
    """The KL term is divided by `n_rows`, the size of the training part."""
    match settings.network:
        case "cnn":
            model = cnn(shape, settings, settings.kl_weight / n_rows)
        case "dnn":
            model = dnn(shape, settings)
        case "eegnet":
            model = eegnet(**shape._asdict(), dropout=settings.dense_dropout, fused=settings.fused)
        case _:
            model = recurrent(shape, settings)
    optimizer = adam(settings.learning_rate, fused=settings.fused)
    model.compile(optimizer, "sparse_categorical_crossentropy", metrics=["accuracy"], jit_compile=False)
    return model


def fit(train: Trials, validation: Trials, settings: RowSettings, context: Context) -> Fitted:
    start(context.seed)
    model = build(Shape.of(train), settings, len(train))
    return fit_network(model, train, validation, settings, context, patience=settings.patience)


def monte_carlo(model: keras.Model, x: np.ndarray, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """Mean probabilities over passes with the weights' noise on and dropout off, and each row's uncertainty.

    The uncertainty is the mutual information of prediction and weights, in nats: 0 if all passes agree.
    """
    noisy = [layer for layer in model._flatten_layers() if isinstance(layer, LocalReparam)]
    for layer in noisy:
        layer.always_sample = True
    try:
        draw = tf.function(model, autograph=False).get_concrete_function(tf.TensorSpec(model.input_shape))
    finally:
        for layer in noisy:
            layer.always_sample = False
    chunks = np.split(x.astype(np.float32, copy=False), range(_CHUNK, len(x), _CHUNK))
    passes = np.array(
        [np.concatenate([draw(tf.constant(chunk)) for chunk in chunks]) for _ in range(samples)]
    )
    mean = passes.mean(axis=0)
    return mean, np.maximum(entr(mean).sum(axis=-1) - entr(passes).sum(axis=-1).mean(axis=0), 0)
