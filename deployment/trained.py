"""A method fitted outside any protocol, for use on new trials: what `train` and EEGClassifier share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.channels import find_channels, matches
from ..data.errors import InputError
from ..data.preprocessing.alignment import ChannelMap, per_session
from ..data.preprocessing.cutting import NoTrials
from ..data.recording import Recording
from ..data.splits import Split, require
from ..data.text import listing
from ..data.trials import Trials
from ..decoders.decoder import Decoder
from ..decoders.fitting import Context, Fitted
from ..decoders.metrics import decide
from .catalogue import NamedMethod
from .familiarity import Familiar, few_trials_notes


def training_decoder(
    method: NamedMethod,
    *,
    suited: Mapping[str, Any],
    budget: str = "full",
    from_file: Mapping[str, Any] | None = None,
    given: Mapping[str, Any],
) -> Decoder:
    """Settings of protocols may be among those of the user, and mean nothing here."""

    def of_decoder(values: Mapping[str, Any]) -> dict[str, Any]:
        of_protocols = method.design.split_settings.model_fields
        return {name: value for name, value in values.items() if name not in of_protocols}

    decoder = method.method.configured(
        suited=suited,
        imposed=method.method.settings.online,
        budget=budget,
        from_file=of_decoder(from_file or {}),
        given=of_decoder(given),
    )
    return trainable(decoder)


def trainable(decoder: Decoder) -> Decoder:
    """It must have the settings under which each trial can be classified without the others."""
    for name, value in decoder.settings.online.items():
        if getattr(decoder.settings, name) != value:
            raise InputError(
                f"The setting {name} must stay {value} in a trained model, whose result for a trial depends "
                "on that trial alone. Leave it out. (To align a new recording, predict with `adapt`.)"
            )
    return decoder


def has_no_names(channels: tuple[str, ...]) -> bool:
    """Those of an array are numbered from 0."""
    return channels == tuple(map(str, range(len(channels))))


def channel_picks(channels: tuple[str, ...], available: Sequence[str], *, source: object) -> list[int]:
    """Where a model's `channels` are among those `available`: by name, or else in their order."""
    if not has_no_names(channels) or all(matches(name, available) for name in channels):
        return find_channels(channels, available, source=source)
    if len(available) != len(channels):
        raise InputError(
            f"{source}: has {len(available)} channels, but the model was trained on an array with "
            f"{len(channels)}, which have no names. Give just those, in their order."
        )
    return list(range(len(channels)))


