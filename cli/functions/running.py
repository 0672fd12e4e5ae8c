"""A request's jobs are run, with their progress on the screen; or only timed."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ...data.errors import InputError
from ...decoders.network import Network
from ...harness import reproduce as harness
from ...harness.planning.cache import TrialCache
from ...harness.planning.jobs import Job
from ...harness.planning.plan import make_plan
from ...harness.planning.request import Request
from ...harness.reporting.tables import Table
from ...harness.results.manifest import Manifest
from ...harness.results.outputs import Outputs, locked
from ...harness.results.store import Store
from ...harness.running.estimate import estimate, wall_seconds
from ...harness.running.execution import JobFailed
from ...harness.running.runner import Runner
from .. import options
from ..printing import duration, errors, print_notes, say, show
from ..progress import JobProgress

_MANY_JOBS = 50  # from which it pays to time the methods first
_LONG = 2 * 86400  # seconds past which a run is better done elsewhere


class Workers(NamedTuple):
    """Where jobs are to run."""

    jobs: int | None
    scheduler: str | None

    def started(self, request: Request, cache: TrialCache) -> "closing[Runner]":
        return closing(options.runner(request, cache, self.jobs, self.scheduler))


@contextmanager
def held_folder(request: Request, out: Path) -> Iterator[Outputs]:
    """No other command writes there until the report is done."""
    _introduce(request)
    with locked(out) as outputs:
        harness.earlier_run(request, out)  # refuses a folder of another kind before any work
        yield outputs


def run_jobs(
    request: Request, outputs: Outputs, runner: Runner, report_so_far: Callable[[Manifest], object]
) -> tuple[Manifest, list[JobFailed]]:
    """Those that the folder lacks."""
    earlier = harness.earlier_run(request, outputs.folder)
    store = Store(outputs.folder)
    plan = harness.seeded_as_begun(make_plan(request, outputs.cache), earlier, store)
    to_run = harness.pending(plan, store)
    print_notes(list(plan.notes), most=1)
    for reason, count in harness.repeats(to_run, earlier, store).items() if earlier else ():
        errors.print(f"Note: {count} of the finished jobs must run again. {reason}")
    errors.print(f"Jobs: {len(to_run)} to run, {len(plan.jobs) - len(to_run)} already done.")
    if request.design.as_published and request.budget == "full" and len(to_run) >= _MANY_JOBS:
        _foretell(to_run, runner, outputs.folder)
    progress = JobProgress(to_run, runner.capacity)
    with progress.bar:
        command = options.invocation.get()
        manifest = harness.reproduce(
            request, plan, outputs, runner, command=command, listener=progress, report_so_far=report_so_far
        )
    return manifest, progress.failures


def raise_for(failures: Sequence[JobFailed]) -> None:
    """Once the others' results are reported."""
    if not failures:
        return
    message = f"{len(failures)} jobs failed; the others' results are kept. The first: {failures[0]}"
    if all(failure.bad_input for failure in failures):
        raise InputError(message)
    raise JobFailed(message, failures[0].details)


def estimate_only(request: Request, out: Path, workers: Workers, tries: int = 0) -> None:
    _introduce(request)
    with tempfile.TemporaryDirectory() as scratch:
        cache = TrialCache(Path(scratch))
        with workers.started(request, cache) as runner:
            store = Store(out)
            plan = harness.seeded_as_begun(
                make_plan(request, cache), harness.earlier_run(request, out), store
            )
            to_run = harness.pending(plan, store)
            estimates = estimate(to_run, runner)
    rows = []
    for protocol, task, method, count, seconds in estimates:
        rows.append([method, protocol, task, str(count), duration(seconds / count), duration(seconds)])
    title = f"Jobs: {len(to_run)} to run, {len(plan.jobs) - len(to_run)} already done"
    show(Table("plan", title, ["Method", "Protocol", "Task", "Jobs", "Each", "All, on one core"], rows))
    here = wall_seconds(estimates, runner.capacity)
    elsewhere = wall_seconds(estimates, 64)
    say(f"Expected time: {duration(here)} with --jobs {runner.capacity}; {duration(elsewhere)} on 64 cores.")
    say("Where training stops early, this assumes a typical number of epochs.")
    if tries:
        say(
            f"With --tune {tries}, expect up to {tries + 2} times as long, if a try costs what these jobs do."
        )
    if here > _LONG:
        say("This needs a GPU, a cluster (--scheduler), or a narrower plan (--methods, --subjects).")


def _foretell(jobs: Sequence[Job], runner: Runner, out: Path) -> None:
    if networks := [job for job in jobs if isinstance(job.decoder, Network)]:
        errors.print("Timing a few steps of each network.")
        with suppress(JobFailed):  # the job itself will meet the fault, and report it
            seconds = wall_seconds(estimate(networks, runner), runner.capacity)
            errors.print(
                f"Expected time: {duration(seconds)}. Meanwhile, {out / 'report.html'} is kept current."
            )


def _introduce(request: Request) -> None:
    purpose = request.design.name or "a comparison"
    control = ", with shuffled labels" if request.shuffle_labels else ""
    errors.print(
        f"Reading {request.dataset.name} for {purpose}, at the {request.budget_label} budget{control}."
    )
