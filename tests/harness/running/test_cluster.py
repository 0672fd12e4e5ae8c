"""A real Dask scheduler and real workers, on loopback."""

import json
import os
import re
import socket
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
import toy_paper
from distributed import Client

from eegrepro.data.errors import InputError
from eegrepro.deployment.comparing import general_request
from eegrepro.harness.planning.cache import TrialCache
from eegrepro.harness.planning.design import Selection
from eegrepro.harness.planning.plan import make_plan
from eegrepro.harness.planning.request import make_request
from eegrepro.harness.running import cluster as cluster_module
from eegrepro.harness.running.cluster import ClusterRunner
from eegrepro.harness.running.execution import JobFailed, execute

pytestmark = pytest.mark.trains

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
PATIENCE = 240


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self):
        card = self.folder / "scheduler.json"
        self.scheduler = self.dask("scheduler", "--port", "0", "--scheduler-file", card, *LOOPBACK)
        until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        self.address = json.loads(card.read_text())["address"]

    def grow_to(self, count):
        with self.client() as client:
            for _ in range(count - len(client.nthreads())):
                own = self.folder / f"worker-{len(self.processes)}"
                options = ["--nthreads", "1", "--no-nanny", "--local-directory", own, *LOOPBACK]
                self.dask("worker", self.address, *options)
            client.wait_for_workers(count, timeout=PATIENCE)

    def client(self):
        return Client(self.address, set_as_default=False, timeout=PATIENCE)

    def cached(self):
        return list(self.folder.glob("worker-*/**/eegrepro-*/*.npz"))

    def stop(self):
        for process in self.processes:
            with suppress(psutil.Error):
                for child in psutil.Process(process.pid).children():  # a nanny's worker
                    child.kill()
            process.kill()
            process.wait()

    def dask(self, *arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments)]
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(sys.path),
            "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
        }
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=environment))
        return self.processes[-1]


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.stop()


@pytest.fixture
def cluster(running, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", PATIENCE)  # the machine may be busy
    running.grow_to(2)
    return running


@pytest.fixture
def cache(tmp_path):
    return TrialCache(tmp_path / "cache")


def toy_jobs(cache, seeds=(0,), **settings):
    selection = Selection(protocols=("sessions",), seeds=seeds)
    return make_plan(make_request(toy_paper.TOY, "simulated", None, selection, settings), cache).jobs


def waiting_at(gate):
    """The Dask worker whose job has reached the gate."""
    return psutil.Process(int(until(lambda: next(gate.glob("[0-9]*"), None)).name))


def test_reproduce_and_tune_give_the_local_scores(cluster, command, monkeypatch, tmp_path):
    toy_paper.install(monkeypatch.setattr)
    runs = {"scores.csv": "reproduce toy --seeds 0,1,2", "test_scores.csv": "tune toy --trials 6"}
    for name, words in runs.items():
        found = []
        for where in (["--jobs", "1"], ["--scheduler", cluster.address]):
            out = tmp_path / name / where[0].strip("-")
            done = command(*words.split(), "--data", "simulated", *where, "--out", out)
            assert done.returncode == 0, done.stderr
            found.append([line for line in (out / name).read_text().splitlines() if "seconds" not in line])
        assert len(found[0]) > 4
        assert found[0] == found[1]


def test_an_own_space_is_searched_on_workers_that_lack_the_models_files(cluster, command, tmp_path):
    (tmp_path / "helper.py").write_text("from sklearn.dummy import DummyClassifier as Model\n")
    (tmp_path / "mine.py").write_text(
        "from hyperopt import hp\nSPACE = {'kind': hp.choice('kind', ['uniform', 'stratified'])}\n"
        "def build(kind='prior', **shape):\n    import helper\n    return helper.Model(strategy=kind)\n"
    )
    words = [
        "--method",
        f"{tmp_path}/mine.py:build",
        "--subjects",
        1,
        "--trials",
        2,
        "--out",
        tmp_path / "out",
    ]
    done = command("tune", "--data", "simulated", *words, "--scheduler", cluster.address)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "out/trials.csv").read_text().count(",ok,") == 2


def test_a_killed_worker_changes_no_score_and_examples_travel_once(cluster, cache, tmp_path):
    jobs = toy_jobs(cache, seeds=tuple(range(8)), gate=str(tmp_path))
    with cluster.client() as client:
        earlier = len(client.get_events("eegrepro"))
        with closing(ClusterRunner(cache, cluster.address)) as runner:
            assert runner.capacity == 2
            futures = [runner.submit(job) for job in jobs]
            waiting_at(tmp_path).kill()
            (tmp_path / "open").touch()
            results = [future.result(PATIENCE) for future in futures]
            until(lambda: runner.capacity == 1)
        sent = Counter((one["worker"], one["received"]) for _, one in client.get_events("eegrepro")[earlier:])
    assert [one.metrics for one in results] == [execute(w, cache.get(w.data)).metrics for w in jobs]
    assert len({one.metrics["loss"] for one in results}) == len(jobs)
    assert {digest for _, digest in sent} == {job.data for job in jobs}
    assert set(sent.values()) == {1}


