"""Scaling and alignment that follow a live signal."""

from collections import deque
from dataclasses import replace

import numpy as np

from ...data.trials import Trials
from ..trained import TrainedModel

_FIRST_FIT = 10  # windows; then the fits grow rarer, down to one in `_RAREST_FIT`
_RAREST_FIT = 30
_REMEMBERED = 150


class Follower:
    """Calibrates a model anew on the latest windows, which are cut at regular times and not at events."""

    def __init__(self, model: TrainedModel) -> None:
        self.model = model
        self._trained = model
        self._windows: deque[Trials] = deque(maxlen=_REMEMBERED)
        self._count = 0
        self._next_fit = _FIRST_FIT

    @property
    def has_adapted(self) -> bool:
        return self.model is not self._trained

    def add(self, window: Trials) -> None:
        self._windows.append(window)
        self._count += 1
        if self._count == self._next_fit:
            self._next_fit += min(self._count, _RAREST_FIT)
            self.model = self._calibrated(Trials.concatenate(list(self._windows)))

    def _calibrated(self, windows: Trials) -> TrainedModel:
        model = self._trained.calibrated_on(windows)
        before = self._trained.calibration
        now = model.calibration
        if before is None or now is None or before.mean.ndim == 1:
            return model
        # The mean response to an event does not show in such windows, so that of training stays.
        response = np.linalg.pinv(now.matrix) @ before.matrix @ before.mean
        return replace(model, calibration=replace(now, mean=response))
