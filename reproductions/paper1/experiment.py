"""Paper 1, step by step."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...data.dataset import Dataset
from ...data.preprocessing.alignment import ChannelMap, fit_alignment, fit_scaling, per_session
from ...data.preprocessing.cutting import cut_trials
from ...data.preprocessing.filters import band_pass, exponential_standardize
from ...data.recording import Recording
from ...data.trials import Trials
from ...harness.experiment import Case, Context, Experiment, Fitted, Result, Shape
from ...harness.figures import Figure
from ...harness.run import Run
from ...harness.splits import Split, by_session, leave_one_subject_out, with_validation
from ...harness.tables import Table
from ...harness.verdicts import Claim
from . import exhibits, published
from .settings import METHODS, PROTOCOLS, ImageryData, ImagerySettings

if TYPE_CHECKING:
    import keras

CHANNELS = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"


class Paper1(Experiment[ImageryData, ImagerySettings]):
    name = "paper1"
    title = "FB-Sinc-ShallowNet with EMD-based augmentation"
    citation = (
        "J. Chen, W. Yi and D. Wang, Filter Bank Sinc-ShallowNet with EMD-based Mixed Noise Adding Data "
        "Augmentation for Motor Imagery Classification"
    )
    data_settings = ImageryData
    settings = ImagerySettings
    methods = METHODS
    main_method = "fb-sinc-emd"
    protocols = PROTOCOLS
    official = "bci2a"
    channels = tuple(CHANNELS.split())
    quick = {"epochs": 12, "batch_size": 16, "learning_rate": 0.003}
    deployed = {"adapt": False}
    caveats = (
        "Under the paper's protocol, scaling and alignment use the test session's unlabelled trials, which a "
        "live system would not have. The strict protocol fits them on training data alone.",
        "The paper's own networks get Euclidean alignment and its baselines do not, so its gain over them "
        "mixes alignment in. The method sinc-ea separates the two.",
    )

    def simulate(self, budget: str, *, null: bool, **options: Any) -> Dataset:
        from ...data.simulators.imagery import simulate_imagery

        size: dict[str, Any] = {"n_subjects": 9, "n_trials": 288}
        if budget == "quick":
            size = {"n_subjects": 3, "n_trials": 96}
        return simulate_imagery(null=null, **size | options)

    def cut(self, recordings: Sequence[Recording], classes: tuple[str, ...], settings: ImageryData) -> Trials:
        # A running standardisation needs a continuous signal, and adapts to the test session.
        running = settings.adapt and not recordings[0].precut

        def transform(signal: np.ndarray, sfreq: float) -> np.ndarray:
            signal = band_pass(signal, sfreq, settings.low, settings.high)
            return exponential_standardize(signal, settings.decay ** (250 / sfreq)) if running else signal

        # Trials that come already cut may end before the span that the paper slices.
        tmax = max(settings.tmax, min(settings.slicing_tmax, *map(_trial_end, recordings)))
        trials = cut_trials(
            recordings,
            classes,
            tmin=settings.tmin,
            tmax=tmax,
            transform=transform,
            sfreq=settings.resample or None,
        )
        if tmax < settings.slicing_tmax:
            note = f"Trials end at {tmax:g} s, not {settings.slicing_tmax:g}, so slicing gives fewer slices."
            trials = replace(trials, notes=(*trials.notes, note))
        if settings.adapt and not running:
            trials = per_session(trials, fit_scaling)
        return per_session(trials, fit_alignment) if settings.adapt and settings.align else trials

    def window(self, start: float, stop: float, settings: ImagerySettings) -> dict[str, float]:
        if not settings.slicing_tmax:
            return super().window(start, stop, settings)
        # In a span shorter than the paper's, the slices shrink in proportion.
        share = min(1.0, (stop - start) / (settings.slicing_tmax - settings.tmin))
        return {
            "tmin": start,
            "tmax": start + share * (settings.tmax - settings.tmin),
            "slicing_tmax": stop,
            "slice_overlap": share * settings.slice_overlap,
        }

    def cases(
        self, subjects: Sequence[str], trials_of: Callable[[str], Trials], task: str, protocol: str
    ) -> Iterator[Case]:
        if protocol == "cross-subject":
            return iter([Case(Trials.concatenate([trials_of(subject) for subject in subjects]), "all")])
        return super().cases(subjects, trials_of, task, protocol)

    def splits(self, examples: Trials, protocol: str, settings: ImagerySettings, seed: int) -> list[Split]:
        splits = leave_one_subject_out(examples) if protocol == "cross-subject" else [by_session(examples)]
        return [with_validation(examples, split, settings.validation_share, seed) for split in splits]

    def calibrate(self, train: Trials, settings: ImagerySettings) -> ChannelMap | None:
        if settings.adapt:
            return None
        scaling = fit_scaling(train)
        return scaling.then(fit_alignment(scaling(train))) if settings.align else scaling

    def build(self, shape: Shape, settings: ImagerySettings) -> "keras.Model":
        from .training import build

        return build(shape, settings)

    def fit(self, train: Trials, validation: Trials, settings: ImagerySettings, context: Context) -> Fitted:
        if settings.network == "tangent":
            from ..baselines.classical import tangent_space

            both = Trials.concatenate([train, validation])
            return Fitted(tangent_space().fit(both.x, both.y))
        from .training import fit_two_phases

        return fit_two_phases(train, validation, settings, context)

    def predict(self, fitted: Fitted, examples: Trials, settings: ImagerySettings) -> np.ndarray:
        # With slicing, the first slice is the window on which every other method is tested.
        window = round((settings.tmax - settings.tmin) * examples.sfreq)
        return super().predict(fitted, examples.with_signal(examples.x[..., :window]), settings)

    def evaluate(self, fitted: Fitted, train: Trials, test: Trials, settings: ImagerySettings) -> Result:
        result = super().evaluate(fitted, train, test, settings)
        if settings.network in ("sinc", "fb-sinc"):
            from .models import learned_filters

            result.arrays.update(learned_filters(fitted.model), channels=np.array(test.channels))
        return result

    def expected_epochs(self, settings: ImagerySettings) -> float:
        # Phase 1 seldom runs to 800, and phase 2 is about half as long, on a quarter more data.
        return min(2.5 * settings.epochs, 4.5 * settings.patience)

    def claims(self) -> Iterator[Claim]:
        return published.claims()

    def exhibits(self, run: Run) -> Iterator[Table | Figure]:
        return exhibits.exhibits(run)


def _trial_end(recording: Recording) -> float:
    """Seconds from the cue to the end of a trial that came cut."""
    if not recording.precut:
        return np.inf
    return (recording.segments[0][1] - recording.events[0].sample) / recording.sfreq


EXPERIMENT = Paper1()
