"""`eegrepro compare`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from ..harness.running.process import head_start
from . import options
from .printing import errors, say, show
from .reproduce import carried_out, estimate_only


@head_start()
def compare(
    data: Annotated[
        str, Option(metavar="PATH", help="A folder or a recording; also moabb:NAME or `simulated`.")
    ],
    methods: Annotated[
        str,
        Option(
            metavar="A,B",
            help="Such as best-imagery, paper1/fb-sinc or FILE.py:NAME. Default: three that suit the data.",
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
    from ..deployment.comparing import general_request, with_confounds
    from ..harness.reporting.ranking_report import rankings, write_ranking
    from ..harness.results.run import Run
    from ..harness.results.store import Store

    selection = options.selection(methods, subjects, protocols, seeds=seeds)
    request, reasons = general_request(
        data, budget, selection, options.overrides(assignments, epochs), settings, same_input=same_input
    )
    request = replace(with_confounds(request) if confounds else request, shuffle_labels=shuffle_labels)
    for reason in reasons:
        errors.print(reason)
    out = out or options.default_out(request)
    if dry_run:
        estimate_only(request, out, jobs, scheduler)
        return
    with carried_out(request, out, jobs, scheduler) as (manifest, outputs):
        run = Run(manifest, Store(out))
        found = rankings(run)
        page = write_ranking(run, outputs, found)
        for ranking in found:
            show(ranking.table())
            say("\n" + "\n".join(ranking.sentences()))
            if advice := ranking.advice():
                say("To train the winner: " + "\n".join(advice.commands))
                if advice.note:
                    say(advice.note)
        say(f"\nReport: {page}")
