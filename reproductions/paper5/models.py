"""Section V's four networks. The paper gives the order of layers; the widths are ours."""

import keras
from keras import layers

from ...decoders.fitting import Shape
from ...decoders.marker.network import label_steps
from .windows import spectrogram_frames

SCALING = "scaling"  # the layer that is fitted to the training windows


def spectrogram_cnn(shape: Shape, *, n_filters: int, dropout: float, high: float) -> keras.Model:
    """Fig. 10, on log spectrograms up to `high` Hz."""
    inputs, x = _series(shape)
    frame, step = spectrogram_frames(shape.sfreq, shape.n_samples)
    x = layers.STFTSpectrogram("log", frame, step, frame, periodic=True, expand_dims=True, trainable=False)(x)
    x = layers.Cropping2D(((0, 0), (0, max(x.shape[2] - 1 - int(high * frame / shape.sfreq), 0))))(x)
    for level in range(3):
        x = layers.BatchNormalization()(x)
        x = layers.Conv2D(n_filters * 2**level, 3, padding="same", activation="relu")(x)
        x = layers.MaxPooling2D(2, padding="same")(x)
        x = layers.Dropout(dropout)(x)
    return _classifier(inputs, x, shape, "spectrogram_cnn")


def lstm_cnn_lstm(shape: Shape, *, n_filters: int, lstm_units: int, dropout: float) -> keras.Model:
    """Fig. 11."""
    inputs, x = _series(shape)
    x = layers.LSTM(lstm_units, return_sequences=True)(x)
    x = layers.Conv1D(n_filters, 3, padding="same", activation="relu")(x)
    x = layers.BatchNormalization()(x)
    x = layers.Dropout(dropout)(x)
    x = layers.LSTM(lstm_units, return_sequences=True)(x)
    return _classifier(inputs, x, shape, "lstm_cnn_lstm")


def bn_cnn(shape: Shape, *, n_filters: int) -> keras.Model:
    """Fig. 12."""
    inputs, x = _series(shape)
    for level in range(2):
        x = layers.BatchNormalization()(x)
        x = layers.Conv1D(n_filters * 2**level, 3, padding="same", activation="relu")(x)
    return _classifier(inputs, x, shape, "bn_cnn")


def lstm_unet(shape: Shape, *, n_filters: int, lstm_units: int) -> keras.Model:
    """Fig. 14: an LSTM, then a U-Net of two levels and a bottleneck."""
    inputs, x = _series(shape)
    x = layers.LSTM(lstm_units, return_sequences=True)(x)
    x = layers.ZeroPadding1D((0, -shape.n_samples % 4))(x)
    skips = []
    for level in range(2):
        skips.append(_two_convolutions(x, n_filters * 2**level))
        x = layers.MaxPooling1D(2)(skips[-1])
    x = _two_convolutions(x, n_filters * 4)
    for skip in reversed(skips):
        x = layers.Conv1DTranspose(skip.shape[-1], 2, strides=2)(x)
        x = _two_convolutions(layers.Concatenate()([x, skip]), skip.shape[-1])
    x = layers.Conv1D(shape.n_classes, 1)(x)
    return _classifier(inputs, x, shape, "lstm_unet")


def window_marker(shape: Shape) -> keras.Model:
    """The marker's network as a classifier of windows, for `build_model`: the mean of its steps."""
    inputs, x = _series(shape)
    outputs = layers.GlobalAveragePooling1D()(label_steps(x, shape.n_classes))
    return keras.Model(inputs, outputs, name="window_marker")


def _series(shape: Shape) -> tuple[keras.KerasTensor, keras.KerasTensor]:
    """The input, and its scaled form as (samples, channels)."""
    inputs = keras.Input((shape.n_channels, shape.n_samples))
    return inputs, layers.Permute((2, 1))(layers.Normalization(axis=None, name=SCALING)(inputs))


def _two_convolutions(x: keras.KerasTensor, n_filters: int) -> keras.KerasTensor:
    for _ in range(2):
        x = layers.Conv1D(n_filters, 3, padding="same", activation="relu", kernel_initializer="he_normal")(x)
    return x


def _classifier(inputs: keras.KerasTensor, x: keras.KerasTensor, shape: Shape, name: str) -> keras.Model:
    outputs = layers.Dense(shape.n_classes, activation="softmax")(layers.Flatten()(x))
    return keras.Model(inputs, outputs, name=name)
