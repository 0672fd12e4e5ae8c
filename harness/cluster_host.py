"""What runs inside a Dask cluster on behalf of one command."""

import os
import shutil
from functools import cache
from pathlib import Path
from typing import NamedTuple

from distributed import Reschedule, Scheduler, SchedulerPlugin, Worker, WorkerPlugin, get_worker

from ..data.errors import InputError
from ..data.files import atomic
from .experiment import Result
from .jobs import JobFailed, Work
from .plan import code_digest
from .runner import LocalRunner
from .shelf import Shelf


class Lacking(NamedTuple):
    """The answer of a worker that has not yet been sent a job's examples."""

    address: str


class Host(WorkerPlugin):
    """Gives a Dask worker a shelf and local workers of its own.

    A job thus runs just as it does without Dask, alone in a process: Keras's seeds are global, so jobs on
    two threads would change each other's scores.
    """

    def __init__(self, name: str) -> None:
        self.name = name

    def setup(self, worker: Worker) -> None:
        os.environ.pop("MALLOC_TRIM_THRESHOLD_", None)  # Dask's low value would slow our child processes
        self.shelf = Shelf(Path(worker.local_directory, self.name))
        self.runner = LocalRunner(self.shelf, worker.state.nthreads)
        self.code = cache(lambda kind: code_digest(kind()))
        self.closed = False

    def teardown(self, worker: Worker) -> None:
        self.closed = True
        self.runner.close()
        shutil.rmtree(self.shelf.folder, ignore_errors=True)


class Janitor(SchedulerPlugin):
    """Ends the hosts when their command goes, even if it was killed."""

    def __init__(self, name: str, client: str) -> None:
        self.name, self._client = name, client

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        if client == self._client:
            scheduler.remove_plugin(self.name)
            scheduler.loop.add_callback(scheduler.unregister_worker_plugin, None, self.name)


def carry_out(name: str, work: Work, timing: bool) -> Result | JobFailed | Lacking:
    worker = get_worker()
    host = _host(worker, name)
    if host.code(type(work.experiment)) != work.code:  # or its scores would be stored as this code's
        raise InputError(f"{worker.address} has other code for {work.job.paper} than this machine")
    if not holds(name, work.data, worker):
        return Lacking(worker.address)
    try:
        return host.runner.submit(work, timing=timing).result()
    except JobFailed as failure:
        if host.closed:  # the worker is leaving, which is not the job's fault
            raise Reschedule from None
        return failure


def holds(name: str, digest: str, dask_worker: Worker) -> bool:
    return _host(dask_worker, name).shelf.path(digest).exists()


def receive(name: str, digest: str, content: bytes, dask_worker: Worker) -> None:
    with atomic(_host(dask_worker, name).shelf.path(digest)) as scratch:
        scratch.write_bytes(content)
    dask_worker.log_event("eegrepro", {"received": digest})


def _host(worker: Worker, name: str) -> Host:
    host = worker.plugins.get(name)
    if not isinstance(host, Host):  # torn down already
        raise Reschedule
    return host
