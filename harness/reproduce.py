"""A plan is carried out: run what the store lacks, and record the run."""

import time
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import as_completed
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..data.errors import InputError
from ..decoders.fitting import Result, first_line
from ..decoders.own import OwnModel
from ..decoders.own_code.files import FileCode
from .planning.jobs import Job
from .planning.plan import Plan, with_shared_seed
from .planning.protocols import Borrowing
from .planning.request import Request
from .results.manifest import Entry, Manifest, hardware, package_versions
from .results.outputs import Outputs, ours
from .results.store import Store
from .running.execution import JobFailed
from .running.runner import Runner

REPORT_SECONDS = 120.0
Listener = Callable[[Job, Result | JobFailed], None]


def earlier_run(request: Request, out: Path) -> Manifest | None:
    """What `out` holds. A control must not take the place of a true run, nor a true run that of a control."""
    try:
        earlier = Manifest.read(ours(out / "run.json"))
    except InputError:
        return None
    if earlier.shuffled_labels != request.shuffle_labels:
        raise InputError(
            f"{out}: holds a run with {'shuffled' if earlier.shuffled_labels else 'true'} labels. A run with "
            "--shuffle-labels has a folder of its own: choose another --out."
        )
    return earlier


def seeded_as_begun(plan: Plan, earlier: Manifest | None, store: Store) -> Plan:
    """A folder that an earlier release began keeps its seeding, so that nothing trains again."""
    shared = with_shared_seed(plan.jobs)
    if earlier:
        was_shared = earlier.shared_seed
    else:
        was_shared = any(store.has_begun(key) for job in shared for key in job.keys)
    return replace(plan, jobs=shared) if was_shared else plan


def pending(plan: Plan, store: Store) -> list[Job]:
    return [job for job in plan.jobs if not store.has(store.key_among(job.keys))]


def repeats(jobs: list[Job], earlier: Manifest, store: Store) -> Counter[str]:
    """Why those of `jobs` that the earlier run had finished must run again, and how many for each reason."""
    finished = {entry.job: entry for entry in earlier.jobs if store.has(entry.key)}
    reasons: Counter[str] = Counter()
    for job in jobs:
        if entry := finished.get(job.id):
            reasons[_why_again(job, entry, earlier.settings[f"{job.id.protocol}/{job.id.method}"])] += 1
    return reasons


def _why_again(job: Job, entry: Entry, before: dict[str, Any]) -> str:
    now = job.decoder.settings.keyed()
    fields = type(job.decoder.settings).model_fields
    corrections = [*job.decoder.revisions[entry.revision :]]
    corrections += [
        f"The setting {name} is new. {fields[name].description}" for name in now if name not in before
    ]
    if not isinstance(job.protocol, Borrowing):  # run.json then says False, whatever the setting
        now.pop("borrow", None)
    if changed := [name for name, value in now.items() if before.get(name, value) != value]:
        return f"Settings differ: {', '.join(changed)}."
    return " ".join(corrections) or "Their trials or their split differ; the notes on the data may say why."


def reproduce(
    request: Request,
    plan: Plan,
    outputs: Outputs,
    runner: Runner,
    *,
    command: str,
    listener: Listener,
    report_so_far: Callable[[Manifest], object] | None = None,
) -> Manifest:
    """A job that fails is recorded in the manifest, and the others go on."""
    began = time.monotonic()
    store = Store(outputs.folder)
    manifest = _manifest(request, plan, store, command)
    manifest.hardware["device"] = runner.device.partition(".")[0]
    for subject, arrays in plan.surveys.items():
        manifest.surveys[subject] = store.keep(arrays)
    # Written first too, so that `report` can draw a run that was stopped.
    outputs.write("run.json", manifest.model_dump_json(indent=1))
    jobs = pending(plan, store)
    if report_so_far:
        listener = _Reporting(listener, partial(report_so_far, manifest), jobs, request.design.first_methods)
    manifest.failures = _carry_out(jobs, store, runner, listener)
    manifest.seconds = round(time.monotonic() - began, 1)
    outputs.write("run.json", manifest.model_dump_json(indent=1))
    return manifest


