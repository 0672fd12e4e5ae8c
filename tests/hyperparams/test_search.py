"""The search loop, on a toy paper."""

from concurrent.futures import Future
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np
import psutil
import pytest
from toy_paper import SPACE, TOY

from eegrepro.data.errors import InputError
from eegrepro.decoders.space import Choice, Space
from eegrepro.harness.planning.cache import TrialCache
from eegrepro.harness.planning.design import Selection
from eegrepro.harness.planning.request import make_request
from eegrepro.harness.results.store import Store
from eegrepro.harness.running.execution import JobFailed, attempt
from eegrepro.harness.running.runner import LocalRunner
from eegrepro.hyperparams.history import SearchHistory, Trial
from eegrepro.hyperparams.search import Search
from eegrepro.hyperparams.study import make_study

pytestmark = pytest.mark.trains

FIXTURES = Path(__file__).parents[1] / "fixtures"


class Here:
    """Runs jobs in this process, and can be interrupted after a number of them."""

    def __init__(self, cache, capacity=1, stop_after=None):
        self.cache, self.capacity, self.stop_after, self.jobs = cache, capacity, stop_after, []

    def submit(self, job, *, checkpoint=None):
        if len(self.jobs) == self.stop_after:
            raise KeyboardInterrupt
        self.jobs.append(job)
        future, answer = Future(), attempt(job, self.cache.get(job.data), None, False)
        (future.set_exception if isinstance(answer, JobFailed) else future.set_result)(answer)
        return future


@pytest.fixture
def cache(tmp_path):
    return TrialCache(tmp_path / "cache")


def study_of(cache, space=SPACE, **settings):
    settings = {name.replace("__", "."): value for name, value in settings.items()}
    request = make_request(TOY, "simulated", None, Selection(protocols=("sessions",)), settings)
    return make_study(request, space, cache)


def explored(study, out, runner, count):
    search = Search(study, Store(out), runner)
    search.explore(count, lambda *_: None)
    return search


def course(search):
    return [trial.model_dump(exclude={"seconds"}) for trial in search.history.trials]


def test_it_starts_from_the_papers_values_and_tpe_improves_on_its_random_start(cache, tmp_path):
    search = explored(study_of(cache, simulator__n_subjects=1), tmp_path, Here(cache), 60)
    trials = search.history.trials
    assert trials[0].values == {"rate": 0.5, "shift": 0.9, "kind": "a"}
    assert trials[0].score == pytest.approx((np.log10(0.5) + 2) ** 2 + 4 * 0.81 + 0.1, abs=0.03)
    assert [trial.origin for trial in trials] == ["paper"] + 19 * ["random"] + 40 * ["tpe"]
    # TPE keeps exploring: on this function, HyperOpt's own fmin gives ratios of 0.5 to 0.9.
    assert fmean(one.score for one in trials[20:]) < 0.85 * fmean(one.score for one in trials[1:20])
    assert search.winner().score == min(trial.score for trial in trials)


def test_the_test_part_is_scored_only_at_the_end_for_trial_0_and_the_winner(cache, tmp_path):
    runner = Here(cache)
    search = explored(study_of(cache), tmp_path, runner, 6)
    assert {one for job in runner.jobs for one in cache.get(job.data).session} == {"1"}
    runner.jobs.clear()
    winner = search.conclude().winner
    assert winner.number > 0
    assert [job.decoder.settings.rate for job in runner.jobs] == 2 * [0.5] + 2 * [winner.values["rate"]]
    assert {one for job in runner.jobs for one in cache.get(job.data).session[job.split.test]} == {"2"}


def test_other_test_data_changes_no_trial(cache, tmp_path):
    one, other = (
        explored(study_of(cache, simulator__last_session_seed=seed), tmp_path / str(seed), Here(cache), 4)
        for seed in (2, 3)
    )
    assert course(one) == course(other)
    losses = [[score["loss"] for score in search.conclude().tested[0].values()] for search in (one, other)]
    assert losses[0] != losses[1]


