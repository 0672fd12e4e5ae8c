"""Runs jobs on local worker processes, one single-threaded process a core."""

import os
import pickle
import queue
import subprocess
import sys
import tempfile
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

import psutil

from ...decoders.fitting import Result
from ..planning.cache import TrialCache
from ..planning.jobs import Job
from .devices import describe_device, visible_gpus
from .execution import JobFailed

# TensorFlow never frees all of a finished model, so a worker that has grown this much is replaced.
_GROWTH = 1.2


class Runner(Protocol):
    capacity: int  # jobs that run at once
    device: str  # what they run on, for the user

    def submit(self, job: Job, *, checkpoint: Path | None = None, timing: bool = False) -> Future[Result]:
        """The future raises JobFailed if the job does, or if it twice takes its worker down with it."""

    def close(self) -> None:
        """Drop what is unfinished, and end whatever was started."""


def tensorflow_environment() -> dict[str, str]:
    """To be set before TensorFlow is imported.

    The thread count never follows the worker count: sums in another order would change the scores.
    """
    threads = os.environ.get("EEGREPRO_THREADS", "1")
    pools = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "TF_NUM_INTRAOP_THREADS")
    defaults = {
        "TF_CPP_MIN_LOG_LEVEL": "3",
        "TF_ENABLE_ONEDNN_OPTS": "0",
        "TF_FORCE_GPU_ALLOW_GROWTH": "true",
        # Or glibc hands each step's large blocks back to the kernel, and faults them in again.
        "MALLOC_MMAP_THRESHOLD_": str(2**25),
        "MALLOC_TRIM_THRESHOLD_": str(2**28),
    }
    return (
        {name: os.environ.get(name, value) for name, value in defaults.items()}
        | dict.fromkeys(pools, threads)
        | {"TF_NUM_INTEROP_THREADS": "1", "KERAS_BACKEND": "tensorflow"}
    )


class LocalRunner:
    def __init__(self, cache: TrialCache, workers: int) -> None:
        self.capacity, self._cache = workers, cache
        self.device = describe_device()
        gpus = visible_gpus()
        self._workers = [_Worker(gpus[index % len(gpus)] if gpus else None) for index in range(workers)]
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
        self._environment = os.environ | tensorflow_environment() | {"PYTHONPATH": os.pathsep.join(sys.path)}
        if gpu is not None:
            self._environment["CUDA_VISIBLE_DEVICES"] = gpu
        self._process: Any = None
        self._dismissed, self._first_size, self.last_words = False, 0, ""

    def ask(self, order: tuple) -> Result | JobFailed | None:
        """None if the process died."""
        if self._process is None and not self._dismissed:
            self._start()
        if self._dismissed:
            return None
        try:
            self._process.stdin.write(pickle.dumps(order))
            self._process.stdin.flush()
            answer = pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.stop()
            return None
        with suppress(psutil.Error):
            size = psutil.Process(self._process.pid).memory_info().rss
            if isinstance(answer, Result) and "curve:loss" in answer.arrays:  # TensorFlow is loaded by now
                self._first_size = self._first_size or size
            if self._first_size and size > _GROWTH * self._first_size:
                self.stop()
        return answer

    def dismiss(self) -> None:
        """From another thread: end the running job, and take no other."""
        self._dismissed = True
        if process := self._process:
            process.kill()

    def stop(self) -> None:
        if self._process is None:
            return
        # Closing a dead process's pipe fails: with EPIPE, or on Windows with EINVAL.
        with suppress(OSError), self._process, self._log:
            self._process.kill()
            self._log.seek(0)
            self.last_words = self._log.read()[-4000:].decode(errors="replace")
        self._process, self._first_size = None, 0

    def _start(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  (closed in `stop`) keeps TensorFlow's noise off the screen
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=self._environment,
        )
