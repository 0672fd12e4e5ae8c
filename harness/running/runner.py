"""Runs jobs on local worker processes, one single-threaded process a core."""

import pickle
import queue
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import psutil

from ...decoders.fitting import Result
from ..planning.cache import TrialCache
from ..planning.jobs import Job
from .devices import describe_device, visible_gpus
from .execution import JobFailed
from .process import Process, take_early

# TensorFlow never frees all of a finished model, so a worker that has grown this much is replaced.
_GROWTH = 1.2


class Runner(Protocol):
    capacity: int  # jobs that run at once
    device: str  # what they run on, for the user

    def submit(self, job: Job, *, checkpoint: Path | None = None, timing: bool = False) -> Future[Result]:
        """The future raises JobFailed if the job does, or if it twice takes its worker down with it."""

    def close(self) -> None:
        """Drop what is unfinished, and end whatever was started."""


class LocalRunner:
    def __init__(self, cache: TrialCache, workers: int) -> None:
        self.capacity = workers
        self._cache = cache
        self.device = describe_device()
        gpus = visible_gpus()
        self._workers = [_Worker(gpus[index % len(gpus)] if gpus else None) for index in range(workers)]
        self._workers[-1].adopt(None if gpus else take_early())
        self._idle: queue.LifoQueue[_Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(workers)

    def submit(self, job: Job, *, checkpoint: Path | None = None, timing: bool = False) -> Future[Result]:
        return self._threads.submit(self._run, (job, self._cache.path(job.data), checkpoint, timing))

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.dismiss()
        self._threads.shutdown()
        for worker in self._workers:
            worker.stop()

    def _run(self, order: tuple) -> Result:
        worker = self._idle.get()
        try:
            answer = worker.ask(order) or worker.ask(order)
        finally:
            self._idle.put(worker)
        if answer is None:
            raise JobFailed(
                "its worker died twice, perhaps for lack of memory; try fewer --jobs", worker.last_words
            )
        if isinstance(answer, JobFailed):
            raise answer
        return answer


class _Worker:
    """One process at a time, started when there is a job for it."""

    def __init__(self, gpu: str | None) -> None:
        self._process: Process | None = None
        self._gpu = gpu
        self._dismissed = False
        self._first_size = 0  # bytes in memory after its first network
        self.last_words = ""

    def adopt(self, process: Process | None) -> None:
        self._process = process

    def ask(self, order: tuple) -> Result | JobFailed | None:
        """None if the process died."""
        if self._process is None and not self._dismissed:
            self._process = Process(self._gpu)
        if self._process is None or self._dismissed:
            return None
        child = self._process.child
        try:
            child.stdin.write(pickle.dumps(order))
            child.stdin.flush()
            answer = pickle.load(child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.stop()
            return None
        with suppress(psutil.Error):
            size = psutil.Process(child.pid).memory_info().rss
            if isinstance(answer, Result) and answer.is_of_a_network:  # TensorFlow is loaded by now
                self._first_size = self._first_size or size
            if self._first_size and size > _GROWTH * self._first_size:
                self.stop()
        return answer

    def dismiss(self) -> None:
        """From another thread: end the running job, and take no other."""
        self._dismissed = True
        if process := self._process:
            process.child.kill()

    def stop(self) -> None:
        if self._process:
            self.last_words = self._process.stop()
            self._process = None
            self._first_size = 0
