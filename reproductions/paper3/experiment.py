"""Paper 3, step by step."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from ...data.dataset import Dataset
from ...data.errors import InputError
from ...data.official.eegmmidb import missing_runs
from ...data.preprocessing.alignment import ChannelMap, fit_alignment, per_session
from ...data.preprocessing.cutting import cut_trials
from ...data.preprocessing.filters import band_pass
from ...data.recording import Recording
from ...data.text import listing
from ...data.trials import Trials
from ...harness.experiment import Case, Context, Experiment, Fitted, Result, Selection, Shape
from ...harness.figures import Figure
from ...harness.run import Run
from ...harness.splits import Split, with_validation
from ...harness.tables import Table
from ...harness.verdicts import Claim, filters
from . import exhibits, published
from .rows import as_rows, folds
from .settings import CHANNELS, CLASSES, GROUPS, METHODS, PROTOCOLS, TASKS, RowData, RowSettings

if TYPE_CHECKING:
    import keras

_QUICK_SUBJECTS = 3


class Paper3(Experiment[RowData, RowSettings]):
    name = "paper3"
    title = "A CNN with the local reparameterization trick (LRT-CNN)"
    citation = (
        "W. Huang, W. Chang, G. Yan, Z. Yang, H. Luo and H. Pei, EEG-based motor imagery classification "
        "using convolutional neural networks with local reparameterization trick"
    )
    data_settings = RowData
    settings = RowSettings
    methods = METHODS
    main_method = "lrt-cnn"
    protocols = PROTOCOLS
    tasks = TASKS
    official = "eegmmidb"
    channels = tuple(CHANNELS.split())
    quick = {"width": 0.125, "epochs": 3, "max_folds": 1, "batch_size": 64, "learning_rate": 0.003}
    deployed = {"adapt": False, "mc_samples": 0}
    caveats = (
        "As we read it, the paper's protocol deals out single-channel rows at random, so the rows of one "
        "trial, which are much alike, fall on both sides of the split. A model can then score well by "
        "recognising the trial. The protocols by-trial and by-subject keep a trial's rows together, and "
        "`eegrepro audit paper3` measures the difference.",
    )

    def selection(self, dataset: Dataset, budget: str) -> Selection:
        """As in the paper, methods are compared on one group, and only the main one has every task."""
        quick = budget == "quick"
        subjects = dataset.subjects[: _QUICK_SUBJECTS if quick else None]
        groups = [task for task, members in GROUPS.items() if set(members) <= set(subjects)]
        if dataset.official != self.official or "group-20" not in groups:
            groups = ["group"]
        methods = [name for name in METHODS if not (quick and name.startswith("cnn-"))]
        tasks = [*groups, "subject"]

        def wanted(protocol: str, task: str, method: str) -> bool:
            if method == "nearest" or (method == self.main_method and not quick):
                return True
            if protocol == "paper":
                return task == groups[0] or method == self.main_method
            return task == groups[0] and (not quick or method in (self.main_method, "tangent", "eegnet"))

        omitted = tuple(kind for kind in product(PROTOCOLS, tasks, methods) if not wanted(*kind))
        return Selection(tuple(methods), tuple(PROTOCOLS), tuple(tasks), subjects, (0,), omitted)

    def simulate(self, budget: str, *, null: bool, **options: Any) -> Dataset:
        from ...data.simulators.imagery import simulate_imagery

        design: dict[str, Any] = {"channels": self.channels, "classes": CLASSES, "sfreq": 160.0}
        design |= {"n_sessions": 1, "n_subjects": 20, "n_trials": 84}
        if budget == "quick":
            design |= {"n_subjects": _QUICK_SUBJECTS, "n_trials": 40}
        return simulate_imagery(null=null, **design | options)

    def cut(self, recordings: Sequence[Recording], classes: tuple[str, ...], settings: RowData) -> Trials:
        trials = cut_trials(
            recordings,
            classes,
            tmin=settings.tmin,
            tmax=settings.tmax,
            transform=None if settings.rows else partial(band_pass, low=settings.low, high=settings.high),
            sfreq=settings.resample or None,
        )
        return per_session(trials, fit_alignment) if settings.adapt and not settings.rows else trials

    def cases(
        self, subjects: Sequence[str], trials_of: Callable[[str], Trials], task: str, protocol: str
    ) -> Iterator[Case]:
        if protocol == "by-subject" and (task == "subject" or len(subjects) < 2):
            return iter(())
        if task == "subject":
            return super().cases(subjects, trials_of, task, protocol)
        members = GROUPS.get(task, subjects)
        if missing := [subject for subject in members if subject not in subjects]:
            raise InputError(
                f"Task {task} needs subjects {members[0]} to {members[-1]}, and lacks {listing(missing)}. "
                "Add them, or use --tasks group for the subjects at hand."
            )
        return iter([Case(Trials.concatenate([trials_of(subject) for subject in members]), "all")])

    def examples(self, trials: Trials, settings: RowData) -> Trials:
        return as_rows(trials) if settings.rows else trials

    def splits(self, examples: Trials, protocol: str, settings: RowSettings, seed: int) -> list[Split]:
        return folds(examples, protocol, settings, seed)

    def hold_out(self, examples: Trials, settings: RowSettings, seed: int) -> Split:
        whole = Split(np.arange(len(examples)))
        return with_validation(examples, whole, settings.validation_share, seed, by=examples.source)

    def calibrate(self, train: Trials, settings: RowSettings) -> ChannelMap | None:
        return None if settings.rows or settings.adapt else fit_alignment(train)

    def build(self, shape: Shape, settings: RowSettings) -> "keras.Model":
        from .training import build

        return build(shape, settings)

    def fit(self, train: Trials, validation: Trials, settings: RowSettings, context: Context) -> Fitted:
        if settings.network in ("nearest", "tangent"):
            from ..baselines.classical import nearest_neighbour, tangent_space

            both = Trials.concatenate([train, validation])
            model = nearest_neighbour() if settings.network == "nearest" else tangent_space()
            return Fitted(model.fit(both.x, both.y))
        from .training import fit

        return fit(train, validation, settings, context)

    def predict(self, fitted: Fitted, examples: Trials, settings: RowSettings) -> np.ndarray:
        if not settings.samples_predictions:
            return super().predict(fitted, examples, settings)
        from .training import monte_carlo

        return monte_carlo(fitted.model, examples.x, settings.mc_samples)[0]

    def evaluate(self, fitted: Fitted, train: Trials, test: Trials, settings: RowSettings) -> Result:
        result = super().evaluate(fitted, train, test, settings)
        for label, counts in enumerate(result.arrays["confusion"]):
            if counts.any():
                result.metrics[f"accuracy:{test.classes[label]}"] = float(counts[label] / counts.sum())
        if settings.network == "cnn":
            from .models import layer_sizes

            result.arrays.update(layer_sizes(fitted.model))
        if settings.samples_predictions:
            from .training import monte_carlo

            uncertainty = monte_carlo(fitted.model, test.x, settings.mc_samples)[1]
            result.metrics["uncertainty"] = float(uncertainty.mean())
        return result

    def derived_scores(self, run: Run) -> Iterator[dict[str, Any]]:
        """Fig. 7's accuracy of one class against the rest (equation 32). `accuracy:CLASS` is its recall."""
        for job, result in run.results():
            counts = result.arrays["confusion"]
            errors = counts.sum(axis=0) + counts.sum(axis=1) - 2 * np.diag(counts)
            for name, wrong in zip(result.arrays["classes"], errors, strict=True):
                yield asdict(job) | {"metric": f"one_vs_rest:{name}", "value": 1 - wrong / counts.sum()}

    def lacking_data(self, run: Run, claim: Claim) -> str:
        """A subject that lacks runs has fewer than the paper's 84 trials."""
        ran = run.planned("subject", **filters(run, claim))
        for subject in GROUPS.get(claim.task, ran):
            if missing := missing_runs(run.manifest.checksums, subject):
                return f"subject {subject} lacks run{'s' * (len(missing) > 1)} {listing(missing)}"
        return ""

    def claims(self) -> Iterator[Claim]:
        return published.claims()

    def exhibits(self, run: Run) -> Iterator[Table | Figure]:
        return exhibits.exhibits(run)


EXPERIMENT = Paper3()
