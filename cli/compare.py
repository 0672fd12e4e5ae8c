"""`eegrepro compare`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import options
from .functions import compare as function


@options.as_command()
def compare(
    data: Annotated[
        str, Option(metavar="PATH", help="A folder or a recording; also moabb:NAME or `simulated`.")
    ],
    methods: Annotated[
        str,
        Option(
            metavar="A,B",
            help="Such as acm, paper1/fb-sinc or Title=FILE.py:NAME. Default: three that suit the data.",
            show_default=False,
        ),
    ] = "",
    protocols: Annotated[
        str,
        Option(
            metavar="A,B", help="sessions, blocked or subjects. Default: one that suits.", show_default=False
        ),
    ] = "",
    confounds: Annotated[
        bool,
        Option(
            "--confounds",
            help="Is it the eyes or the cue? Also score frontal channels, the first 0.5 s, and 8-30 Hz.",
        ),
    ] = False,
    same_input: Annotated[
        bool,
        Option(
            "--same-input",
            help="Give all methods one window and band, and the same use of test signals and other subjects.",
        ),
    ] = False,
    tune: Annotated[
        int, Option(min=0, metavar="N", help="First give each method N tries of HyperOpt in each fold.")
    ] = 0,
    budget: options.Budget = None,
    subjects: options.Subjects = "",
    seeds: options.Seeds = "",
    epochs: options.Epochs = None,
    assignments: options.Assignments = None,
    settings: options.SettingsPath = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: results/compare/DATASET.")] = None,
    shuffle_labels: options.ShuffleLabels = False,
    dry_run: options.DryRun = False,
) -> None:
    """Rank decoders on your recordings, your own model among them. A stopped run resumes."""
    function.compare(
        data,
        methods,
        protocols=protocols,
        confounds=confounds,
        same_input=same_input,
        tune=tune,
        budget=budget,
        subjects=subjects,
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
