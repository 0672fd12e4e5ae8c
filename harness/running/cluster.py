"""Runs jobs on a Dask cluster. Its workers need no shared disk: each gets the examples it needs, once."""

import asyncio
import logging
import threading
import uuid
import warnings
from collections.abc import Coroutine
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...data.errors import InputError
from ...decoders.fitting import Result
from ..planning.cache import TrialCache
from ..planning.jobs import Job
from .execution import JobFailed

try:
    from distributed import Client, KilledWorker, Reschedule
except ImportError:
    raise InputError('--scheduler needs Dask. Install it with: pip install ".[cluster]"') from None

from .cluster_host import Cleanup, Host, MissingExamples, carry_out, device_of, holds, receive

CONNECT_SECONDS = 6.0


class ClusterRunner:
    """A `Runner` whose capacity follows the cluster as workers come and go."""

    def __init__(self, cache: TrialCache, address: str) -> None:
        self.capacity = 1
        self._cache = cache
        self._address = address
        self.device = "each Dask worker's GPUs if it can use them, or else its CPU"
        self._name = f"eegrepro-{uuid.uuid4().hex}"
        # Were all jobs handed over at once, every worker would ask for every subject's examples.
        self._slots = asyncio.Semaphore(1)
        self._slot_count = 1
        self._sending = asyncio.Lock()
        self._client: Any = None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # failures reach the user as our errors
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        try:
            if not self._spawn(self._connect()).result():
                warnings.warn(f"The Dask scheduler at {address} has no workers yet. Waiting.", stacklevel=1)
        except BaseException:
            self.close()
            raise
        self._spawn(self._follow_workers())

    def submit(self, job: Job, *, checkpoint: Path | None = None, timing: bool = False) -> Future[Result]:
        """A worker cannot reach `checkpoint`, so an interrupted job starts again."""
        return self._spawn(self._run(job, timing))

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._disconnect(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _spawn(self, coroutine: Coroutine) -> Future:
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop)

    async def _connect(self) -> int:
        """Returns how many jobs the cluster can run at once."""
        try:
            # Dask's own limit does not cover a port that accepts and then stays silent.
            async with asyncio.timeout(CONNECT_SECONDS):
                self._client = Client(self._address, asynchronous=True, set_as_default=False)
                await self._client
        except Exception as error:
            cause = str(error) or f"no answer in {CONNECT_SECONDS:.0f} s"
            raise InputError(
                f"Cannot reach a Dask scheduler at {self._address} ({cause}). Start one with "
                "`dask scheduler`, and give the address that it prints, such as tcp://127.0.0.1:8786."
            ) from error
        try:
            await self._client.register_plugin(Cleanup(self._name, self._client.id))
            await self._client.register_plugin(Host(self._name))
            devices = await self._client.run(device_of, self._name)
            self.device = "; ".join(sorted(set(devices.values()))) or self.device
            return await self._count_workers()
        except Exception as error:
            raise self._explain(error) from error

    async def _disconnect(self) -> None:
        if self._client is not None:
            with suppress(Exception):  # the scheduler may be gone
                await asyncio.wait_for(self._client.close(), CONNECT_SECONDS)
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    async def _count_workers(self) -> int:
        threads = sum((await self._client.nthreads()).values())
        self.capacity = max(threads, 1)
        while self._slot_count < threads:
            self._slot_count += 1
            self._slots.release()
        return threads

    async def _follow_workers(self) -> None:
        while self._client.status == "running":
            with suppress(OSError):
                await self._count_workers()
            await asyncio.sleep(1)

    async def _run(self, job: Job, timing: bool) -> Result:
        async with self._slots:
            try:
                answer = await self._ask(job, timing)
                while isinstance(answer, MissingExamples):
                    await self._send(job.data, answer.address)
                    answer = await self._ask(job, timing, workers=[answer.address], allow_other_workers=True)
            except KilledWorker:
                raise JobFailed(
                    "several Dask workers died while running it, perhaps for lack of memory"
                ) from None
            except Exception as error:
                raise self._explain(error) from error
        if isinstance(answer, JobFailed):
            raise answer
        return answer

    async def _ask(self, job: Job, timing: bool, **place: Any) -> Result | JobFailed | MissingExamples:
        if self._client.status != "running":
            raise CancelledError
        return await self._client.submit(carry_out, self._name, job, timing, pure=False, **place)

    async def _send(self, digest: str, address: str) -> None:
        async with self._sending:  # two jobs on one worker may lack the same examples
            content = self._cache.path(digest).read_bytes()
            with suppress(OSError, Reschedule):  # the worker has left, and the job will go to another
                if not (await self._client.run(holds, self._name, digest, workers=[address]))[address]:
                    await self._client.run(receive, self._name, digest, content, workers=[address])

    def _explain(self, error: Exception) -> Exception:
        """A fault of the cluster. It is no JobFailed, or a search would hold it against the trial."""
        if isinstance(error, CancelledError) or self._client.status != "running":
            return ConnectionError(
                f"Lost the Dask scheduler at {self._address}. Start it, then run the same command again: "
                "finished jobs are kept."
            )
        cause = "".join(str(error).strip().splitlines()[:1]).rstrip(".")
        return InputError(
            f"The Dask cluster at {self._address} cannot run our jobs ({cause}). Its scheduler and workers "
            "need this release of eegrepro, the same Python, and room in their --local-directory."
        )
