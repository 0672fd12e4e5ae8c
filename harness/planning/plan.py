"""A request becomes jobs. Every file is read and every split is checked before any training starts."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby, product

import numpy as np

from ...data.design_faults import Fault, faults_of_design
from ...data.errors import InputError
from ...data.splits import label_donors, require
from ...data.trials import Trials
from ...decoders.decoder import Decoder
from .cache import TrialCache
from .jobs import Job, JobId
from .layout import DataFacts, Layout
from .leaks import LeakDetector
from .protocols import Case
from .request import Request

_Labelling = tuple[list[str], tuple[int, ...], Trials]  # the methods and seeds that share these labels


@dataclass
class Plan:
    jobs: list[Job] = field(default_factory=list)
    shares: dict[JobId, dict[str, float]] = field(default_factory=dict)  # see `Entry.shares`
    notes: dict[str, None] = field(default_factory=dict)  # an ordered set
    surveys: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    sessions: dict[JobId, list[tuple[str, int]]] = field(default_factory=dict)  # see `Entry.sessions`
    layouts: dict[str, Layout] = field(default_factory=dict)  # by protocol
    facts: DataFacts | None = None


def with_shared_seed(jobs: list[Job]) -> list[Job]:
    return [replace(job, shared_seed=True) for job in jobs]


def make_plan(request: Request, cache: TrialCache) -> Plan:
    """The examples of each job are left in `cache`."""
    return _Planner(request, cache).make()


class _Planner:
    def __init__(self, request: Request, cache: TrialCache) -> None:
        self._request = request
        self._cache = cache
        self._plan = Plan(notes=dict.fromkeys(request.dataset.notes))
        self._digests: dict[tuple[Hashable, str], str] = {}  # of trials, by preprocessing and subject
        self._ranks: dict[JobId, tuple[int, ...]] = {}
        self._facts: list[DataFacts] = []  # of each subject
        self._faults: list[Fault] = []

    def make(self) -> Plan:
        request = self._request
        selection = self._request.selection
        decoders: dict[Hashable, Decoder] = {}  # one for each preprocessing
        sharing: dict[tuple[Hashable, str, str], list[str]] = {}  # methods that share their examples
        for protocol, task, method in product(selection.protocols, selection.tasks, selection.methods):
            if (protocol, task, method) not in selection.omitted:
                decoder = request.decoder(protocol, method)
                decoders.setdefault(decoder.preprocessing, decoder)
                sharing.setdefault((decoder.preprocessing, protocol, task), []).append(method)
        for subject in selection.subjects:
            self._cut(subject, decoders)
        self._plan.facts = DataFacts.median(self._facts)
        self._plan.layouts = {name: Layout(faults=self._faults) for name in selection.protocols}
        for (preprocessing, protocol, task), methods in sharing.items():
            self._add_cases(decoders[preprocessing], protocol, task, methods)
        if not self._plan.jobs:
            raise InputError(
                f"The protocol {', '.join(selection.protocols)} does not apply to these tasks and subjects. "
                f"`eegrepro describe {request.design.name}` says what each protocol needs."
            )
        self._plan.jobs.sort(key=lambda job: self._ranks[job.id])
        return self._plan

    def _cut(self, subject: str, decoders: dict[Hashable, Decoder]) -> None:
        """Read the subject once, and cache its trials under each preprocessing."""
        dataset = self._request.dataset
        recordings = dataset.load(subject)
        if survey := self._request.survey(recordings):
            self._plan.surveys[subject] = survey
        self._facts.append(DataFacts.of(recordings, dataset.classes))
        if all(decoder.classifies_trials for decoder in decoders.values()):
            self._faults += faults_of_design(recordings, dataset.classes)
        for preprocessing, decoder in decoders.items():
            trials = replace(decoder.cut(recordings, dataset.classes), test_sessions=dataset.test_sessions)
            self._plan.notes |= dict.fromkeys(trials.notes)
            self._digests[preprocessing, subject] = self._cache.put(trials)

    def _add_cases(self, decoder: Decoder, protocol: str, task: str, methods: list[str]) -> None:
        design = self._request.design
        selection = self._request.selection

        def trials_of(subject: str) -> Trials:
            return self._cache.get(self._digests[decoder.preprocessing, subject])

        cases = self._request.protocol(protocol, methods[0]).cases(selection.subjects, trials_of, task)
        for number, case in enumerate(cases):
            self._plan.notes |= dict.fromkeys(case.trials.notes)
            for names, seeds, trials in self._labellings(decoder, case, methods):
                ids = [
                    JobId(design.name, protocol, task, method, case.subject, case.condition, "", seed)
                    for method, seed in product(names, seeds)
                ]
                self._add_folds(ids, decoder.examples(trials), number)

    def _labellings(self, decoder: Decoder, case: Case, methods: list[str]) -> Iterator[_Labelling]:
        """In a control, each seed has a shuffle of its own."""
        request = self._request
        seeds = self._request.selection.seeds
        controls = [one for one in methods if request.shuffle_labels or request.design.methods[one].control]
        if others := [one for one in methods if one not in controls]:
            yield others, seeds, case.trials
        for seed in seeds if controls else ():
            yield controls, (seed,), decoder.relabelled(case.trials, label_donors(case.trials, seed))

    def _add_folds(self, ids: list[JobId], examples: Trials, case_number: int) -> None:
        request = self._request
        data = self._cache.put(examples)
        detector = LeakDetector(examples)
        for case_id in ids:
            jobs = list(request.jobs(case_id, examples, data))
            searches = request.file.searches_for(case_id.method)
            searched = [one.seen(examples, request.dataset.name, request.checksums) for one in searches]
            for fold, job in enumerate(jobs):
                require(examples, examples.y[job.split.train], 1, "training")
                if not len(job.split.test):
                    raise InputError(f"{job.id} has no test trials. Add data, or leave the subject out.")
                shares = detector.shares(job.split)
                if searched:
                    shares["searched_share"] = float(np.any(searched, axis=0)[job.split.test].mean())
                self._plan.jobs.append(job)
                self._plan.shares[job.id] = shares
                self._ranks[job.id] = self._rank(job.id, case_number, fold)
            if jobs:
                self._note_layout(jobs, examples)

    def _note_layout(self, jobs: list[Job], examples: Trials) -> None:
        layout = self._plan.layouts[jobs[0].id.protocol]
        splits = [job.split for job in jobs]
        layout.add(examples, splits)
        if self._request.design.as_published:
            return
        layout.check_test_parts(examples, splits)
        for job in jobs:
            sessions = examples.session[job.split.test].tolist()
            if len(set(sessions)) > 1:
                self._plan.sessions[job.id] = [(name, len(list(run))) for name, run in groupby(sessions)]

    def _rank(self, job: JobId, case_number: int, fold: int) -> tuple[int, ...]:
        """Methods take turns, so that a stopped run compares them on the same subjects."""
        selection = self._request.selection
        protocol = selection.protocols.index(job.protocol)
        task = selection.tasks.index(job.task)
        can_wait = job.method not in self._request.design.first_methods
        return can_wait, protocol, task, job.seed, case_number, fold, selection.methods.index(job.method)
