"""The trial that ends at a live signal's newest sample, cut by the decoder's own `cut`."""

import math
from fractions import Fraction

import numpy as np

from ...data.recording import Event, Recording
from ...data.trials import Trials
from ..model_file import Recorded
from ..trained import TrainedModel
from .forecast import forecast
from .history import History

NAME = "The stream"


class LiveWindow:
    """The decoder gets a short recording: enough of the past for its filters to settle, and a forecast.

    A model whose training trials came cut gets such a trial instead, since those are filtered otherwise.
    """

    def __init__(self, model: TrainedModel, recorded: Recorded | None, sfreq: float) -> None:
        settings = model.decoder.settings
        self._model = model
        self._sfreq = sfreq
        self._after_event = round(settings.tmax * sfreq)
        self.length = max(  # however a decoder rounds its ends
            self._after_event - round(settings.tmin * sfreq),
            math.ceil((settings.tmax - settings.tmin) * sfreq - 1e-6),
        )
        if recorded and recorded.samples:
            self._lead = max(0, round((settings.tmin - recorded.tmin) * sfreq))
            self._horizon = 0
            self._period = 1
        else:
            slowest_wave = 1 / settings.low if settings.low else 0  # seconds
            self._lead = round(np.clip(1.5 * slowest_wave, 2, 15) * sfreq)
            self._horizon = round(np.clip(slowest_wave, 2, 3) * sfreq)
            # Every so many samples, one falls on a sample at the model's rate.
            ratio = Fraction(settings.resample / sfreq)
            self._period = ratio.limit_denominator(math.ceil(2 * sfreq)).denominator
        self.reach = self.length + self._lead + self._period  # the most samples that it looks back

    def cut(self, history: History) -> Trials:
        """It starts on the grid of a resampled recording, so that its samples are an offline trial's."""
        start = max(0, history.count - self.length - self._lead)
        start -= start % self._period
        return self.of(history.newest(history.count - start))

    def of(self, past: np.ndarray) -> Trials:
        """Raises `NoTrials` if the decoder rejects the trial."""
        signal = past
        if self._horizon:
            signal = np.hstack([past, forecast(past, self._sfreq, self._horizon)])
        recording = Recording(
            signal=signal,
            sfreq=self._sfreq,
            channels=self._model.channels,
            events=[Event(past.shape[1] - self._after_event, "")],
            precut=not self._horizon,
            name=NAME,
        )
        return self._model.decoder.cut([recording], ("",))
