"""The search loop: keep the workers busy with trials, then score the test part."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from ..data.errors import InputError
from ..decoders.fitting import Result
from ..harness.planning.jobs import Job, JobId
from ..harness.results.store import Store
from ..harness.running.execution import JobFailed
from ..harness.running.runner import Runner
from .history import SearchHistory, Trial
from .proposals import propose
from .study import SearchPlan

Outcome = dict[str, float] | JobFailed  # a job's metrics, with its `seconds`


class Conclusion(NamedTuple):
    trials: list[Trial]
    winner: Trial
    tested: dict[int, dict[JobId, Outcome]]  # by the trial's number: 0 and the winner's


class Search:
    """Resumes from whatever `store` holds of the same study."""

    def __init__(self, study: SearchPlan, store: Store, runner: Runner) -> None:
        self._store = store
        self._runner = runner
        self.study, self.path = _as_begun(study, store)
        self.history = SearchHistory.read(self.path)
        self._running: dict[Future[Result], str] = {}
        self._outcomes: dict[str, Outcome] = {}

    def explore(self, count: int, listener: Callable[[Trial, JobFailed | None], None]) -> None:
        """Go on until there are `count` finished trials. `listener` hears of each."""
        trials = self.history.trials
        seed = self.study.request.selection.seeds[0]
        unfinished = {trial.number: self._jobs_of(trial) for trial in trials if not trial.finished}
        while unfinished or len(trials) < count:
            for number, jobs in list(unfinished.items()):
                failure = jobs if isinstance(jobs, JobFailed) else self._settle(trials[number], jobs)
                if failure:
                    trials[number].failure = failure.message
                if trials[number].finished:
                    del unfinished[number]
                    self.history.write(self.path)
                    listener(trials[number], failure)
            for jobs in unfinished.values():
                assert not isinstance(jobs, JobFailed)
                self._start(jobs)
            # A trial is drawn only when a worker is free for it, so that it learns from all it can.
            if self._has_room() and len(trials) < count:
                trials.append(propose(self.study.space, self.study.start, trials, seed))
                self.history.write(self.path)
                unfinished[len(trials) - 1] = self._jobs_of(trials[-1])
            elif unfinished or len(trials) < count:
                self._wait()

    def winner(self, among: int | None = None) -> Trial | None:
        """The earliest of the best, `among` so many first trials; None while none has a score."""
        trials = self.history.trials[:among]
        losses = {one.number: self.study.space.loss(one.score) for one in trials if one.score is not None}
        return self.history.trials[min(losses, key=losses.__getitem__)] if losses else None

    def conclude(self) -> Conclusion:
        """Score the test part, for trial 0 and for the winner. There must be one."""
        trials = self.history.trials
        winner = self.winner()
        assert winner is not None
        tests = {
            trial.number: self._look_up(self.study.with_values(self.study.tests, trial.values))
            for trial in (trials[0], winner)
        }
        jobs = tests[0] | tests[winner.number]
        while any(key not in self._outcomes for key in jobs):
            self._start(jobs)
            self._wait()
        tested = {n: {job.id: self._outcomes[key] for key, job in own.items()} for n, own in tests.items()}
        return Conclusion(trials, winner, tested)

    def _jobs_of(self, trial: Trial) -> dict[str, Job] | JobFailed:
        try:
            jobs = self.study.with_values(self.study.validations, trial.values)
        except InputError as error:
            return JobFailed(str(error))
        return self._look_up(jobs)

    def _look_up(self, jobs: Sequence[Job]) -> dict[str, Job]:
        keyed = {self._store.key_among(job.keys): job for job in jobs}
        for key in filter(self._store.has, keyed):
            self._outcomes[key] = self._store.metrics(key)
        return keyed

    def _settle(self, trial: Trial, jobs: Mapping[str, Job]) -> JobFailed | None:
        """Give the trial its score if all its jobs are done; the first to fail decides it at once."""
        objective = self.study.space.objective
        scores = {}
        seconds = 0.0
        for key, job in jobs.items():
            outcome = self._outcomes.get(key)
            if isinstance(outcome, JobFailed):
                return outcome
            if outcome is not None:
                scores[job.id], seconds = outcome.get(objective, math.nan), seconds + outcome["seconds"]
                if not math.isfinite(scores[job.id]):
                    return JobFailed(f"{job.id} gave no finite {objective}")
        if len(scores) == len(jobs):
            trial.score = fmean(by_subject(scores).values())
            trial.seconds = round(seconds, 1)
        return None

    def _has_room(self) -> bool:
        return len(self._running) < self._runner.capacity

    def _start(self, jobs: Mapping[str, Job]) -> None:
        for key, job in jobs.items():
            if self._has_room() and key not in self._outcomes and key not in self._running.values():
                self._running[self._runner.submit(job, checkpoint=self._store.checkpoint(key))] = key

    def _wait(self) -> None:
        """For a job to end, but not for long: a cluster may gain workers meanwhile."""
        for future in wait(self._running, timeout=2, return_when=FIRST_COMPLETED).done:
            key = self._running.pop(future)
            try:
                result = future.result()
            except JobFailed as failure:
                self._outcomes[key] = failure
                self._store.checkpoint(key).unlink(missing_ok=True)
            else:
                self._store.write(key, Result({**result.metrics, "seconds": float(result.arrays["seconds"])}))
                self._outcomes[key] = self._store.metrics(key)


def _as_begun(study: SearchPlan, store: Store) -> tuple[SearchPlan, Path]:
    """The study and its history's file. A search that an earlier release began keeps its seeding."""
    candidates = [
        (seeded, store.folder / f"history-{digest}.json")
        for seeded in (study, study.with_shared_seed())
        for digest in seeded.digests
    ]
    return next((one for one in candidates if one[1].exists()), candidates[0])


def by_subject(scores: Mapping[JobId, float]) -> dict[str, float]:
    """Each subject's mean over its conditions."""
    subjects = dict.fromkeys(job.subject for job in scores)
    return {one: fmean(score for job, score in scores.items() if job.subject == one) for one in subjects}