@dataclass(frozen=True, kw_only=True, eq=False)
class TrainedModel:
    """After `cut` and `calibration`, it classifies each trial by itself."""

    method: str  # its name in the registry
    decoder: Decoder  # its `resample` is the rate at which the model takes trials
    channels: tuple[str, ...]
    classes: tuple[str, ...]
    calibration: ChannelMap | None
    fitted: Fitted
    familiar: Familiar
    aligned_sessions: bool = False  # in training, each session was calibrated by itself

    @classmethod
    def fit(
        cls, method: str, decoder: Decoder, trials: Trials, context: Context, split: Split | None = None
    ) -> "TrainedModel":
        """From trials that `decoder.for_single_trials()` cut. A protocol may give its examples' `split`."""
        if len(trials.classes) < 2:
            raise InputError(
                f"{trials.recording[0]}: a classifier needs two classes or more, but the only one is "
                f"{listing(trials.classes)}. Check the labels."
            )
        single = decoder.for_single_trials()
        examples = decoder.examples(trials)
        split = split or decoder.hold_out(examples, context.seed)
        require(examples, examples.y[split.train], 1, "training")
        if decoder.aligns_sessions:
            examples = per_session(examples, single.calibrate)
        calibration, fitted, _ = decoder.learn(examples[split.train], examples[split.validation], context)
        if hasattr(fitted.model, "layers"):
            from ..decoders.training.trainer import uncompiled

            fitted = replace(fitted, model=uncompiled(fitted.model))
        seen = trials[np.isin(trials.source, examples.source[split.seen])]
        if context.subject in seen.subject:
            seen = seen[seen.subject == context.subject]
        if decoder.aligns_sessions:
            calibration = single.calibrate(single.examples(_latest(seen)))
        return cls(
            method=method,
            decoder=single.with_settings(resample=trials.sfreq),
            channels=trials.channels,
            classes=trials.classes,
            calibration=calibration,
            fitted=fitted,
            familiar=Familiar.of(seen),
            aligned_sessions=decoder.aligns_sessions,
        )

    def adapted(self, trials: Trials, context: Context) -> "TrainedModel":
        """To a new person's trials, which `cut` gave for the model's classes. This model is used up."""
        examples = self.decoder.examples(trials)
        require(examples, examples.y, 1, "adapting a model")
        calibration = self.decoder.calibrate(examples)
        with self.decoder.environment():
            self.decoder.adapt(self.fitted.model, calibration(examples) if calibration else examples, context)
        return replace(self, calibration=calibration, familiar=Familiar.of(trials))

    def calibrated_on(self, trials: Trials) -> "TrainedModel":
        """With its scaling and alignment fitted anew on all these trials, without their labels."""
        return replace(self, calibration=self.decoder.calibrate(self.decoder.examples(trials)))

    def cut(self, recordings: Sequence[Recording], events: tuple[str, ...]) -> Trials:
        """A trial at each of `events`, with the channels, filters, rate and window of training."""
        try:
            return self.decoder.cut(list(map(self._own_channels, recordings)), events)
        except NoTrials as error:
            window = f"{self.decoder.settings.tmin:g} to {self.decoder.settings.tmax:g} s"
            raise InputError(
                f"{error.args[0]} The model takes {window}: check the events and the unit, or train one with "
                "another window."
            ) from None

    def probabilities(self, trials: Trials, *, adapt: bool = False) -> np.ndarray:
        """(trials, classes). With `adapt`, scaling and alignment are fitted anew, without labels."""
        numbered = replace(trials, source=np.arange(len(trials)).astype(str))
        examples = self.decoder.examples(numbered)
        if self.calibration:
            examples = self._recalibrated(examples) if adapt else self.calibration(examples)
        with self.decoder.environment():
            each = self.decoder.predict(self.fitted, examples)
        if not np.isfinite(each).all():
            raise InputError(
                f"{examples.recording[np.isfinite(each).all(axis=1).argmin()]}: the model's probabilities "
                "are not numbers. Check the recording's unit, or train the model again."
            )
        sums = np.zeros((len(trials), len(self.classes)))
        np.add.at(sums, examples.source.astype(int), each)
        return sums / sums.sum(axis=1, keepdims=True)

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """Each trial's index into `classes`. They are weighed alike, so it need not be the likeliest."""
        return decide(probabilities, self.fitted.priors)

    def doubts(self, trials: Trials, predicted: np.ndarray, *, adapt: bool = False) -> list[str]:
        """Notes on recordings that are unlike the training data. `trials` are as `cut` gave them."""
        adapted = adapt and self.calibration is not None
        notes = list(self.familiar.signal_notes(trials, adapted=adapted))
        if adapted:
            notes += few_trials_notes(self.as_sessions(trials))
        return [*notes, *self.familiar.class_notes(trials, predicted, self.classes)]

    def _own_channels(self, recording: Recording) -> Recording:
        if recording.channels == self.channels:
            return recording
        picks = channel_picks(self.channels, recording.channels, source=recording.name)
        return replace(recording, signal=recording.signal[picks], channels=self.channels)

    def _recalibrated(self, examples: Trials) -> Trials:
        return examples.with_signal(per_session(self.as_sessions(examples), self.decoder.calibrate).x)

    def as_sessions(self, trials: Trials) -> Trials:
        """What is calibrated together: a session if training did so, and else a recording."""
        return trials if self.aligned_sessions else replace(trials, session=trials.recording)


def _latest(trials: Trials) -> Trials:
    """One person's last session, which the next is likeliest to resemble; or all of a group's trials."""
    if len(set(trials.subject)) > 1:
        return trials
    return trials[trials.session == trials.session[-1]]
