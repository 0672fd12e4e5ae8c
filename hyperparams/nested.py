"""`compare --tune`: a search for each method and fold, on that fold's training trials alone."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ..data.errors import InputError
from ..deployment.comparing import alone
from ..harness.planning.cache import TrialCache
from ..harness.planning.jobs import Job
from ..harness.planning.plan import make_plan
from ..harness.planning.request import Request
from ..harness.planning.tuning import TUNED, Tuning, round_of
from ..harness.results.store import Store
from ..harness.running.runner import Runner
from .search import Search
from .study import SearchPlan, open_space, space_of, study_of


def studies(request: Request, cache: TrialCache) -> Iterator[tuple[str, SearchPlan]]:
    """With the name of its round. Over the folds every trial is tested, so no one search could serve all."""
    for protocol, method in request.pairs:
        space = space_of(request.decoder(protocol, method), method, request.design)
        if space is None or "part" in request.design.methods[method].values:
            continue
        seeds = request.selection.seeds[:1]
        single = alone(
            replace(
                request,
                selection=replace(request.selection, protocols=(protocol,), methods=(method,), seeds=seeds),
            )
        )
        space = open_space(single, space)
        rounds: dict[str, list[Job]] = {}
        for job in make_plan(single, cache).jobs if space.ranges else ():
            rounds.setdefault(round_of(job.id, job.protocol), []).append(job)
        for name, tests in rounds.items():
            yield name, study_of(single, space, tests, cache)


def tuned(
    request: Request,
    tries: int,
    cache: TrialCache,
    store: Store,
    runner: Runner,
    explore: Callable[[Search, str], None],
) -> Request:
    """The request, with a tuned twin for each method that has settings to search. `explore` runs a search."""
    tunings: dict[str, Tuning] = {}
    for round_name, study in list(studies(request, cache)):
        job = study.tests[0].id
        search = Search(study, store, runner)
        explore(search, round_name)
        winner = search.winner(tries)
        if winner is None:
            raise InputError(
                f"Every try of {job.method} failed. The first: {search.history.trials[0].failure}"
            )
        tuning = tunings.setdefault(job.method + TUNED, Tuning(method=job.method, tries=tries))
        tuning.values.setdefault(job.protocol, {})[round_name] = winner.values
    methods = {name: request.design.methods[tuning.method] for name, tuning in tunings.items()}
    return replace(
        request,
        design=replace(request.design, methods={**request.design.methods, **methods}),
        selection=replace(request.selection, methods=(*request.selection.methods, *methods)),
        tuned=tunings,
    )
