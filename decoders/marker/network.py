"""The marker's network in Keras, and its training."""

import math
from collections.abc import Iterable

import keras
import numpy as np
from keras import layers

from ...data.markers.marker import CLASSES
from ...data.recording import Recording
from ..fitting import Context, Fitted
from ..settings import TrainingSettings
from ..training.schedule import fit_arrays
from ..training.trainer import compiled, start
from .crops import training_crops
from .marker_file import read_marker
from .marking import DILATIONS, N_FEATURES, STEM, STRIDE, WIDTH


def marker() -> keras.Model:
    """From `marking.features` of any length to (steps, classes); a step sees 2.3 s either side.

    Dilation widens the view where a U-Net would pool, so no output depends on where a chunk starts.
    """
    inputs = keras.Input((N_FEATURES, None))
    return keras.Model(inputs, label_steps(layers.Permute((2, 1))(inputs), len(CLASSES)), name="marker")


def label_steps(x: keras.KerasTensor, n_classes: int) -> keras.KerasTensor:
    x = layers.Conv1D(WIDTH, STEM, strides=STRIDE, padding="same")(x)
    for dilation in DILATIONS:
        small = keras.initializers.VarianceScaling(0.2)
        block = layers.Conv1D(WIDTH, 3, dilation_rate=dilation, padding="same", kernel_initializer=small)
        x = layers.Add()([x, block(layers.ReLU()(x))])
    return layers.Conv1D(n_classes, 1, activation="softmax")(layers.ReLU()(x))


def fit_marker(
    recordings: Iterable[Recording],
    settings: TrainingSettings,
    context: Context,
    *,
    copies: int,
    pretrained: bool,
) -> Fitted:
    """The learning rate falls to zero, so the last weights are steady and no validation part is needed."""
    x, y = training_crops(recordings, copies, np.random.default_rng(context.seed))
    start(context.seed)
    model = marker()
    if pretrained:
        model.set_weights(read_marker())
    steps = settings.epochs * math.ceil(len(x) / settings.batch_size)
    schedule = keras.optimizers.schedules.CosineDecay(settings.learning_rate, steps)
    return fit_arrays(compiled(model, keras.optimizers.Adam(schedule)), x, y, settings, context)
