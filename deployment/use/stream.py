"""A trained model on a signal that arrives chunk by chunk."""

import warnings
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from ...data.errors import InputError
from ...data.preprocessing.cutting import NoTrials
from ...data.text import listing
from ...data.trials import Trials
from ..model_file import Origin
from ..trained import TrainedModel, channel_picks
from .following import Follower
from .history import Fault, History
from .window import NAME, LiveWindow

_FLAT_SECONDS = 0.25
_FLAT_RANGE = 0.01  # of a channel's amplitude in training
_JUDGED = 9  # windows, by which the signal is compared with the training data


def _warn(note: str) -> None:
    warnings.warn(note, stacklevel=3)


class Stream:
    """Made by a model's `stream`. Its answers depend on the samples alone, and not on the chunks.

    Attributes:
        classes_: the classes, in the order of the probabilities.
    """

    def __init__(
        self,
        model: TrainedModel,
        origin: Origin,
        sfreq: float,
        channels: Sequence[str] | None,
        *,
        adapt: bool,
        tell: Callable[[str], None] = _warn,
    ) -> None:
        if not isinstance(sfreq, int | float | np.number) or not 1 <= sfreq <= 100_000:
            raise InputError(f"sfreq must be the amplifier's rate in Hz, such as 250. Received: {sfreq!r}.")
        if isinstance(channels, str):
            raise InputError(
                f"channels must be a list of names, such as ['C3', 'C4']. Received: {channels!r}."
            )
        self.classes_ = np.array(origin.labels or model.classes)
        self._model = model
        self._sfreq = float(sfreq)
        self._channels = model.channels if channels is None else tuple(map(str, channels))
        self._picks = channel_picks(model.channels, self._channels, source=NAME)
        self._window = LiveWindow(model, origin.recorded, self._sfreq)
        self._step = max(self._window.length // 2, round(self._sfreq))  # between the windows that are kept
        self._follower = Follower(model) if adapt and model.calibration else None
        self._tell = tell
        self._notes: list[str] = []  # not yet told
        self._standing: set[str] = set()  # told, and still true
        self._judged: deque[Trials] = deque(maxlen=_JUDGED)
        self._judged_at = -self._step
        self._pushed = 0
        self.restart()
        self._try_out()
        if adapt and not model.calibration:
            tell(f"{model.method} has no fitted scaling or alignment, so `adapt` changes nothing.")

    def push(self, chunk: ArrayLike) -> np.ndarray | None:
        """The probabilities of the trial whose window ends at the newest sample.

        `chunk` is (channels, samples) in microvolts. The answer is None until there is a whole window without
        a missing value or a flat channel, and for a window that the decoder rejects.
        """
        self._take(self._checked(chunk)[self._picks])
        probabilities = self._answer()
        while self._notes:
            self._tell(self._notes.pop(0))
        return probabilities

    def decide(self, probabilities: ArrayLike) -> object:
        """The class that `predict` would name. The classes weigh alike, so it need not be the likeliest."""
        return self.classes_[self._model.decide(np.asarray(probabilities)[None])[0]]

    def restart(self) -> None:
        """Say that the next chunk does not follow on from the last. What `adapt` has learned stays."""
        flat_samples = max(4, round(_FLAT_SECONDS * self._sfreq))
        self._history = History(_least_ranges(self._model), flat_samples, self._window.reach)
        self._silent = False  # whether the user was told why there is no answer

    def _try_out(self) -> None:
        """So that a rate that will not do shows now, and the first push need not wait for TensorFlow."""
        noise = np.random.default_rng(0).normal(size=(len(self._picks), self._window.length))
        try:
            self._model.probabilities(self._window.of(noise))
        except InputError as error:
            settings = self._model.decoder.settings
            if self._sfreq > 2 * settings.high:
                raise
            raise InputError(
                f"The model takes waves of up to {settings.high:g} Hz, which a signal at {self._sfreq:g} Hz "
                "does not hold. Record at a higher rate, or train a model at this one."
            ) from error

    def _checked(self, chunk: ArrayLike) -> np.ndarray:
        wanted = f"A chunk must be numbers of shape ({len(self._channels)} channels, samples)"
        try:
            samples = np.asarray(chunk)
        except ValueError:
            raise InputError(f"{wanted}, but its rows differ in length. It was not taken in.") from None
        if samples.ndim != 2 or len(samples) != len(self._channels) or samples.dtype.kind not in "fiu":
            raise InputError(
                f"{wanted}, not {samples.dtype} of shape {samples.shape}. It was not taken in: push it again "
                "with a row for each of the stream's channels."
            )
        return samples.astype(np.float64)

    def _take(self, samples: np.ndarray) -> None:
        """In pieces that end wherever a window is due for the follower, even after a fault in the piece."""
        length = self._window.length
        while samples.shape[1]:
            due = (length - self._history.count - 1) % self._step + 1
            piece, samples = np.hsplit(samples, [min(due, length)])
            if fault := self._history.append(piece):
                self._fall_silent(self._described(fault))
            self._pushed += piece.shape[1]
            beyond = self._history.count - length
            if self._follower and beyond >= 0 and beyond % self._step == 0:
                with suppress(NoTrials):
                    self._follower.add(self._window.cut(self._history))

    def _answer(self) -> np.ndarray | None:
        if self._history.count < self._window.length:
            return None
        try:
            trial = self._window.cut(self._history)
        except NoTrials:
            self._fall_silent("has an artifact that the decoder rejects")
            return None
        self._silent = False
        if self._pushed - self._judged_at >= self._step:
            self._judge(trial)
        model = self._follower.model if self._follower else self._model
        return model.probabilities(trial)[0]

    def _judge(self, trial: Trials) -> None:
        """Compare the latest windows with the training data. Each finding is told when it begins."""
        self._judged_at = self._pushed
        self._judged.append(trial)
        adapted = self._follower is not None and self._follower.has_adapted
        notes = list(
            self._model.familiar.signal_notes(Trials.concatenate(list(self._judged)), adapted=adapted)
        )
        self._notes += [note for note in notes if note not in self._standing]
        self._standing = set(notes)

    def _described(self, fault: Fault) -> str:
        names = np.array(self._channels)[self._picks]
        if fault.missing.any():
            return f"has missing values at {listing(names[fault.missing].tolist())}"
        if fault.flat.all():
            return "is flat at every channel, or is not in microvolts"
        return f"is flat at {listing(names[fault.flat].tolist())}"

    def _fall_silent(self, reason: str) -> None:
        if not self._silent:
            seconds = self._pushed / self._sfreq
            self._notes.append(
                f"{NAME}: {reason}, about {seconds:.0f} s in. It answers when that has passed."
            )
        self._silent = True


def _least_ranges(model: TrainedModel) -> np.ndarray:
    """A channel that was flat in training may stay so. Older model files do not say which were."""
    usual = model.familiar.amplitudes
    if not len(usual):
        return np.zeros(len(model.channels))
    return np.where(usual > _FLAT_RANGE * np.median(usual), _FLAT_RANGE * usual, -1.0)
