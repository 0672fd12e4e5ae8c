"""What runs inside a Dask cluster on behalf of one command."""

import os
import shutil
from pathlib import Path
from typing import NamedTuple

from distributed import Reschedule, Scheduler, SchedulerPlugin, Worker, WorkerPlugin, get_worker

from ...data.errors import InputError
from ...data.files import atomic
from ...decoders.fitting import Result
from ..planning.cache import TrialCache
from ..planning.jobs import Job
from .execution import JobFailed
from .runner import LocalRunner


class MissingExamples(NamedTuple):
    """The answer of a worker that has not yet been sent a job's examples."""

    address: str


class Host(WorkerPlugin):
    """Gives a Dask worker a cache and local workers of its own.

    A job thus runs just as it does without Dask, alone in a process: Keras's seeds are global, so jobs on
    two threads would change each other's scores. Dask's threads only wait for those processes.
    """

    def __init__(self, name: str) -> None:
        self.name = name

    def setup(self, worker: Worker) -> None:
        os.environ.pop("MALLOC_TRIM_THRESHOLD_", None)  # Dask's low value would slow our child processes
        self.cache = TrialCache(Path(worker.local_directory, self.name))
        self.runner = LocalRunner(self.cache, worker.state.nthreads)
        self.closed = False

    def teardown(self, worker: Worker) -> None:
        self.closed = True
        self.runner.close()
        shutil.rmtree(self.cache.folder, ignore_errors=True)


class Cleanup(SchedulerPlugin):
    """Ends the hosts when their command goes, even if it was killed."""

    def __init__(self, name: str, client: str) -> None:
        self.name = name
        self._client = client

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        if client == self._client:
            scheduler.remove_plugin(self.name)
            scheduler.loop.add_callback(scheduler.unregister_worker_plugin, None, self.name)


def carry_out(name: str, job: Job, timing: bool) -> Result | JobFailed | MissingExamples:
    worker = get_worker()
    host = _host(worker, name)
    if len(job.decoder.revisions) != job.revision:  # or its scores would be stored as this revision's
        raise InputError(f"{worker.address} has another revision of {job.id.method} than this machine")
    if not holds(name, job.data, worker):
        return MissingExamples(worker.address)
    try:
        return host.runner.submit(job, timing=timing).result()
    except JobFailed as failure:
        if host.closed:  # the worker is leaving, which is not the job's fault
            raise Reschedule from None
        return failure


def device_of(name: str, dask_worker: Worker) -> str:
    host = dask_worker.plugins.get(name)
    return host.runner.device if isinstance(host, Host) else "not yet known"


def holds(name: str, digest: str, dask_worker: Worker) -> bool:
    return _host(dask_worker, name).cache.path(digest).exists()


def receive(name: str, digest: str, content: bytes, dask_worker: Worker) -> None:
    with atomic(_host(dask_worker, name).cache.path(digest)) as scratch:
        scratch.write_bytes(content)
    dask_worker.log_event("eegrepro", {"received": digest})


def _host(worker: Worker, name: str) -> Host:
    host = worker.plugins.get(name)
    if not isinstance(host, Host):  # torn down already
        raise Reschedule
    return host