class _Reporting:
    """Draws the report again when the first methods are done, and now and then while a run is long."""

    def __init__(
        self, listener: Listener, draw: Callable[[], object], jobs: list[Job], first: set[str]
    ) -> None:
        self._listener = listener
        self._draw = draw
        self._left = {job.id for job in jobs}
        self._first = {job.id for job in jobs if job.id.method in first}
        self._began = time.monotonic()
        self._due = self._began + REPORT_SECONDS

    def __call__(self, job: Job, outcome: Result | JobFailed) -> None:
        self._listener(job, outcome)
        self._left.remove(job.id)
        now = time.monotonic()
        has_headline = job.id in self._first and not self._first & self._left
        if self._left and (now >= self._due or has_headline and now - self._began >= REPORT_SECONDS / 4):
            try:
                self._draw()
            except Exception as error:  # hours of training must not end for a picture
                warnings.warn(f"The report so far could not be drawn ({first_line(error)}).", stacklevel=1)
            took = time.monotonic() - now
            self._due = time.monotonic() + max(
                REPORT_SECONDS, 20 * took
            )  # so drawing costs a twentieth at most


def _carry_out(jobs: list[Job], store: Store, runner: Runner, listener: Listener) -> dict[str, str]:
    futures = {}
    failures = {}
    for job in jobs:
        key = store.key_among(job.keys)
        futures[runner.submit(job, checkpoint=store.checkpoint(key))] = job, key
    for future in as_completed(futures):
        job, key = futures.pop(future)
        try:
            result = future.result()
        except JobFailed as failure:
            failures[str(job.id)] = failure.message
            listener(job, failure)
        else:
            store.write(key, result)
            listener(job, result)
    return failures


def _is_function(request: Request, method: str) -> bool:
    decoder = request.design.methods[method].decoder()
    return isinstance(decoder, OwnModel) and not isinstance(decoder.code, FileCode)


def _manifest(request: Request, plan: Plan, store: Store, command: str) -> Manifest:
    design = request.design
    dataset = request.dataset
    entries = [
        Entry(
            key=store.key_among(job.keys),
            job=job.id,
            revision=job.revision,
            shares=plan.shares[job.id],
            sessions=plan.sessions.get(job.id, []),
        )
        for job in plan.jobs
    ]
    described = {name: design.methods[name].description for name in request.selection.methods}
    described |= {name: design.protocols[name].description for name in request.selection.protocols}
    unsuited = {"/".join(pair): request.unsuited(*pair) for pair in request.pairs}
    changed = {"/".join(pair): request.changed(*pair) for pair in request.pairs}
    changed_names = {name for values in changed.values() for name in values}
    return Manifest(
        command=command,
        paper=design.name,
        dataset=dataset.name,
        official=bool(design.official) and dataset.official == design.official,
        simulated=dataset.simulated,
        shuffled_labels=request.shuffle_labels,
        budget=request.budget_label,
        seeds=list(request.selection.seeds),
        shared_seed=plan.jobs[0].shared_seed,
        settings={"/".join(pair): request.settings(*pair) for pair in request.pairs},
        changed=changed,
        unread={"/".join(pair): sorted(changed_names & {*request.unread(*pair)}) for pair in request.pairs},
        checksums=request.checksums,
        notes=list(plan.notes),
        versions=package_versions(),
        hardware=hardware(),
        source=request.source,
        descriptions={} if design.as_published else described,
        facts=plan.facts,
        layouts=plan.layouts,
        unsuited={pair: why for pair, why in unsuited.items() if why},
        tuned=dict(request.tuned),
        shown=dict(request.shown),
        functions=[name for name in request.selection.methods if _is_function(request, name)],
        jobs=entries,
    )
