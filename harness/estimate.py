"""--dry-run: how long jobs will take here, from a few timed steps of each kind."""

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..data.trials import Trials
from .experiment import Result
from .jobs import JobFailed, Work, execute

if TYPE_CHECKING:
    from .runner import Runner

_FORWARD_COST = 0.4  # of a validation example, as a share of a training example's


class Timed(Exception):
    """Ends a probing fit."""

    def __init__(self, epoch_seconds: float, probe_seconds: float) -> None:
        super().__init__(epoch_seconds, probe_seconds)
        self.epoch_seconds, self.probe_seconds = epoch_seconds, probe_seconds


class Estimate(NamedTuple):
    protocol: str
    task: str
    method: str
    jobs: int
    seconds: float  # on one core, for all those jobs


def probe(work: Work, examples: Trials) -> Result:
    """A job's expected `seconds`. A classical method is simply run."""
    if work.experiment.methods[work.job.method].network:
        import keras  # noqa: F401  (a worker pays for the import once, not for each job)
    began, split = time.perf_counter(), work.split
    try:
        execute(work, examples, probe=True)
        training = 0.0
    except Timed as timed:
        forward = _FORWARD_COST * timed.epoch_seconds / len(split.train)
        epoch = timed.epoch_seconds + forward * len(split.validation)
        training = work.experiment.expected_epochs(work.settings) * epoch + forward * len(split.test)
        training -= timed.probe_seconds
    return Result({"seconds": time.perf_counter() - began + training})


def estimate(works: Sequence[Work], runner: "Runner") -> list[Estimate]:
    """One job is timed for each protocol, task and method; the others scale with their training parts."""
    kinds: dict[tuple[str, str, str], list[Work]] = {}
    for work in works:
        kinds.setdefault((work.job.protocol, work.job.task, work.job.method), []).append(work)
    futures = [runner.submit(alike[0], timing=True) for alike in kinds.values()]
    estimates = []
    for (kind, alike), future in zip(kinds.items(), futures, strict=True):
        try:
            seconds = future.result().metrics["seconds"]
        except JobFailed as failure:
            raise JobFailed(f"{alike[0].job}: {failure}", failure.details, failure.bad_input) from None
        size = sum(len(work.split.train) for work in alike) / len(alike[0].split.train)
        estimates.append(Estimate(*kind, len(alike), seconds * size))
    return estimates


def wall_seconds(estimates: Sequence[Estimate], workers: int) -> float:
    """No number of workers beats the longest job."""
    longest = max((one.seconds / one.jobs for one in estimates), default=0.0)
    return max(longest, sum(one.seconds for one in estimates) / workers)
