"""`eegrepro.reproduce`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...harness.running.process import head_start
from .. import options
from ..printing import say, show
from . import arguments
from .arguments import Changes, Files, Methods, Names, Place
from .outcomes import RunOutcome

if TYPE_CHECKING:
    from ...harness.reporting.paper import Paper
    from ...harness.results.manifest import Manifest
    from ...harness.results.outputs import Outputs
    from ...harness.results.run import Run


@head_start()
def reproduce(
    paper: str,
    data: Any = None,
    *,
    budget: str | None = None,
    methods: Methods = None,
    findings: Names = None,
    subjects: Names = None,
    tasks: Names = None,
    protocols: Names = None,
    seeds: Names = None,
    epochs: int | None = None,
    set: Changes = None,
    settings: Files = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Place | None = None,
    shuffle_labels: bool = False,
    dry_run: bool = False,
) -> RunOutcome | None:
    """Train a paper's methods and judge its claims, as `eegrepro reproduce` does. A stopped run resumes.

    `paper` is "paper1" to "paper5". The other arguments are as in `compare`.
    """
    arguments.at_least(1, jobs=jobs)
    changes = arguments.changes(set, epochs)
    given = arguments.methods(methods)
    selection = options.selection(given.text, *map(arguments.text, (subjects, protocols, tasks, seeds)))

    from ...deployment.catalogue import find_paper
    from ...harness.planning.request import make_request
    from ...harness.results.findings import needed_by, select

    found = find_paper(paper, given.registered, given.functions)
    chosen = select(found.findings, options.names(arguments.text(findings)))
    request = make_request(found, arguments.data(data), budget, selection, changes, arguments.files(settings))
    request = replace(request, shuffle_labels=shuffle_labels, shown=given.shown)
    if findings:
        request = replace(request, selection=needed_by(chosen, request, selection))

    from . import running

    folder = Path(out) if out else options.default_out(request)
    workers = running.Workers(jobs, scheduler)
    if dry_run:
        running.estimate_only(request, folder, workers)
        return None
    with running.held_folder(request, folder) as outputs:
        with workers.started(request, outputs.cache) as runner:
            manifest, failures = running.run_jobs(request, outputs, runner, partial(_draw, found, outputs))
        outcome = RunOutcome.read(folder, _report(found, manifest, outputs))
    running.raise_for(failures)
    return outcome


def _draw(paper: "Paper", outputs: "Outputs", manifest: "Manifest") -> tuple["Run", Path]:
    from ...harness.reporting.report import write_report
    from ...harness.results.run import Run
    from ...harness.results.store import Store

    run = Run(manifest, Store(outputs.folder), paper.derived_scores)
    return run, write_report(paper, run, outputs)


def _report(paper: "Paper", manifest: "Manifest", outputs: "Outputs") -> Path:
    from ...harness.reporting.answer import findings_table
    from ...harness.reporting.report import labelled
    from ...harness.reporting.summaries import design_sentences, folded, score_table, verdict_table
    from ...harness.results.judging import judge

    run, page = _draw(paper, outputs, manifest)
    show(labelled(run, score_table(run)))
    for protocol, part in run.each("protocol").items():
        for sentence in design_sentences(part):
            say(f"Protocol {protocol}: {sentence}")
    if manifest.simulated:
        say("\nSimulated data gives no verdict on the paper's findings or numbers.")
    else:
        if paper.findings:
            show(labelled(run, findings_table(judge(paper.findings, run))))
        show(labelled(run, folded(verdict_table(paper, run))))
    say(f"\nReport: {page}")
    return page
