"""Paper 5's methods: its networks, which classify windows, and ours, which mark whole recordings."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...data.markers.marker import CLASSES
from ...data.recording import Event, Recording
from ...data.trials import Trials
from ...decoders.decoder import Decoder, Method
from ...decoders.fitting import Context, Fitted, KerasModel, Result, Shape
from ...decoders.marker.eog import mark_peaks
from ...decoders.marker.marker_file import read_marker
from ...decoders.marker.marking import as_rows, mark_recording
from ...decoders.marker.scoring import count_hits, event_scores, window_scores
from ...decoders.metrics import confusion
from ...decoders.network import Network
from .cutting import augmented, cut_tiles, cut_windows, join_tiles, prepare, relabelled
from .scanning import classify_windows, count_window_hits, label_windows, marks_of, window_f1
from .settings import ArtifactData, ArtifactSettings
from .unread import unread_settings
from .windows import window_labels

_SMALLEST_BATCH = 16  # of Table I


class Artifacts(Decoder):
    data_settings = ArtifactData
    classifies_trials = False
    settings: ArtifactSettings

    def unread(self) -> set[str]:
        return unread_settings(self.settings)

    def cut(self, recordings: Sequence[Recording], classes: tuple[str, ...]) -> Trials:
        cut = cut_tiles if self.settings.continuous else cut_windows
        return Trials.concatenate([cut(prepare(one, self.settings), self.settings) for one in recordings])

    def relabelled(self, trials: Trials, donors: np.ndarray) -> Trials:
        return relabelled(trials, donors)

    def calibrate(self, train: Trials) -> None:
        """The networks scale their input themselves."""


class WindowNetwork(Artifacts, Network):
    def architecture(self, shape: Shape) -> KerasModel:
        from . import models

        settings = self.settings
        filters = settings.n_filters
        units = settings.lstm_units
        dropout = settings.dropout
        match settings.network:
            case "spectrogram-cnn":
                return models.spectrogram_cnn(shape, n_filters=filters, dropout=dropout, high=settings.high)
            case "lstm-cnn-lstm":
                return models.lstm_cnn_lstm(shape, n_filters=filters, lstm_units=units, dropout=dropout)
            case "bn-cnn":
                return models.bn_cnn(shape, n_filters=filters)
            case "marker":
                return models.window_marker(shape)
        return models.lstm_unet(shape, n_filters=filters, lstm_units=units)

    def optimizer(self) -> Any:
        import keras

        return keras.optimizers.Adam(self.settings.learning_rate)

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        """Table I's epochs, with no validation part and the last epoch's weights."""
        from ...decoders.training.schedule import fit_arrays
        from ...decoders.training.trainer import start
        from .models import SCALING

        x, y = augmented(train)
        settings = self.settings
        start(context.seed)
        model = self.build(Shape.of(train))
        model.get_layer(SCALING).adapt(x)
        if settings.least_steps:
            size = min(settings.batch_size, max(_SMALLEST_BATCH, len(x) // settings.least_steps))
            settings = settings.model_copy(update={"batch_size": size})
        return fit_arrays(model, x, y, settings, context)

    def evaluate(self, fitted: Fitted, train: Trials, test: Trials) -> Result:
        result = super().evaluate(fitted, train, test)
        predicted = result.arrays["probabilities"].argmax(axis=1)
        result.metrics.update(
            window_scores(test.y, predicted),
            train_accuracy=float(np.mean(self.predict(fitted, train).argmax(axis=1) == train.y)),
        )
        result.arrays.update(predicted=predicted, marks=np.stack([test.start, test.stop, predicted], axis=1))
        return result


class Marking(Artifacts):
    """Its fitted model is a function from a recording to its marks. This one learns nothing."""

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        return Fitted(
            mark_peaks if self.settings.network == "mne-eog" else partial(mark_recording, read_marker())
        )

    def scan(self, fitted: Fitted, recording: Recording) -> tuple[list[Event], list[np.ndarray]]:
        """Its marks, and its class for each window that is slid over the recording."""
        marks = fitted.model(recording)
        return marks, label_windows(marks, self.settings, recording)

    def evaluate(self, fitted: Fitted, train: Trials, test: Trials) -> Result:
        """Marks are scored as events, on slid windows, and on the windows of the paper's networks."""
        hits = []
        labels = []
        predicted = []
        rows = []
        scan_hits = np.zeros(3, int)
        for recording in join_tiles(test):
            marks, scanned = self.scan(fitted, recording)
            scan_hits += count_window_hits(scanned, self.settings, recording)
            windows = cut_windows(recording, self.settings)
            hits.append(count_hits(marks, recording.events))
            labels.append(windows.y)
            predicted.append(
                window_labels(marks, np.round(windows.start * windows.sfreq), windows.x.shape[2])
            )
            rows.append(as_rows(marks, recording.sfreq))
        actual = np.concatenate(labels)
        claimed = np.concatenate(predicted)
        counts = np.sum(hits, axis=0)
        arrays = {
            "classes": np.array(CLASSES),
            "labels": actual,
            "predicted": claimed,
            "confusion": confusion(actual, claimed, len(CLASSES)),
            "hits": counts,
            "scan_hits": scan_hits,
            "marks": np.concatenate(rows),
        }
        scores = window_scores(actual, claimed) | event_scores(counts)
        return Result(scores | {"scan_f1": window_f1(scan_hits)}, arrays)


