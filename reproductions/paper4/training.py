"""Section III.A: build and fit a network, and look inside it."""

import keras
import numpy as np

from ...data.trials import Trials
from ...harness.experiment import Context, Fitted, Result, Shape
from ...harness.schedule import fit_network
from ...harness.training import start
from ...layers.fused_adamw import FusedAdamW
from ..baselines.shallow import shallow_convnet
from .models import lstm, wide_residual_cnn
from .representations import dissimilarities, separability
from .settings import ObjectSettings

_MATRIX_TRIALS = 144  # the most that a stored dissimilarity matrix shows; r_d uses every trial
_CHUNK = 128  # trials in one forward pass


def build(shape: Shape, settings: ObjectSettings) -> keras.Model:
    sizes = {"n_channels": shape.n_channels, "n_samples": shape.n_samples, "n_classes": shape.n_classes}
    match settings.network:
        case "shallow":
            model = shallow_convnet(
                **sizes, sfreq=shape.sfreq, dropout=settings.dropout, fused=settings.fused
            )
        case "lstm":
            model = lstm(**sizes, units=settings.lstm_units, dropout=settings.dropout)
        case _:
            model = wide_residual_cnn(
                **sizes,
                width=settings.filters,
                blocks=settings.blocks,
                residual=settings.residual,
                kernel_sizes=settings.kernel_sizes,
                pooling=settings.pooling,
                dropout=settings.dropout,
                fused=settings.fused,
            )
    adamw = FusedAdamW if settings.fused else keras.optimizers.AdamW
    optimizer = adamw(settings.learning_rate, weight_decay=settings.weight_decay)
    model.compile(optimizer, "sparse_categorical_crossentropy", metrics=["accuracy"], jit_compile=False)
    return model


def fit(train: Trials, validation: Trials, settings: ObjectSettings, context: Context) -> Fitted:
    start(context.seed)
    model = build(Shape.of(train), settings)
    return fit_network(model, train, validation, settings, context, patience=settings.patience)


def analyse(model: keras.Model, test: Trials, settings: ObjectSettings) -> Result:
    """On held-out trials: r_d and a dissimilarity matrix at each stage, and fc2's output."""
    shown = np.argsort(test.y, kind="stable")
    shown = shown[np.linspace(0, len(test) - 1, min(len(test), _MATRIX_TRIALS)).round().astype(int)]
    result = Result({}, {"fc2": activations(model, "fc2", test.x), "matrix_labels": test.y[shown]})
    for stage in ["input", "conv", *(f"res{block + 1}" for block in range(settings.blocks))]:
        features = test.x.reshape(len(test), -1) if stage == "input" else activations(model, stage, test.x)
        result.arrays[f"matrix:{stage}"] = dissimilarities(features[shown]).astype(np.float16)
        if np.isfinite(score := separability(features, test.y)):
            result.metrics[f"separability_{stage}"] = score
        del features  # or two layers' worth would be in memory at once
    return result


def activations(model: keras.Model, layer: str, x: np.ndarray) -> np.ndarray:
    """(trials, values): all of a layer's outputs for each trial, in inference mode."""
    head = keras.Model(model.input, model.get_layer(layer).output)
    features = np.empty((len(x), np.prod(head.output_shape[1:])), np.float32)
    for first in range(0, len(x), _CHUNK):
        outputs = head(x[first : first + _CHUNK], training=False).numpy()
        features[first : first + _CHUNK] = outputs.reshape(len(outputs), -1)
    return features
