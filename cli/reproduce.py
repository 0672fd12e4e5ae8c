"""`eegrepro reproduce`."""

import shlex
import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import options
from .printing import duration, errors, say, show

if TYPE_CHECKING:
    from ..harness.request import Request

_LONG = 2 * 86400  # seconds past which a run is better done elsewhere


def reproduce(
    paper: options.Paper,
    data: options.Data = None,
    budget: options.Budget = None,
    methods: options.Methods = "",
    subjects: options.Subjects = "",
    tasks: options.Tasks = "",
    protocols: options.Protocols = "",
    seeds: options.Seeds = "",
    epochs: options.Epochs = None,
    assignments: options.Assignments = None,
    settings: options.SettingsPath = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    shuffle_labels: Annotated[
        bool, typer.Option("--shuffle-labels", help="A control: shuffle the labels between trials first.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only list the jobs and the time they will take.")
    ] = False,
) -> None:
    """Train a paper's methods, then write its tables, figures and verdicts. A stopped run resumes."""
    request = options.request(
        paper,
        data=data,
        budget=budget,
        methods=methods,
        protocols=protocols,
        tasks=tasks,
        subjects=subjects,
        seeds=seeds,
        changes=options.overrides(assignments, epochs),
        settings=settings,
    )
    request = replace(request, shuffle_labels=shuffle_labels)
    control = ", with shuffled labels" * shuffle_labels
    errors.print(
        f"Reading {request.dataset.name} for {paper}, at the {request.budget_label} budget{control}."
    )
    (_foretell if dry_run else _run)(request, out or options.default_out(request), jobs, scheduler)


def _run(request: "Request", out: Path, jobs: int | None, scheduler: str | None) -> None:
    from ..harness import reproduce as harness
    from ..harness.outputs import claim
    from ..harness.plan import make_plan
    from ..harness.report import labelled, write_report
    from ..harness.store import Store
    from ..harness.summaries import score_table, verdict_table
    from .progress import JobProgress

    with claim(out) as outputs:
        harness.require_own_folder(request, out)
        with closing(options.runner(outputs.shelf, jobs, scheduler)) as runner:
            plan = make_plan(request, outputs.shelf)
            works = harness.pending(plan, Store(out))
            if plan.notes:
                more = f" (The report has {len(plan.notes) - 1} more notes on the data.)" * (
                    len(plan.notes) > 1
                )
                errors.print(f"Note: {next(iter(plan.notes))}{more}")
            errors.print(f"Jobs: {len(works)} to run, {len(plan.works) - len(works)} already done.")
            progress = JobProgress(works, runner.capacity)
            command = shlex.join(["eegrepro", *sys.argv[1:]])
            with progress.bar:
                run = harness.reproduce(request, plan, outputs, runner, command=command, listener=progress)
        page = write_report(run, outputs)
    show(labelled(run, score_table(run)))
    show(labelled(run, verdict_table(run)))
    say(f"\nReport: {page}")
    if progress.failures:
        errors.print(
            f"{len(progress.failures)} jobs failed; the others' results are kept. --debug shows more."
        )
        raise typer.Exit(2 if all(failure.bad_input for failure in progress.failures) else 1)


def _foretell(request: "Request", out: Path, jobs: int | None, scheduler: str | None) -> None:
    from ..harness.estimate import estimate, wall_seconds
    from ..harness.plan import make_plan
    from ..harness.reproduce import pending
    from ..harness.shelf import Shelf
    from ..harness.store import Store
    from ..harness.tables import Table

    with tempfile.TemporaryDirectory() as scratch:
        shelf = Shelf(Path(scratch))
        with closing(options.runner(shelf, jobs, scheduler)) as runner:
            plan = make_plan(request, shelf)
            works = pending(plan, Store(out))
            estimates = estimate(works, runner)
    rows = [
        [
            one.method,
            one.protocol,
            one.task,
            str(one.jobs),
            duration(one.seconds / one.jobs),
            duration(one.seconds),
        ]
        for one in estimates
    ]
    title = f"Jobs: {len(works)} to run, {len(plan.works) - len(works)} already done"
    show(Table("plan", title, ["Method", "Protocol", "Task", "Jobs", "Each", "All, on one core"], rows))
    here, elsewhere = (wall_seconds(estimates, workers) for workers in (runner.capacity, 64))
    say(f"Expected time: {duration(here)} with --jobs {runner.capacity}; {duration(elsewhere)} on 64 cores.")
    say("Where training stops early, this assumes a typical number of epochs.")
    if here > _LONG:
        say("This needs a GPU, a cluster (--scheduler), or a narrower plan (--methods, --subjects).")
