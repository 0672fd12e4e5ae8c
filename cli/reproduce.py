"""`eegrepro reproduce`."""

from typing import Annotated

import typer

from . import options
from .functions import reproduce as function


@options.as_command()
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
    function.reproduce(
        paper,
        data,
        budget=budget,
        methods=methods,
        findings=findings,
        subjects=subjects,
        tasks=tasks,
        protocols=protocols,
        seeds=seeds,
        epochs=epochs,
        set=assignments,
        settings=settings,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        shuffle_labels=shuffle_labels,
        dry_run=dry_run,
    )
