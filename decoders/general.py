"""What the decoders of no paper share: defaults that suit the data, alignment, and borrowed subjects."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Literal, Self

import numpy as np

from ..data.channels import electrode
from ..data.errors import InputError
from ..data.preprocessing.alignment import ChannelMap, fit_robust_alignment, fit_scaling, per_session
from ..data.preprocessing.filters import band_pass, mirrored_band_pass
from ..data.recording import Recording
from ..data.settings import setting
from ..data.text import listing
from ..data.trials import Trials
from .borrowing import worth_learning_from
from .decoder import Classical, Decoder, Learned
from .fitting import Context, Fitted, Shape
from .metrics import implied_priors
from .paradigm import Paradigm
from .settings import TrialSettings

IMAGERY = {"tmin": 0.0, "tmax": 4.0, "low": 4.0, "high": 40.0, "resample": 128.0}
EVOKED = {"tmin": 0.0, "tmax": 0.8, "low": 0.5, "high": 30.0, "resample": 128.0}
PARTS = {
    "frontal": "the frontal channels alone",
    "onset": "the first half second alone",
    "rhythms": "8 to 30 Hz, from 0.5 s on",
}
REPAIRS = "A classical method now repairs a trial that is far too loud, or that has a faulty channel."
_UNEVEN = 1.2  # the largest class over the smallest, from which their shares matter
_FRONTAL = re.compile(r"(fp|af|f[tc]?)(z|\d\d?)h?")


class GeneralSettings(TrialSettings):
    online = {"part": "all"}

    align: bool = setting(False, "Whiten the channels, and not merely scale each. `adapt` implies it.")
    adapt: bool = setting(False, "Align each session on its own unlabelled trials, test trials among them.")
    borrow: bool = setting(
        False,
        "Within a subject, also learn from the other subjects' training trials. A classical method does so "
        "only where that helps on validation folds.",
    )
    part: Literal["all", "frontal", "onset", "rhythms"] = setting(
        "all", "What the decoder sees: " + "; ".join(f"{name}, {what}" for name, what in PARTS.items()) + "."
    )


class General(Decoder):
    data_settings = GeneralSettings
    revisions: ClassVar[tuple[str, ...]] = (
        "Trials that come cut now keep their slow waves, `adapt` aligns, and the predicted class weighs the "
        "classes alike.",
    )

    @property
    def validation_share(self) -> float:
        return getattr(self.settings, "validation_share", 0.0)

    @property
    def borrows(self) -> bool:
        return self.settings.borrow

    @property
    def aligns_sessions(self) -> bool:
        return self.settings.adapt

    def for_single_trials(self) -> Self:
        return self.with_settings(adapt=False, align=self.settings.align or self.settings.adapt)

    def suited(self, paradigm: Paradigm) -> dict[str, Any]:
        """Its window, band and rate, cut down to what the recordings have."""
        settings = self.settings
        rate = min(settings.resample or paradigm.sfreq, paradigm.sfreq)
        band = {"high": min(settings.high, 0.47 * paradigm.sfreq), "resample": rate}
        return paradigm.window(settings.tmin, settings.tmax) | band

    def scaling(self, trials: Trials) -> ChannelMap:
        """Fitted on the training part or, with `adapt`, on each session."""
        if self.settings.align or self.settings.adapt:
            return fit_robust_alignment(trials, floor=0.03)
        return fit_scaling(trials)

    def cut(self, recordings: Sequence[Recording], classes: tuple[str, ...]) -> Trials:
        settings = self.settings
        band = {"low": settings.low, "high": settings.high}
        tmin = settings.tmin
        tmax = settings.tmax
        if settings.part == "frontal":
            recordings = list(map(_frontal_only, recordings))
        elif settings.part == "onset":
            tmin = max(tmin, 0)
            tmax = min(tmax, tmin + 0.5)
        elif settings.part == "rhythms":
            tmin = max(tmin, 0.5)
            band = {"low": 8.0, "high": min(30.0, 0.47 * recordings[0].sfreq)}
        transform = partial(self._filter(recordings), **band)
        trials = self.cut_with(recordings, classes, transform=transform, tmin=tmin, tmax=tmax)
        return per_session(trials, self.scaling) if settings.adapt else trials

    def calibrate(self, train: Trials) -> ChannelMap | None:
        return None if self.settings.adapt else self.scaling(train)

    def learn(self, train: Trials, validation: Trials, context: Context) -> Learned:
        if len(set(train.subject)) > 1 and context.subject in train.subject:
            with self.environment():
                classical = self.is_classical(Shape.of(train))
            if classical:
                train = worth_learning_from(self, train, context)
        learned = super().learn(train, validation, context)
        priors = self.priors(learned.fitted, learned.train)
        return learned._replace(fitted=replace(learned.fitted, priors=priors))

    def priors(self, fitted: Fitted, train: Trials) -> np.ndarray | None:
        """Ours mostly weigh the classes alike in training. Of any other model, its probabilities tell."""
        counts = np.bincount(train.y)
        balanced_network = hasattr(fitted.model, "layers") and getattr(self.settings, "balance", False)
        if isinstance(self, Classical) or balanced_network or counts.max() < _UNEVEN * counts.min():
            return None
        with self.environment():
            return implied_priors(train.y, self.predict(fitted, train))

    def _filter(self, recordings: Sequence[Recording]) -> Callable[..., np.ndarray]:
        if self.settings.part == "onset":
            return band_pass  # causal, or it would carry later activity into the window
        if self.revision > 0 and all(recording.precut for recording in recordings):
            return mirrored_band_pass
        return partial(band_pass, causal=False)


def frontal_channels(channels: Sequence[str]) -> list[str]:
    """Those in front of the central line, by their names in the 10-10 system."""
    return [name for name in channels if _FRONTAL.fullmatch(electrode(name))]


def _frontal_only(recording: Recording) -> Recording:
    if not (names := frontal_channels(recording.channels)):
        raise InputError(f"{recording.name}: has no frontal channel. Leave the setting part out.")
    note = f"The frontal channels are {listing(names, 30)}."
    return replace(recording.with_channels(names), notes=(*recording.notes, note))
