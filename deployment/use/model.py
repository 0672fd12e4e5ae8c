"""A trained model, for programs."""

import os
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...data.errors import InputError
from ...data.trials import Trials
from ..model_file import ModelFile, Origin, write_model
from ..predictions import Predictions
from ..trained import TrainedModel, channel_picks
from .reading import chosen_sessions, read_recordings, with_classes
from .signals import Signals, is_epochs
from .stream import Stream


def load_model(path: str | os.PathLike) -> "Model":
    """Open a file of `eegrepro train` or of `save`, from any release. It runs no code from the file."""
    file = ModelFile(Path(path).expanduser())
    return Model(file.load(), file.header.origin)


class Model:
    """A decoder of trials, with its filters, window, scaling and alignment. `load_model` makes one.

    Attributes:
        classes_: the classes, in the order of the probabilities.
        channels: the names of the channels that it takes.
        window: a trial's start and end, in seconds after its event.
    """

    def __init__(self, trained: TrainedModel, origin: Origin) -> None:
        self._trained = trained
        self._origin = origin
        self.classes_ = np.array(origin.labels or trained.classes)
        self.channels = trained.channels
        self.window = (trained.decoder.settings.tmin, trained.decoder.settings.tmax)

    def __repr__(self) -> str:
        return f"<{self._trained.method}, trained on {self._origin}>"

    def predict_proba(self, X: Any, *, adapt: bool = False, **about: Any) -> np.ndarray:
        """(trials, classes). What `eegrepro predict` would note, such as dropped trials, is a warning.

        Args:
            X: `mne.Epochs`, `mne.io.Raw` with events, the path of a recording, or an array
                (trials, channels, samples) in microvolts.
            adapt: fit the scaling and alignment anew on X, without labels.
            **about: for an array, its `sfreq`, its `channels` and its start `tmin` in seconds after the
                event, where they differ from training. For a recording, the `events` that start a trial.
        """
        return self._predictions(X, adapt, **about).probabilities

    def predict(self, X: Any, *, adapt: bool = False, **about: Any) -> np.ndarray:
        """The classes are weighed alike, so a rare one is predicted before it is the likeliest."""
        return self.classes_[self._predictions(X, adapt, **about).predicted]

    def stream(self, sfreq: float, channels: Sequence[str] | None = None, *, adapt: bool = False) -> Stream:
        """Classify a live signal.

        Args:
            sfreq: the amplifier's rate in Hz.
            channels: the names of a chunk's rows. By default they are the model's, in its order.
            adapt: keep fitting the scaling and alignment to the last minutes of the signal.
        """
        return Stream(self._trained, self._origin, sfreq, channels, adapt=adapt)

    def save(self, path: str | os.PathLike) -> None:
        """As one file, for `load_model` and the commands."""
        path = Path(path).expanduser()
        if path.suffix != ".keras":
            raise InputError(f"{path}: a model's name must end in .keras, as in model.keras.")
        write_model(path, self._trained, self._origin)

    def _predictions(self, X: Any, adapt: bool, **about: Any) -> Predictions:
        if isinstance(X, str | os.PathLike):
            trials = self._trials_of_file(Path(X).expanduser(), **about)
        elif isinstance(X, mne.io.BaseRaw):
            trials = self._trials_of_raw(X, **about)
        elif is_epochs(X):
            trials = self._cut(self._epochs(X, **about))
        else:
            trials = self._cut(self._array(X, **about))
        predictions = Predictions.of(self._trained, trials, adapt=adapt)
        for note in [*trials.notes, *self._trained.doubts(trials, predictions.predicted, adapt=adapt)]:
            warnings.warn(note, stacklevel=3)
        return predictions

    def _trials_of_file(self, path: Path, events: Sequence[str] = ()) -> Trials:
        names = [events] if isinstance(events, str) else list(map(str, events))
        recordings = chosen_sessions(read_recordings(path, self.channels, self._origin), path)
        return self._trained.cut(*with_classes(recordings, path, self._trained.classes, self._origin, names))

    def _trials_of_raw(self, raw: mne.io.BaseRaw, events: Sequence[str] = ()) -> Trials:
        """By way of a file, so that its triggers, gaps and bad spans count exactly as for the command."""
        if not len(raw.annotations) and "stim" not in raw.get_channel_types():
            raise InputError("The Raw has no events. Add them with `set_annotations`, or use `stream`.")
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "raw.fif")
            raw.save(path, fmt="double", verbose="error")
            try:
                return self._trials_of_file(path, events)
            except InputError as error:
                raise InputError(str(error).replace(str(path), "The Raw")) from None

    def _epochs(self, epochs: Any) -> Signals:
        """A channel that the model needs is taken even if it is marked as bad."""
        return Signals.of_epochs(epochs, needed=self.channels).times(1e6)

    def _array(
        self,
        X: Any,
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
        tmin: float | None = None,
    ) -> Signals:
        recorded = self._origin.recorded
        usual_rate = recorded.sfreq if recorded else self._trained.decoder.settings.resample
        signals = Signals.of(X, usual_rate if sfreq is None else sfreq)
        names = self.channels if channels is None else tuple(channels)
        if signals.x.shape[1] != len(names):
            raise InputError(
                f"X has {signals.x.shape[1]} channels, but {len(names)} are expected. Give their names as "
                "`channels`, and check that X is (trials, channels, samples)."
            )
        channel_picks(self.channels, names, source="X")
        if signals.looks_like_volts():
            warnings.warn("The values of X are tiny, so they are taken as volts.", stacklevel=4)
            signals = signals.times(1e6)
        return signals._replace(channels=names, tmin=self._start(signals) if tmin is None else tmin)

    def _start(self, signals: Signals) -> float:
        """Of an array's trials. Only their length can tell, and a wrong guess would go unseen."""
        recorded = self._origin.recorded
        spans = [(self.window[0], self.window[1] - self.window[0])]
        if recorded and recorded.samples:
            spans.insert(0, (recorded.tmin, recorded.samples / recorded.sfreq))
        for start, seconds in spans:
            if abs(signals.x.shape[2] - seconds * signals.sfreq) < 1.5:  # MNE includes the last sample
                return start
        raise InputError(
            f"X has trials of {signals.x.shape[2]} samples, taken to be at {signals.sfreq:g} Hz, but the "
            f"model's window is {self.window[0]:g} to {self.window[1]:g} s. Give their rate as `sfreq`, and "
            "their start in seconds after the event as `tmin`."
        )

    def _cut(self, signals: Signals) -> Trials:
        recording = signals.recording([""] * len(signals.x))
        return self._trained.cut([recording], ("",))