class ShippedMarker(Marking):
    revisions = ("The marker now finds faint and slow blinks, and makes fewer false global marks.",)


class TrainedMarker(ShippedMarker, WindowNetwork):
    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        fitted = self.fit_recordings(join_tiles(train), context)
        return Fitted(partial(mark_recording, fitted.model.get_weights()), fitted.curves, fitted.metrics)

    def fit_recordings(self, recordings: Iterable[Recording], context: Context) -> Fitted:
        from ...decoders.marker.network import fit_marker

        settings = self.settings
        with self.environment():
            return fit_marker(
                recordings, settings, context, copies=settings.copies, pretrained=settings.pretrained
            )


class ScanningNetwork(Marking, WindowNetwork):
    """It learns from the paper's windows, and is then slid over whole recordings."""

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        from ...decoders.training.trainer import predict

        windows = Trials.concatenate([cut_windows(one, self.settings) for one in join_tiles(train)])
        fitted = WindowNetwork.fit(self, windows, validation, context)
        return replace(fitted, model=partial(predict, fitted.model))

    def scan(self, fitted: Fitted, recording: Recording) -> tuple[list[Event], list[np.ndarray]]:
        classes = classify_windows(fitted.model, self.settings, recording)
        return marks_of(classes, self.settings, recording), classes


def _decoder(settings: ArtifactSettings) -> Decoder:
    if not settings.continuous:
        return WindowNetwork(settings)
    if settings.network not in ("marker", "mne-eog"):
        return ScanningNetwork(settings)
    if settings.network == "mne-eog":
        return Marking(settings)
    return ShippedMarker(settings) if settings.frozen else TrainedMarker(settings)


_method = partial(Method, _decoder, ArtifactSettings)


def _published(network: str, description: str, epochs: int, batch_size: int) -> Method:
    return _method(description, {"network": network, "epochs": epochs, "batch_size": batch_size})


_MARKER = {"network": "marker", "continuous": True, "epochs": 4, "batch_size": 16}

METHODS = {
    "spectrogram-cnn": _published("spectrogram-cnn", "Batch norm, CNN and dense, on spectrograms", 20, 128),
    "lstm-cnn-lstm": _published("lstm-cnn-lstm", "LSTM, CNN, LSTM and dense", 20, 256),
    "bn-cnn": _published("bn-cnn", "Batch norm, CNN and dense", 50, 16),
    "lstm-unet": _published("lstm-unet", "The proposed method: LSTM and U-Net", 10, 300),
    "lstm-unet-scan": _method(
        "The proposed method, slid over whole recordings",
        {"continuous": True, "epochs": 10, "batch_size": 300},
        variant=True,
    ),
    "marker": _method("Ours: a label for every sample; the shipped model, trained further", _MARKER),
    "marker-shipped": _method("Ours: the shipped model as it is", _MARKER | {"frozen": True}),
    "marker-scratch": _method(
        "Ours: the marker, from random weights",
        _MARKER | {"pretrained": False, "epochs": 10, "learning_rate": 0.004},
    ),
    "mne-eog": _method("Ours: MNE's find_eog_events", {"network": "mne-eog", "continuous": True}),
}
