"""`eegrepro.compare`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...harness.running.process import head_start
from .. import options
from ..printing import errors, say, show
from . import arguments
from .arguments import Changes, Files, Methods, Names, Place
from .outcomes import RunOutcome

if TYPE_CHECKING:
    from ...harness.planning.request import Request
    from ...harness.results.manifest import Manifest
    from ...harness.results.outputs import Outputs
    from ...harness.running.runner import Runner
    from ...hyperparams.search import Search


@head_start()
def compare(
    data: Any,
    methods: Methods = None,
    *,
    protocols: Names = None,
    confounds: bool = False,
    same_input: bool = False,
    tune: int = 0,
    budget: str | None = None,
    subjects: Names = None,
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
    """Rank decoders on recordings, as `eegrepro compare` does. A stopped run resumes.

    `data` is what --data takes, or `mne.Epochs`, or a dict of them by subject. A method is a name, or a
    function that builds a model; in a dict, each has a name of your choice. The other keywords are the
    command's options, with `set` as a dict. Bad input raises `InputError`. A dry run returns None.
    """
    arguments.at_least(0, tune=tune)
    arguments.at_least(1, jobs=jobs)
    changes = arguments.changes(set, epochs)
    given = arguments.methods(methods)
    selection = options.selection(given.text, *map(arguments.text, (subjects, protocols, None, seeds)))

    from ...deployment.comparing import general_request, with_confounds

    request, reasons = general_request(
        arguments.data(data),
        budget,
        selection,
        changes,
        arguments.files(settings),
        same_input=same_input,
        functions=given.functions,
    )
    request = replace(request, shuffle_labels=shuffle_labels, shown=given.shown)
    if confounds:
        request = with_confounds(request)
    for reason in reasons:
        errors.print(reason)

    from . import running

    folder = Path(out) if out else options.default_out(request)
    workers = running.Workers(jobs, scheduler)
    if dry_run:
        running.estimate_only(request, folder, workers, tune)
        return None
    with running.held_folder(request, folder) as outputs:
        with workers.started(request, outputs.cache) as runner:
            if tune:
                request = _tuned(request, tune, outputs, runner)
            manifest, failures = running.run_jobs(request, outputs, runner, partial(_draw, outputs))
        outcome = RunOutcome.read(folder, _report(manifest, outputs))
    running.raise_for(failures)
    return outcome


def _tuned(request: "Request", tries: int, outputs: "Outputs", runner: "Runner") -> "Request":
    from ...harness.results.store import Store
    from ...hyperparams import nested
    from ..progress import tell_of_trial

    def explore(search: "Search", round_name: str) -> None:
        job = search.study.tests[0].id
        done = min(tries, sum(trial.finished for trial in search.history.trials))
        errors.print(
            f"Tuning {job.method} ({job.protocol}, {round_name}): {tries - done} tries to run, {done} done."
        )
        search.explore(
            tries, lambda trial, failure: tell_of_trial(search, trial, failure, tries, runner.capacity)
        )

    return nested.tuned(request, tries, outputs.cache, Store(outputs.folder), runner, explore)


def _draw(outputs: "Outputs", manifest: "Manifest") -> None:
    from ...harness.reporting.ranking_report import write_ranking
    from ...harness.results.run import Run
    from ...harness.results.store import Store

    write_ranking(Run(manifest, Store(outputs.folder)), outputs)


def _report(manifest: "Manifest", outputs: "Outputs") -> Path:
    from ...harness.reporting.ranking_report import rankings, write_ranking
    from ...harness.results.run import Run
    from ...harness.results.store import Store

    run = Run(manifest, Store(outputs.folder))
    found = rankings(run)
    page = write_ranking(run, outputs, found)
    for ranking in found:
        for table in ranking.headline_tables():
            show(table)
        say("\n" + "\n".join(ranking.sentences()))
        advice = ranking.advice()
        if advice and advice.commands:
            say("To train the winner: " + "\n".join(advice.commands))
        if advice and advice.note:
            say(advice.note)
    say(f"\nReport: {page}")
    return page