def test_a_resumed_search_equals_an_unbroken_one_and_repeats_no_job(cache, tmp_path):
    study, whole = study_of(cache), Here(cache)
    unbroken = explored(study, tmp_path / "whole", whole, 25)
    pieces = [Here(cache, stop_after=jobs) for jobs in (1, 10, 32)]  # within trials; the last is TPE's
    for runner in pieces:
        with pytest.raises(KeyboardInterrupt):
            explored(study, tmp_path / "pieces", runner, 25)
    pieces.append(Here(cache))
    assert course(explored(study, tmp_path / "pieces", pieces[-1], 25)) == course(unbroken)
    assert [job.keys for runner in pieces for job in runner.jobs] == [job.keys for job in whole.jobs]


def test_trials_run_side_by_side_where_there_are_workers_for_it(cache, tmp_path):
    runner, started = Here(cache, capacity=6), []
    Search(study_of(cache), Store(tmp_path), runner).explore(5, lambda *_: started.append(len(runner.jobs)))
    assert started[0] == 6
    assert len(started) == 5


def test_a_trial_that_diverges_is_refused_or_kills_its_worker_is_a_bad_one(cache, tmp_path):
    space = Space({"kind": Choice(["a", "raises", "nan", "refused", "dies", "b"])}, "loss")
    with closing(LocalRunner(cache, 1)) as runner:
        search = explored(study_of(cache, space, simulator__n_subjects=1), tmp_path, runner, 6)
    failures = {trial.values["kind"]: trial.failure for trial in search.history.trials}
    causes = {"raises": "diverged", "nan": "no finite loss", "refused": "can be built", "dies": "worker died"}
    assert all(cause in failures[kind] for kind, cause in causes.items())
    assert search.winner().values == {"kind": "b"}


def test_a_fault_of_the_runner_is_not_held_against_the_trial(cache, tmp_path):
    class Lost(Here):
        def submit(self, job, **_):
            future = Future()
            future.set_exception(ConnectionError())
            return future

    with pytest.raises(ConnectionError):
        explored(study_of(cache), tmp_path, Lost(cache), 2)
    assert all(trial.score for trial in explored(study_of(cache), tmp_path, Here(cache), 2).history.trials)


def test_memory_after_50_trials_is_within_a_fifth_of_that_after_5_though_each_fit_leaks(cache, tmp_path):
    study, sizes = study_of(cache, leak=2**20, simulator__n_subjects=1), []
    study = replace(study, space=replace(SPACE, objective="memory"))  # the worker's, as its fit ends
    with closing(LocalRunner(cache, 1)) as runner:
        Search(study, Store(tmp_path), runner).explore(
            50, lambda trial, _: sizes.append((trial.score, psutil.Process().memory_info().rss))
        )
    worker, search = np.array(sizes).T
    assert 0.2 * worker[4] < 45 * 2**20, "the leak is too small to tell"
    assert worker[4:].max() < 1.2 * worker[4]
    assert search[-1] - search[4] < 20 * 2**20


def test_another_space_or_setting_starts_another_history(cache):
    narrower = replace(SPACE, ranges={"rate": SPACE.ranges["rate"]})
    studies = [study_of(cache), study_of(cache), study_of(cache, narrower), study_of(cache, epochs=3)]
    assert len({study.digests[0] for study in studies}) == 3


def test_a_history_of_format_1_still_reads(tmp_path):
    history = SearchHistory.read(FIXTURES / "history-v1.json")
    assert history.trials[0] == Trial(
        number=0, origin="paper", values={"rate": 0.5, "kind": "a"}, score=6.25, seconds=1.5
    )
    assert [trial.finished for trial in history.trials] == [True, True, False]
    history.write(tmp_path / "again.json")
    assert SearchHistory.read(tmp_path / "again.json") == history


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"trials": [{"num', "not a search history"),
        ('{"trials": [{"number": 3, "origin": "tpe", "values": {}}]}', "not a search history"),
        ('{"format_version": 2}', "later release"),
    ],
)
def test_a_damaged_or_later_history_is_refused(tmp_path, content, message):
    (tmp_path / "history.json").write_text(content)
    with pytest.raises(InputError, match=f"history.json: .*{message}"):
        SearchHistory.read(tmp_path / "history.json")
