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
    """A job's expected seconds: those `fixed`, and those `scaling` with its training part.

    A classical method is simply run.
    """
    if _is_network(work):
        import keras  # noqa: F401  (a worker pays for the import once, not for each job)
    began, split = time.perf_counter(), work.split
    try:
        execute(work, examples, probe=True)
    except Timed as timed:
        forward = _FORWARD_COST * timed.epoch_seconds / len(split.train)
        epoch = timed.epoch_seconds + forward * len(split.validation)
        scaling = work.experiment.expected_epochs(work.settings) * epoch + forward * len(split.test)
        return Result({"fixed": time.perf_counter() - began - timed.probe_seconds, "scaling": scaling})
    return Result({"fixed": 0.0, "scaling": time.perf_counter() - began})


def estimate(works: Sequence[Work], runner: "Runner") -> list[Estimate]:
    """For each protocol, task and method. One job is timed for all that are `_alike`."""
    samples = {_alike(work): work for work in reversed(works)}
    futures = {likeness: runner.submit(work, timing=True) for likeness, work in samples.items()}
    kinds: dict[tuple[str, str, str], list[float]] = {}
    for work in works:
        sample = samples[_alike(work)]
        try:
            timed = futures[_alike(work)].result().metrics
        except JobFailed as failure:
            raise JobFailed(f"{sample.job}: {failure}", failure.details, failure.bad_input) from None
        seconds = timed["fixed"] + timed["scaling"] * len(work.split.train) / len(sample.split.train)
        kinds.setdefault((work.job.protocol, work.job.task, work.job.method), []).append(seconds)
    return [Estimate(*kind, len(seconds), sum(seconds)) for kind, seconds in kinds.items()]


def wall_seconds(estimates: Sequence[Estimate], workers: int) -> float:
    """No number of workers beats the longest job."""
    longest = max((one.seconds / one.jobs for one in estimates), default=0.0)
    return max(longest, sum(one.seconds for one in estimates) / workers)


def _alike(work: Work) -> tuple:
    """A network's step takes as long in any task. A classical method's time may not follow the size."""
    return (work.job.method, work.settings) + (
        () if _is_network(work) else (work.job.protocol, work.job.task)
    )


def _is_network(work: Work) -> bool:
    return work.experiment.methods[work.job.method].network
