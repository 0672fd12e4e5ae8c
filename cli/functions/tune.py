"""`eegrepro.tune`."""

import shlex
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...data.errors import InputError
from ...harness.running.process import head_start
from .. import options
from ..printing import duration, errors, say, show
from . import arguments
from .arguments import Changes, Files, Methods, Names, Place
from .outcomes import SearchOutcome, frame

if TYPE_CHECKING:
    from ...decoders.space import Space
    from ...harness.planning.request import Request
    from ...harness.running.execution import JobFailed
    from ...hyperparams.history import Trial
    from ...hyperparams.search import Conclusion, Search
    from .running import Workers


@head_start()
def tune(
    paper: Any = "",
    *,
    data: Any = None,
    method: Methods = None,
    trials: int = 40,
    seed: int = 0,
    budget: str | None = None,
    subjects: Names = None,
    task: str = "",
    protocol: Names = None,
    epochs: int | None = None,
    set: Changes = None,
    settings: Files = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Place | None = None,
    dry_run: bool = False,
) -> SearchOutcome | None:
    """Search a method's settings with HyperOpt, as `eegrepro tune` does. A stopped search resumes.

    Without a paper, the first argument may be the data. The others are as in `compare`.
    """
    from ...deployment.catalogue import find_paper, named_method
    from ...deployment.comparing import alone, general_request
    from ...harness.planning.request import make_request
    from ...hyperparams.study import required_space, sound_protocol

    if data is None and _is_data(paper):
        data = paper
        paper = ""
    arguments.at_least(1, trials=trials, jobs=jobs)
    changes = arguments.changes(set, epochs)
    given = arguments.methods(method)
    options.require_single("a search", method=given.text, task=task, protocol=arguments.text(protocol))
    selection = options.selection(given.text, *map(arguments.text, (subjects, protocol, task, seed)))
    files = arguments.files(settings)
    if paper:
        found = find_paper(paper, given.registered, given.functions)
        name = given.text or found.main_method
        required_space(named_method(found, name).decoder(), name, found)  # refuses before any download
        selection = replace(
            selection, methods=(name,), protocols=(sound_protocol(found, arguments.text(protocol)),)
        )
        request = make_request(found, arguments.data(data), budget, selection, changes, files)
    else:
        request, _ = general_request(
            arguments.data(data), budget, selection, changes, files, functions=given.functions
        )
        request = alone(request)
    request = replace(request, selection=replace(request.selection, tasks=request.selection.tasks[:1]))
    ((protocol_name, name),) = request.pairs
    space = required_space(request.decoder(protocol_name, name), name, request.design)
    purpose = paper or f"{name} under {protocol_name}"
    errors.print(f"Reading {request.dataset.name} for {purpose}, at the {request.budget_label} budget.")

    from .running import Workers

    if dry_run:
        _dry_run(request, space, trials, Workers(jobs, scheduler))
        return None
    usual = options.default_out(request) / f"tune-{options.plain(name.replace('/', '-'))}"
    return _run(request, space, trials, Path(out) if out else usual, Workers(jobs, scheduler))


def _is_data(first: Any) -> bool:
    from ...deployment.catalogue import paper_names

    if not isinstance(first, str):
        return True
    if first in ("", *paper_names()):
        return False
    return Path(first).expanduser().exists() or first.startswith(("moabb:", "simulated"))


