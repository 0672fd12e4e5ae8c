"""How far a run or a search has come, with the time left."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import TYPE_CHECKING

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from ..decoders.fitting import Result
from ..harness.planning.jobs import Job
from ..harness.running.execution import JobFailed
from .printing import duration, errors, verbosity

if TYPE_CHECKING:
    from ..hyperparams.history import Trial
    from ..hyperparams.search import Search


class JobProgress:
    """Listens to a run. Where there is no terminal, it prints a line for each job instead."""

    def __init__(self, jobs: Sequence[Job], workers: int) -> None:
        self.failures: list[JobFailed] = []
        self._left = Counter(job.id.method for job in jobs)
        self._total = len(jobs)
        self._workers = workers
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
            done = self._total - self._left.total()
            took = duration(float(outcome.arrays["seconds"]))
            errors.print(f"[{done}/{self._total}] {job.id} took {took}; {self._time_left()}")

    def _time_left(self) -> str:
        """Methods differ a hundredfold, so each is judged by its own jobs as soon as it has one."""
        means = {method: fmean(seconds) for method, seconds in self._seconds.items()}
        if not means:
            return "time left: unknown"
        typical = fmean(means.values())
        seconds = sum(count * means.get(method, typical) for method, count in self._left.items())
        return f"about {duration(seconds / max(1, min(self._workers, self._left.total())))} left"


def tell_of_trial(
    search: "Search", trial: "Trial", failure: JobFailed | None, count: int, workers: int
) -> None:
    finished = [one for one in search.history.trials if one.finished]
    winner = search.winner()
    line = f"[{len(finished)}/{count}] trial {trial.number}"
    if failure or winner is None:
        details = f"\n{failure.details}" if failure and verbosity.debug else ""
        errors.print(f"{line} failed: {trial.failure}{details}")
        return
    left = (count - len(finished)) * sum(one.seconds for one in finished) / len(finished) / workers
    errors.print(
        f"{line}: {trial.score:.4f}; best {winner.score:.4f} (trial {winner.number}); "
        f"about {duration(left)} left"
    )
