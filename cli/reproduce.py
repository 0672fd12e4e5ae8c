"""`eegrepro reproduce`."""

import shlex
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..harness.running.process import head_start
from . import options
from .printing import duration, errors, print_notes, say, show

if TYPE_CHECKING:
    from ..harness.planning.request import Request
    from ..harness.reporting.paper import Paper
    from ..harness.results.manifest import Manifest
    from ..harness.results.outputs import Outputs

_LONG = 2 * 86400  # seconds past which a run is better done elsewhere


@head_start()
def reproduce(
    paper: options.Paper,
    data: options.Data = None,
    budget: options.Budget = None,
    methods: options.Methods = "",
    findings: Annotated[
        str, typer.Option(metavar="A,B|all", help="Run just what these findings need.", show_default=False)
    ] = "",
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
    shuffle_labels: options.ShuffleLabels = False,
    dry_run: options.DryRun = False,
) -> None:
    """Train a paper's methods, then write its tables, figures and verdicts. A stopped run resumes."""
    from ..deployment.catalogue import find_paper
    from ..harness.planning.request import make_request
    from ..harness.results.findings import needed_by, select

    found = find_paper(paper, options.names(methods))
    chosen = select(found.findings, options.names(findings))
    selection = options.selection(methods, subjects, protocols, tasks, seeds)
    request = make_request(found, data, budget, selection, options.overrides(assignments, epochs), settings)
    request = replace(request, shuffle_labels=shuffle_labels)
    if findings:
        request = replace(request, selection=needed_by(chosen, request, selection))
    out = out or options.default_out(request)
    if dry_run:
        estimate_only(request, out, jobs, scheduler)
    else:
        _run(found, request, out, jobs, scheduler)


def _run(paper: "Paper", request: "Request", out: Path, jobs: int | None, scheduler: str | None) -> None:
    from ..harness.reporting.answer import findings_table
    from ..harness.reporting.report import labelled, write_report
    from ..harness.reporting.summaries import design_sentences, folded, score_table, verdict_table
    from ..harness.results.judging import judge
    from ..harness.results.run import Run
    from ..harness.results.store import Store

    with carried_out(request, out, jobs, scheduler) as (manifest, outputs):
        run = Run(manifest, Store(out), paper.derived_scores)
        page = write_report(paper, run, outputs)
        show(labelled(run, score_table(run)))
        for protocol, part in run.each("protocol").items():
            for sentence in design_sentences(part):
                say(f"Protocol {protocol}: {sentence}")
        if paper.findings:
            show(labelled(run, findings_table(judge(paper.findings, run))))
        show(labelled(run, folded(verdict_table(paper, run))))
        say(f"\nReport: {page}")


@contextmanager
def carried_out(
    request: "Request", out: Path, jobs: int | None, scheduler: str | None
) -> Iterator[tuple["Manifest", "Outputs"]]:
    """Run what `out` lacks, and hold the folder while the caller reports. Then exit if a job has failed."""
    from ..harness import reproduce as harness
    from ..harness.planning.plan import make_plan
    from ..harness.results.outputs import locked
    from ..harness.results.store import Store
    from .progress import JobProgress

    _introduce(request)
    with locked(out) as outputs:
        earlier, store = harness.earlier_run(request, out), Store(out)
        with closing(options.runner(request, outputs.cache, jobs, scheduler)) as runner:
            plan = harness.seeded_as_begun(make_plan(request, outputs.cache), earlier, store)
            to_run = harness.pending(plan, store)
            print_notes(list(plan.notes), most=1)
            for reason, count in harness.repeats(to_run, earlier, store).items() if earlier else ():
                errors.print(f"Note: {count} of the finished jobs must run again. {reason}")
            errors.print(f"Jobs: {len(to_run)} to run, {len(plan.jobs) - len(to_run)} already done.")
            progress = JobProgress(to_run, runner.capacity)
            command = shlex.join(["eegrepro", *sys.argv[1:]])
            with progress.bar:
                manifest = harness.reproduce(
                    request, plan, outputs, runner, command=command, listener=progress
                )
        yield manifest, outputs
    if progress.failures:
        errors.print(
            f"{len(progress.failures)} jobs failed; the others' results are kept. --debug shows more."
        )
        raise typer.Exit(2 if all(failure.bad_input for failure in progress.failures) else 1)


def _introduce(request: "Request") -> None:
    purpose, control = (
        request.design.name or "a comparison",
        ", with shuffled labels" * request.shuffle_labels,
    )
    errors.print(
        f"Reading {request.dataset.name} for {purpose}, at the {request.budget_label} budget{control}."
    )


def estimate_only(request: "Request", out: Path, jobs: int | None, scheduler: str | None) -> None:
    from ..harness.planning.cache import TrialCache
    from ..harness.planning.plan import make_plan
    from ..harness.reporting.tables import Table
    from ..harness.reproduce import earlier_run, pending, seeded_as_begun
    from ..harness.results.store import Store
    from ..harness.running.estimate import estimate, wall_seconds

    _introduce(request)
    with tempfile.TemporaryDirectory() as scratch:
        cache = TrialCache(Path(scratch))
        with closing(options.runner(request, cache, jobs, scheduler)) as runner:
            plan = seeded_as_begun(make_plan(request, cache), earlier_run(request, out), Store(out))
            to_run = pending(plan, Store(out))
            estimates = estimate(to_run, runner)
    rows = []
    for protocol, task, method, count, seconds in estimates:
        rows.append([method, protocol, task, str(count), duration(seconds / count), duration(seconds)])
    title = f"Jobs: {len(to_run)} to run, {len(plan.jobs) - len(to_run)} already done"
    show(Table("plan", title, ["Method", "Protocol", "Task", "Jobs", "Each", "All, on one core"], rows))
    here, elsewhere = (wall_seconds(estimates, workers) for workers in (runner.capacity, 64))
    say(f"Expected time: {duration(here)} with --jobs {runner.capacity}; {duration(elsewhere)} on 64 cores.")
    say("Where training stops early, this assumes a typical number of epochs.")
    if here > _LONG:
        say("This needs a GPU, a cluster (--scheduler), or a narrower plan (--methods, --subjects).")
