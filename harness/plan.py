"""A request becomes jobs. Every file is read and every split is checked before any training starts."""

import ast
import hashlib
import inspect
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path

import numpy as np

from ..data.errors import InputError
from ..data.trials import Trials
from .experiment import Case, Experiment
from .jobs import Job, Work
from .leaks import Kinship
from .request import Request
from .settings import DataSettings
from .shelf import Shelf
from .splits import Split, label_donors, require


@dataclass
class Plan:
    works: list[Work] = field(default_factory=list)
    shares: dict[Job, dict[str, float]] = field(default_factory=dict)  # see `Entry.shares`
    notes: dict[str, None] = field(default_factory=dict)  # an ordered set
    surveys: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)


def make_plan(request: Request, shelf: Shelf) -> Plan:
    """The examples of each job are left on `shelf`."""
    experiment, selection = request.experiment, request.selection
    sharing: dict[DataSettings, dict[str, list[str]]] = {}  # -> protocol -> methods
    for protocol, method in product(selection.protocols, selection.methods):
        variant = experiment.data_settings.within(request.settings(protocol, method))
        sharing.setdefault(variant, {}).setdefault(protocol, []).append(method)

    plan = Plan(notes=dict.fromkeys(request.dataset.notes))
    shelved = _cut_all(request, list(sharing), shelf, plan)
    code = code_digest(experiment)
    order = {}
    for variant, protocols in sharing.items():

        def trials_of(subject: str, digests: dict[str, str] = shelved[variant]) -> Trials:
            return shelf.get(digests[subject])

        for (protocol, methods), task in product(protocols.items(), selection.tasks):
            if not (methods := [one for one in methods if (protocol, task, one) not in selection.omitted]):
                continue
            for place, case in enumerate(experiment.cases(selection.subjects, trials_of, task, protocol)):
                plan.notes |= dict.fromkeys(case.trials.notes)
                for seeds, trials in _labellings(request, case.trials):
                    case = case._replace(trials=experiment.examples(trials, variant))
                    data = shelf.put(case.trials)
                    for job, fold, split, shares in _jobs(request, case, protocol, task, methods, seeds):
                        plan.works.append(
                            Work(experiment, job, request.settings(protocol, job.method), data, split, code)
                        )
                        plan.shares[job] = shares
                        position = selection.protocols.index(protocol), selection.tasks.index(task), job.seed
                        order[job] = (*position, place, fold, selection.methods.index(job.method))
    if not plan.works:
        raise InputError(
            f"The protocol {', '.join(selection.protocols)} does not apply to these tasks and subjects. "
            f"`eegrepro describe {experiment.name}` says what each protocol needs."
        )
    # Methods take turns, so that a stopped run compares them on the same subjects.
    plan.works.sort(key=lambda work: order[work.job])
    return plan


def _cut_all(
    request: Request, variants: list[DataSettings], shelf: Shelf, plan: Plan
) -> dict[DataSettings, dict[str, str]]:
    """Read each subject once, and shelve its trials under each variant of the data settings."""
    experiment, dataset = request.experiment, request.dataset
    shelved: dict[DataSettings, dict[str, str]] = {variant: {} for variant in variants}
    for subject in request.selection.subjects:
        recordings = dataset.load(subject)
        if survey := experiment.survey(recordings, variants[0]):
            plan.surveys[subject] = survey
        for variant in variants:
            trials = experiment.cut(recordings, dataset.classes, variant)
            plan.notes |= dict.fromkeys(trials.notes)
            shelved[variant][subject] = shelf.put(replace(trials, test_sessions=dataset.test_sessions))
    return shelved


def _labellings(request: Request, trials: Trials) -> Iterator[tuple[tuple[int, ...], Trials]]:
    """The trials, and the seeds that share them. In a control, each seed has a shuffle of its own."""
    if not request.shuffle_labels:
        yield request.selection.seeds, trials
        return
    for seed in request.selection.seeds:
        yield (seed,), request.experiment.relabelled(trials, label_donors(trials, seed))


def _jobs(
    request: Request, case: Case, protocol: str, task: str, methods: list[str], seeds: tuple[int, ...]
) -> Iterator[tuple[Job, int, Split, dict[str, float]]]:
    experiment, examples, search = request.experiment, case.trials, request.file.search
    kinship = Kinship(examples)
    searched = search.seen(examples, request.dataset.name, request.checksums) if search else None
    for method, seed in product(methods, seeds):
        settings = request.settings(protocol, method)
        splits = experiment.splits(examples, protocol, settings, seed)
        for fold, split in enumerate(splits[: settings.max_folds or None]):
            subject = split.subject or case.subject
            job = Job(experiment.name, protocol, task, method, subject, case.condition, split.fold, seed)
            require(examples, examples.y[split.train], 1, "training")
            if not len(split.test):
                raise InputError(f"{job} has no test trials. Add data, or leave the subject out.")
            shares = kinship.shares(split)
            if searched is not None and request.file.settings_for(method):
                shares["searched_share"] = float(searched[split.test].mean())
            yield job, fold, split, shares


def code_digest(experiment: Experiment) -> str:
    """Of the source that shapes a result, so that an edited method is run again. Comments do not count."""
    root, folder = Path(__file__).parents[1], Path(inspect.getfile(type(experiment))).parent
    shared = ["layers/*.py", "data/preprocessing/alignment.py", "reproductions/baselines/*.py"]
    shared += [f"harness/{name}.py" for name in ("experiment", "jobs", "metrics", "schedule", "training")]
    paths = [path for pattern in shared for path in sorted(root.glob(pattern))]
    paths += [path for path in sorted(folder.glob("*.py")) if path.stem not in ("exhibits", "published")]
    source = "".join(ast.unparse(ast.parse(path.read_bytes())) for path in paths)
    return hashlib.sha256(source.encode()).hexdigest()