def _run(request: "Request", space: "Space", count: int, out: Path, workers: "Workers") -> SearchOutcome:
    from ...harness.results.outputs import locked
    from ...harness.results.store import Store
    from ...harness.running.execution import JobFailed
    from ...hyperparams.results import best_toml, trials_csv, write_scores
    from ...hyperparams.search import Search
    from ...hyperparams.study import make_study
    from ..progress import tell_of_trial

    failures = []
    with locked(out) as outputs:
        with workers.started(request, outputs.cache) as runner:
            search = Search(make_study(request, space, outputs.cache), Store(out), runner)
            study = search.study
            count = max(count, len(search.history.trials))
            _introduce(search, count)

            def listen(trial: "Trial", failure: "JobFailed | None") -> None:
                outputs.write("trials.csv", trials_csv(study, search.history.trials))
                tell_of_trial(search, trial, failure, count, runner.capacity)
                failures.append(failure)

            search.explore(count, listen)
            outputs.write("trials.csv", trials_csv(study, search.history.trials))
            if not search.winner():
                message = f"Every trial failed. The first: {search.history.trials[0].failure}"
                bad_input = all(failure and failure.bad_input for failure in failures)
                raise InputError(message) if failures and bad_input else JobFailed(message)
            errors.print("Scoring the test part, for trial 0 and for the winner.")
            conclusion = search.conclude()
        best = outputs.write("best.toml", best_toml(study, conclusion))
        tables = write_scores(study, conclusion, outputs)
    for table in tables:
        show(table)
    _conclude(search, conclusion, best)
    frames = frame(out / "trials.csv"), frame(out / "test_scores.csv")
    return SearchOutcome(out, best, conclusion.winner.values, *frames)


def _conclude(search: "Search", conclusion: "Conclusion", best: Path) -> None:
    from ...harness.running.execution import JobFailed

    if all(trial.origin != "tpe" for trial in conclusion.trials):
        say("This was a random search: TPE never left its random start. More --trials continue it.")
    job = search.study.tests[0].id
    say(f"\nBest settings: {best}")
    again = f"--settings {shlex.quote(str(best))} --protocols {job.protocol} --seeds {job.seed}"
    command = f"reproduce {job.paper}" if job.paper else "compare"
    say(f"`eegrepro {command} {again}`, with the same data options, tests them on the same part.")
    failures = [
        f"{job} failed on the test part with trial {number}'s values: {outcome}"
        for number, outcomes in conclusion.tested.items()
        for job, outcome in outcomes.items()
        if isinstance(outcome, JobFailed)
    ]
    if failures:
        raise JobFailed("\n".join(failures))


def _introduce(search: "Search", count: int) -> None:
    from ...hyperparams.proposals import RANDOM_START

    study = search.study
    done = sum(trial.finished for trial in search.history.trials)
    if not done and any(path != search.path for path in search.path.parent.glob("history-*.json")):
        errors.print(
            "Note: an earlier search in this folder had other data, settings, revision or ranges. This one "
            "starts afresh; the earlier history is kept."
        )
    errors.print(
        f"Searching {', '.join(study.space.ranges)} for the best validation {study.space.objective}.\n"
        f"Set aside for the test: {len(study.set_aside)} recorded trials.\n"
        f"Trials: {count - done} to run, {done} already done. Jobs in each: {len(study.validations)}."
    )
    if count <= RANDOM_START:
        errors.print(
            f"Note: the search is too short for TPE to leave its random start of {RANDOM_START} trials."
        )


def _dry_run(request: "Request", space: "Space", count: int, workers: "Workers") -> None:
    from ...harness.planning.cache import TrialCache
    from ...harness.running.estimate import estimate
    from ...hyperparams.study import make_study

    with tempfile.TemporaryDirectory() as scratch:
        cache = TrialCache(Path(scratch))
        with workers.started(request, cache) as runner:
            study = make_study(request, space, cache)
            (trial,) = estimate(study.validations, runner)
    sizes = [sum(len(job.split.train) for job in part) for part in (study.tests, study.validations)]
    seconds = trial.seconds * (count + 2 * sizes[0] / sizes[1])
    say(f"Trials: {count}. Jobs in each: {trial.jobs}. Trial 0 takes {duration(trial.seconds)} on one core.")
    say(f"Expected time: {duration(seconds / runner.capacity)} with --jobs {runner.capacity}.")
    say("This assumes a search from its start, whose trials cost what trial 0 does.")
