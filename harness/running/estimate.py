"""--dry-run: how long jobs will take here, from a few timed steps of each kind."""

from collections.abc import Sequence
from typing import NamedTuple

from ...decoders.network import Network
from ..planning.jobs import Job
from .execution import JobFailed
from .runner import Runner


class Forecast(NamedTuple):
    protocol: str
    task: str
    method: str
    jobs: int
    seconds: float  # on one core, for all those jobs


def estimate(jobs: Sequence[Job], runner: Runner) -> list[Forecast]:
    """For each protocol, task and method. One job is timed for all that are `_alike`."""
    samples = {_alike(job): job for job in reversed(jobs)}
    futures = {likeness: runner.submit(job, timing=True) for likeness, job in samples.items()}
    kinds: dict[tuple[str, str, str], list[float]] = {}
    for job in jobs:
        sample = samples[_alike(job)]
        try:
            timed = futures[_alike(job)].result().metrics
        except JobFailed as failure:
            raise JobFailed(f"{sample.id}: {failure}", failure.details, failure.bad_input) from None
        seconds = timed["fixed"] + timed["scaling"] * len(job.split.train) / len(sample.split.train)
        kinds.setdefault((job.id.protocol, job.id.task, job.id.method), []).append(seconds)
    return [Forecast(*kind, len(seconds), sum(seconds)) for kind, seconds in kinds.items()]


def wall_seconds(estimates: Sequence[Forecast], workers: int) -> float:
    """No number of workers beats the longest job."""
    longest = max((one.seconds / one.jobs for one in estimates), default=0.0)
    return max(longest, sum(one.seconds for one in estimates) / workers)


def _alike(job: Job) -> tuple:
    """A network's step takes as long in any task. A classical method's time may not follow the size."""
    place = () if isinstance(job.decoder, Network) else (job.id.protocol, job.id.task)
    return job.id.method, job.decoder.settings, *place