def test_a_failed_job_is_told_from_a_faulty_cluster_and_closing_clears_the_workers(cluster, cache, tmp_path):
    left_by_others = set(cluster.cached())
    with closing(ClusterRunner(cache, cluster.address)) as runner:
        with pytest.raises(JobFailed, match="FloatingPointError: diverged"):
            runner.submit(toy_jobs(cache, kind="raises")[0]).result(PATIENCE)
        with pytest.raises(InputError, match="has another revision of guess"):
            runner.submit(replace(toy_jobs(cache)[0], revision=1)).result(PATIENCE)
        runner.submit(toy_jobs(cache, gate=str(tmp_path))[1])
        worker = waiting_at(tmp_path)
        assert worker.children()
        assert set(cluster.cached()) > left_by_others
    until(lambda: not worker.children() and set(cluster.cached()) <= left_by_others)


def test_jobs_wait_for_workers_and_a_lost_scheduler_is_no_failed_job(cache, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", PATIENCE)
    own = Cluster(tmp_path)
    try:
        own.start()
        with pytest.warns(UserWarning, match="no workers yet"):
            runner = ClusterRunner(cache, own.address)
        with closing(runner):
            first, second, third = map(runner.submit, toy_jobs(cache, (0, 1), gate=str(tmp_path))[:3])
            own.grow_to(1)
            assert first.result(PATIENCE).metrics["loss"] > 0
            waiting_at(tmp_path)
            own.scheduler.kill()
            for future in (second, third):
                with pytest.raises(ConnectionError, match="Lost the Dask scheduler"):
                    future.result(PATIENCE)
    finally:
        own.stop()


@pytest.mark.parametrize("listens", [False, True], ids=["closed", "silent"])
def test_an_unreachable_scheduler_is_a_clear_error_within_15_seconds(tmp_path, listens):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listens:
            ours.listen()
        address, began = f"tcp://127.0.0.1:{ours.getsockname()[1]}", time.monotonic()
        with pytest.raises(
            InputError, match=f"Cannot reach a Dask scheduler at {address} .*`dask scheduler`"
        ):
            ClusterRunner(TrialCache(tmp_path), address)
    assert time.monotonic() - began < 15


def test_a_malformed_address_is_bad_input(command, monkeypatch, tmp_path):
    toy_paper.install(monkeypatch.setattr)
    done = command("tune", "toy", "--data", "simulated", "--scheduler", "127.0.0.1:port", "--out", tmp_path)
    assert done.returncode == 2
    assert "Cannot reach a Dask scheduler at 127.0.0.1:port" in done.stderr


def test_the_manuals_cluster_with_two_threads_a_worker_gives_the_local_scores(command, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", PATIENCE)
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = str(free.getsockname()[1])
    manual = (Path(__file__).parents[3] / "docs/tuning.md").read_text(encoding="utf-8").replace("8786", port)
    scheduler, worker = (line.split()[1:] for line in re.findall(r"(?m)^(dask .*) &$", manual))
    assert worker[worker.index("--nthreads") + 1] == "2"
    words = (
        "reproduce paper1 --data simulated --methods tangent --set simulator.n_trials=16 --seeds 0,1".split()
    )
    own = Cluster(tmp_path)
    try:
        own.dask(*scheduler, "--port", port)
        own.dask(*worker)
        own.address = worker[1]
        with own.client() as client:
            client.wait_for_workers(1, timeout=PATIENCE)
        done = command(*words, "--scheduler", own.address, "--out", tmp_path / "cluster")
    finally:
        own.stop()
    assert done.returncode == 0, done.stderr
    assert command(*words, "--jobs", 1, "--out", tmp_path / "local").returncode == 0
    assert (tmp_path / "cluster/scores.csv").read_text() == (tmp_path / "local/scores.csv").read_text()


def test_a_worker_runs_a_users_model_whose_file_it_lacks(cluster, cache, tmp_path):
    file = tmp_path / "own.py"
    file.write_text("from sklearn.dummy import DummyClassifier\nmodel = lambda **shape: DummyClassifier()\n")
    selection, small = Selection((f"{file}:model",), subjects=("1",)), {"simulator.n_trials": 8}
    (job,) = make_plan(general_request("simulated", None, selection, small)[0], cache).jobs
    file.unlink()
    with closing(ClusterRunner(cache, cluster.address)) as runner:
        assert runner.submit(job).result().metrics["balanced_accuracy"] == 0.25
