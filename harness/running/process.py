"""Starts a worker's process. It imports nothing heavy, so that a command can do that first of all."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .devices import cores

_THREAD_POOLS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # Accelerate, on macOS
    "TF_NUM_INTRAOP_THREADS",
)


def tensorflow_environment() -> dict[str, str]:
    """To be set before TensorFlow is imported.

    The thread count never follows the worker count: sums in another order would change the scores.
    """
    threads = os.environ.get("EEGREPRO_THREADS", "1")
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
        | dict.fromkeys(_THREAD_POOLS, threads)
        | {"TF_NUM_INTEROP_THREADS": "1", "KERAS_BACKEND": "tensorflow"}
    )


class Process:
    """Its pipes carry orders and answers, and a file keeps TensorFlow's noise off the screen."""

    def __init__(self, gpu: str | None = None, *, preload: bool = False) -> None:
        environment = os.environ | tensorflow_environment() | {"PYTHONPATH": os.pathsep.join(sys.path)}
        if gpu is not None:
            environment["CUDA_VISIBLE_DEVICES"] = gpu
        command = [sys.executable, "-P", "-m", f"{__package__}.worker"]
        if preload:
            command.append("--preload")
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  (closed in `stop`)
        self.child: Any = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=environment,
        )

    def stop(self) -> str:
        """Returns the last that it wrote."""
        words = b""
        # Closing a dead process's pipe fails: with EPIPE, or on Windows with EINVAL.
        with suppress(OSError), self.child, self._log:
            self.child.kill()
            self._log.seek(0)
            words = self._log.read()[-4000:]
        return words.decode(errors="replace")


_early: list[Process] = []


@contextmanager
def head_start() -> Iterator[None]:
    """A process loads TensorFlow on another core, while the command loads itself and reads the data."""
    if cores() > 1:
        _early.append(Process(preload=True))
    try:
        yield
    finally:
        drop_early()


def take_early() -> Process | None:
    return _early.pop() if _early else None


def drop_early() -> None:
    if process := take_early():
        process.stop()
