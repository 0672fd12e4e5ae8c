"""A progress bar over jobs, with the time left."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from ..decoders.fitting import Result
from ..harness.planning.jobs import Job
from ..harness.running.execution import JobFailed
from .printing import duration, errors, verbosity


class JobProgress:
    """Listens to a run. Where there is no terminal, it prints a line for each job instead."""

    def __init__(self, jobs: Sequence[Job], workers: int) -> None:
        self.failures: list[JobFailed] = []
        self._left = Counter(job.id.method for job in jobs)
        self._total, self._workers = len(jobs), workers
        self._seconds: dict[str, list[float]] = {}
        columns = BarColumn(), MofNCompleteColumn(), TextColumn("jobs"), TimeElapsedColumn()
        self.bar = Progress(
            *columns,
            TextColumn("{task.description}"),
            console=errors,
            transient=True,
            disable=not errors.is_terminal,
        )
        self._task = self.bar.add_task("time left: known after the first job", total=len(jobs))

    def __call__(self, job: Job, outcome: Result | JobFailed) -> None:
        self._left[job.id.method] -= 1
        if isinstance(outcome, JobFailed):
            self.failures.append(outcome)
            errors.print(f"{job.id} failed: {outcome}" + (f"\n{outcome.details}" if verbosity.debug else ""))
        else:
            self._seconds.setdefault(job.id.method, []).append(float(outcome.arrays["seconds"]))
        self.bar.update(self._task, advance=1, description=self._time_left())
        if not errors.is_terminal and isinstance(outcome, Result):
            done, took = self._total - self._left.total(), duration(float(outcome.arrays["seconds"]))
            errors.print(f"[{done}/{self._total}] {job.id} took {took}; {self._time_left()}")

    def _time_left(self) -> str:
        """Methods differ a hundredfold, so each is judged by its own jobs as soon as it has one."""
        means = {method: fmean(seconds) for method, seconds in self._seconds.items()}
        if not means:
            return "time left: unknown"
        typical = fmean(means.values())
        seconds = sum(count * means.get(method, typical) for method, count in self._left.items())
        return f"about {duration(seconds / max(1, min(self._workers, self._left.total())))} left"
