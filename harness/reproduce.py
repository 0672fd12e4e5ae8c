"""A plan is carried out: run what the store lacks, and record the run."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import as_completed
from itertools import product
from pathlib import Path

from ..data.errors import InputError
from .experiment import Result
from .jobs import JobFailed, Work
from .manifest import Entry, Manifest, hardware, package_versions
from .outputs import Outputs, ours
from .plan import Plan
from .request import Request
from .run import Run
from .runner import Runner
from .store import Store

Listener = Callable[[Work, Result | JobFailed], None]


def require_own_folder(request: Request, out: Path) -> None:
    """A control must not take the place of a true run, nor a true run that of a control."""
    try:
        shuffled = Manifest.read(ours(out / "run.json")).shuffled_labels
    except InputError:
        return
    if shuffled != request.shuffle_labels:
        raise InputError(
            f"{out}: holds a run with {'shuffled' if shuffled else 'true'} labels. A run with "
            "--shuffle-labels has a folder of its own: choose another --out."
        )


def pending(plan: Plan, store: Store) -> list[Work]:
    return [work for work in plan.works if not store.has(work.key)]


def reproduce(
    request: Request, plan: Plan, outputs: Outputs, runner: Runner, *, command: str, listener: Listener
) -> Run:
    """A job that fails is recorded in the manifest, and the others go on."""
    began, store = time.monotonic(), Store(outputs.folder)
    manifest = _manifest(request, plan, command)
    for subject, arrays in plan.surveys.items():
        manifest.surveys[subject] = store.keep(arrays)
    # Written first too, so that `report` can draw a run that was stopped.
    outputs.write("run.json", manifest.model_dump_json(indent=1))
    manifest.failures = _carry_out(pending(plan, store), store, runner, listener)
    manifest.seconds = round(time.monotonic() - began, 1)
    outputs.write("run.json", manifest.model_dump_json(indent=1))
    return Run(request.experiment, manifest, store)


def _carry_out(works: Sequence[Work], store: Store, runner: Runner, listener: Listener) -> dict[str, str]:
    futures = {runner.submit(work, checkpoint=store.checkpoint(work.key)): work for work in works}
    failures = {}
    for future in as_completed(futures):
        work = futures.pop(future)
        try:
            result = future.result()
        except JobFailed as failure:
            failures[str(work.job)] = failure.message
            listener(work, failure)
        else:
            store.write(work.key, result)
            listener(work, result)
    return failures


def _manifest(request: Request, plan: Plan, command: str) -> Manifest:
    experiment, dataset, selection = request.experiment, request.dataset, request.selection
    pairs = {"/".join(pair): pair for pair in product(selection.protocols, selection.methods)}
    return Manifest(
        command=command,
        paper=experiment.name,
        dataset=dataset.name,
        official=bool(experiment.official) and dataset.official == experiment.official,
        simulated=dataset.simulated,
        shuffled_labels=request.shuffle_labels,
        budget=request.budget_label,
        seeds=list(selection.seeds),
        settings={name: request.settings(*pair).model_dump(mode="json") for name, pair in pairs.items()},
        changed={name: request.changed(*pair) for name, pair in pairs.items()},
        checksums=request.checksums,
        notes=list(plan.notes),
        versions=package_versions(),
        hardware=hardware(),
        jobs=[Entry(key=work.key, job=work.job, shares=plan.shares[work.job]) for work in plan.works],
    )
