"""Paper 5, step by step."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...data.dataset import Dataset
from ...data.errors import InputError
from ...data.markers.folder import open_marked
from ...data.markers.marker import CLASSES
from ...data.recording import Recording
from ...data.trials import Trials
from ...harness.experiment import Case, Context, Experiment, Fitted, Result, Selection, Shape
from ...harness.figures import Figure
from ...harness.metrics import confusion
from ...harness.run import Run
from ...harness.splits import Split, leave_one_subject_out, with_validation
from ...harness.tables import Table
from ...harness.verdicts import Claim
from . import exhibits, published
from .analysis import analyse
from .cutting import augmented, cut_tiles, cut_windows, join_tiles, prepare, relabelled
from .eog import mark_peaks
from .marker_file import read_marker
from .marking import as_rows, mark_recording
from .scoring import count_hits, event_scores, window_scores
from .settings import METHODS, PROTOCOLS, ArtifactData, ArtifactSettings
from .windows import window_labels

if TYPE_CHECKING:
    import keras


class Paper5(Experiment[ArtifactData, ArtifactSettings]):
    name = "paper5"
    title = "Marking artifacts with an LSTM and a U-Net"
    citation = "O. Komisaruk and E. Nikulchev, Neural Network Model for Artifacts Marking in EEG Signals"
    data_settings = ArtifactData
    settings = ArtifactSettings
    methods = METHODS
    main_method = "lstm-unet"
    protocols = PROTOCOLS
    classifies_trials = False
    # The filtered signal has nothing above 30 Hz, and an LSTM's time grows with the rate.
    quick = {"epochs": 6, "batch_size": 32, "least_steps": 0, "learning_rate": 0.003, "resample": 64.0}
    caveats = (
        "The paper gives no split. The protocol named paper is our guess at it: windows at random.",
        "Windows are placed by the labels, so their accuracy says little about marking a whole recording. "
        "The blink F1 does.",
        "The shipped model, from which marker starts too, was trained on our simulator. On simulated data "
        "it meets new people, but nothing of a new kind.",
    )

    def selection(self, dataset: Dataset, budget: str) -> Selection:
        methods = tuple(one for one in METHODS if budget == "full" or one != "marker-scratch")
        return Selection(methods, tuple(PROTOCOLS), ("",), dataset.subjects, (0,))

    def open(self, path: Path) -> Dataset:
        return open_marked(path)

    def simulate(self, budget: str, *, null: bool, **options: Any) -> Dataset:
        from ...data.simulators.frontal import simulate_frontal

        size: dict[str, Any] = (
            {"n_recordings": 3, "seconds": 300} if budget == "quick" else {"n_recordings": 10, "seconds": 600}
        )
        return simulate_frontal(null=null, **size | options)

    def survey(self, recordings: Sequence[Recording], settings: ArtifactData) -> dict[str, np.ndarray]:
        return analyse(recordings[0], settings)

    def cut(
        self, recordings: Sequence[Recording], classes: tuple[str, ...], settings: ArtifactData
    ) -> Trials:
        cut = cut_tiles if settings.continuous else cut_windows
        return Trials.concatenate([cut(prepare(one, settings), settings) for one in recordings])

    def relabelled(self, trials: Trials, donors: np.ndarray) -> Trials:
        return relabelled(trials, donors)

    def cases(
        self, subjects: Sequence[str], trials_of: Callable[[str], Trials], task: str, protocol: str
    ) -> Iterator[Case]:
        yield Case(Trials.concatenate([trials_of(subject) for subject in subjects]), "all")

    def splits(self, examples: Trials, protocol: str, settings: ArtifactSettings, seed: int) -> list[Split]:
        if protocol == "by-recording":
            if len(set(examples.subject)) < 2:
                raise InputError(
                    "The protocol by-recording needs two or more recordings with artifacts. Add some, widen "
                    "--subjects, or choose --protocols paper."
                )
            return leave_one_subject_out(examples)
        if settings.continuous:
            return []
        drawn = with_validation(examples, Split(np.arange(len(examples))), settings.test_share, seed)
        return [Split(drawn.train, drawn.validation)]

    def build(self, shape: Shape, settings: ArtifactSettings) -> "keras.Model":
        from .training import build

        return build(shape, settings)

    def fit(self, train: Trials, validation: Trials, settings: ArtifactSettings, context: Context) -> Fitted:
        """A continuous method's model is a function from a recording to its marks."""
        if settings.network == "mne-eog":
            return Fitted(mark_peaks)
        if settings.network == "marker" and settings.frozen:
            return Fitted(partial(mark_recording, read_marker()))
        from .training import fit_marker, fit_windows

        if not settings.continuous:
            return fit_windows(*augmented(train), Shape.of(train), settings, context)
        fitted = fit_marker(join_tiles(train), settings, context)
        return Fitted(partial(mark_recording, fitted.model.get_weights()), fitted.curves, fitted.metrics)

    def evaluate(self, fitted: Fitted, train: Trials, test: Trials, settings: ArtifactSettings) -> Result:
        if settings.continuous:
            return _evaluate_marks(fitted.model, test, settings)
        result = super().evaluate(fitted, train, test, settings)
        predicted = result.arrays["probabilities"].argmax(axis=1)
        result.metrics.update(
            window_scores(test.y, predicted),
            train_accuracy=float(np.mean(self.predict(fitted, train, settings).argmax(axis=1) == train.y)),
        )
        result.arrays.update(predicted=predicted, marks=np.stack([test.start, test.stop, predicted], axis=1))
        return result

    def derived_scores(self, run: Run) -> Iterator[dict[str, Any]]:
        """Recordings differ a hundredfold in their blinks and many lack a class, so counts are pooled."""
        for method, seed in product(run.planned("method"), run.planned("seed")):
            where = {"protocol": "by-recording", "method": method, "seed": seed}
            if not (found := [result.arrays for _, result in run.results(**where)]):
                continue
            scores = window_scores(
                *(np.concatenate([one[key] for one in found]) for key in ("labels", "predicted"))
            )
            if "hits" in found[0]:
                scores |= event_scores(np.sum([one["hits"] for one in found], axis=0))
            for metric, value in scores.items():
                yield where | {"subject": "all", "metric": metric, "value": value}

    def claims(self) -> Iterator[Claim]:
        return published.claims()

    def exhibits(self, run: Run) -> Iterator[Table | Figure]:
        return exhibits.exhibits(run)


def _evaluate_marks(mark: Callable, test: Trials, settings: ArtifactSettings) -> Result:
    """Marks are scored as events, and on the very windows that the paper's networks are tested on."""
    hits, labels, predicted, rows = [], [], [], []
    for recording in join_tiles(test):
        marks, windows = mark(recording), cut_windows(recording, settings)
        hits.append(count_hits(marks, recording.events))
        labels.append(windows.y)
        predicted.append(window_labels(marks, np.round(windows.start * windows.sfreq), windows.x.shape[2]))
        rows.append(as_rows(marks, recording.sfreq))
    actual, claimed, counts = np.concatenate(labels), np.concatenate(predicted), np.sum(hits, axis=0)
    arrays = {
        "classes": np.array(CLASSES),
        "labels": actual,
        "predicted": claimed,
        "confusion": confusion(actual, claimed, len(CLASSES)),
        "hits": counts,
        "marks": np.concatenate(rows),
    }
    return Result(window_scores(actual, claimed) | event_scores(counts), arrays)


EXPERIMENT = Paper5()
