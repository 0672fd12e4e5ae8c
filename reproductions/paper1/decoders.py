"""Paper 1's preprocessing, and its methods."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...data.preprocessing.alignment import ChannelMap, fit_alignment, fit_scaling, per_session
from ...data.preprocessing.filters import band_pass, exponential_standardize
from ...data.recording import Recording
from ...data.trials import Trials
from ...decoders.classical.tangent import TangentSpace
from ...decoders.decoder import Decoder, Method
from ...decoders.fitting import Context, Fitted, KerasModel, Result, Shape
from ...decoders.network import Network
from ...decoders.networks.deep import deep_convnet
from ...decoders.networks.eegnet import eegnet
from ...decoders.networks.shallow import shallow_convnet
from .settings import ImageryData, ImagerySettings
from .unread import unread_settings

RHYTHMS = ((4.0, 8.0), (8.0, 14.0), (14.0, 30.0), (30.0, 40.0))


class Imagery(Decoder):
    data_settings = ImageryData
    settings: ImagerySettings

    def unread(self) -> set[str]:
        return unread_settings(self.settings)

    def cut(self, recordings: Sequence[Recording], classes: tuple[str, ...]) -> Trials:
        settings = self.settings
        # A running standardisation needs a continuous signal, and adapts to the test session.
        running = settings.adapt and not recordings[0].precut

        def transform(signal: np.ndarray, sfreq: float) -> np.ndarray:
            signal = band_pass(signal, sfreq, settings.low, settings.high)
            return exponential_standardize(signal, settings.decay ** (250 / sfreq)) if running else signal

        # Trials that come already cut may end before the span that the paper slices.
        tmax = max(settings.tmax, min(settings.slicing_tmax, *map(_trial_end, recordings)))
        trials = self.cut_with(recordings, classes, transform=transform, tmax=tmax)
        if tmax < settings.slicing_tmax:
            note = f"Trials end at {tmax:g} s, not {settings.slicing_tmax:g}, so slicing gives fewer slices."
            trials = replace(trials, notes=(*trials.notes, note))
        if settings.adapt and not running:
            trials = per_session(trials, fit_scaling)
        return per_session(trials, fit_alignment) if settings.adapt and settings.align else trials

    def window(self, start: float, stop: float) -> dict[str, float]:
        settings = self.settings
        if not settings.slicing_tmax:
            return super().window(start, stop)
        # In a span shorter than the paper's, the slices shrink in proportion.
        share = min(1.0, (stop - start) / (settings.slicing_tmax - settings.tmin))
        return {
            "tmin": start,
            "tmax": start + share * (settings.tmax - settings.tmin),
            "slicing_tmax": stop,
            "slice_overlap": share * settings.slice_overlap,
        }

    def calibrate(self, train: Trials) -> ChannelMap | None:
        if self.settings.adapt:
            return None
        scaling = fit_scaling(train)
        return scaling.then(fit_alignment(scaling(train))) if self.settings.align else scaling


class ImageryTangent(Imagery, TangentSpace):
    pass


class TwoPhaseNetwork(Imagery, Network):
    def architecture(self, shape: Shape) -> KerasModel:
        from .models import sinc_shallownet

        settings = self.settings
        baselines = {
            "deep": deep_convnet,
            "shallow": shallow_convnet,
            "eegnet": partial(eegnet, kernel_length=32),
        }
        if settings.network in baselines:
            return baselines[settings.network](shape, dropout=settings.dropout)  # type: ignore[operator]
        branched = settings.network == "fb-sinc"
        return sinc_shallownet(
            shape,
            **settings.model_dump(include={"n_filters", "kernel_length", "depth", "dropout"}),
            bands=RHYTHMS if branched else [(settings.low, settings.high)],
            filter_bank=branched and settings.filter_bank,
        )

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        from .training import fit_two_phases

        return fit_two_phases(self, train, validation, context)

    def inputs(self, examples: Trials) -> Trials:
        """With slicing, the first slice is the window on which every other method is tested."""
        window = round((self.settings.tmax - self.settings.tmin) * examples.sfreq)
        return examples.with_signal(examples.x[..., :window])

    def evaluate(self, fitted: Fitted, train: Trials, test: Trials) -> Result:
        result = super().evaluate(fitted, train, test)
        if self.settings.network in ("sinc", "fb-sinc"):
            from .models import learned_filters

            result.arrays.update(learned_filters(fitted.model), channels=np.array(test.channels))
        return result

    def expected_epochs(self) -> float:
        # Phase 1 seldom runs to 800, and phase 2 is about half as long, on a quarter more data.
        return min(2.5 * self.settings.epochs, 4.5 * self.settings.patience)


def _trial_end(recording: Recording) -> float:
    """Seconds from the cue to the end of a trial that came cut."""
    if not recording.precut:
        return np.inf
    return (recording.segments[0][1] - recording.events[0].sample) / recording.sfreq


def _decoder(settings: ImagerySettings) -> Decoder:
    return ImageryTangent(settings) if settings.network == "tangent" else TwoPhaseNetwork(settings)


_method = partial(Method, _decoder, ImagerySettings)
_PROPOSED = {"network": "fb-sinc", "align": True}
_WIDEBAND = _PROPOSED | {"filter_bank": False}

METHODS = {
    "deep": _method("DeepConvNet", {"network": "deep"}),
    "shallow": _method("ShallowConvNet", {"network": "shallow"}),
    "eegnet": _method("EEGNet-8,2 at 128 Hz with 32 taps", {"network": "eegnet", "resample": 128.0}),
    "sinc": _method("Sinc-ShallowNet", {"network": "sinc"}),
    "fb-sinc-emd": _method("The proposed method", _PROPOSED | {"augmentation": "emd"}),
    "fb-sinc": _method("Proposed, without augmentation", _PROPOSED),
    "sinc-emd": _method(
        "Proposed, without the filter bank", {"network": "sinc", "align": True, "augmentation": "emd"}
    ),
    "fb-sinc-slicing": _method(
        "Proposed, with window slicing", _PROPOSED | {"augmentation": "slicing", "slicing_tmax": 4.0}
    ),
    "fb-sinc-noise": _method("Proposed, with white noise", _PROPOSED | {"augmentation": "noise"}),
    "fb-sinc-emd-wideband": _method(
        "The proposed method in its other reading: every branch gets the whole band",
        _WIDEBAND | {"augmentation": "emd"},
    ),
    "fb-sinc-wideband": _method("That reading, without augmentation", _WIDEBAND, variant=True),
    "fb-sinc-slicing-wideband": _method(
        "That reading, with window slicing",
        _WIDEBAND | {"augmentation": "slicing", "slicing_tmax": 4.0},
        variant=True,
    ),
    "fb-sinc-noise-wideband": _method(
        "That reading, with white noise", _WIDEBAND | {"augmentation": "noise"}, variant=True
    ),
    "sinc-ea": _method("Ours: Sinc-ShallowNet with alignment", {"network": "sinc", "align": True}),
    "fb-sinc-emd-printed": _method(
        "Ours: the proposed method with its constants as printed",
        _PROPOSED | {"augmentation": "emd", "rho": 0.201, "segment_energy": "extremum"},
    ),
    "tangent": _method(
        "Ours: tangent space and logistic regression, with alignment", {"network": "tangent", "align": True}
    ),
}
