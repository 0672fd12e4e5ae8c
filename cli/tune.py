"""`eegrepro tune`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import options
from .functions import tune as function


def tune(
    paper: options.OptionalPaper = "",
    method: Annotated[
        str,
        Option(
            "--method",
            "--methods",
            help="Default: the paper's own, or our best for the data.",
            show_default=False,
        ),
    ] = "",
    trials: Annotated[int, Option(min=1, help="Trials in all; a larger number continues a search.")] = 40,
    seed: Annotated[
        int, Option("--seed", "--seeds", min=0, max=10**9 - 1, help="Of the search, splits and training.")
    ] = 0,
    data: options.Data = None,
    budget: options.Budget = None,
    subjects: options.Subjects = "",
    task: options.Task = "",
    protocol: Annotated[
        str, Option("--protocol", "--protocols", help="Default: the first sound one.", show_default=False)
    ] = "",
    epochs: options.Epochs = None,
    assignments: options.Assignments = None,
    settings: options.SettingsPath = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: results/PAPER/DATASET/tune-METHOD.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say how long the search will take.")] = False,
) -> None:
    """Search a method's settings with HyperOpt. What --set gives stays fixed. A stopped search resumes."""
    function.tune(
        paper,
        data=data,
        method=method,
        trials=trials,
        seed=seed,
        budget=budget,
        subjects=subjects,
        task=task,
        protocol=protocol,
        epochs=epochs,
        set=assignments,
        settings=settings,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        dry_run=dry_run,
    )
