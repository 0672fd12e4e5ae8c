"""`reproduce` and `report` as a user runs them, with real processes."""

import json
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

pytestmark = pytest.mark.trains

EEGREPRO = str(Path(sys.executable).with_name("eegrepro"))
FIXTURES = Path(__file__).parents[1] / "fixtures"
SEEDS = ",".join(map(str, range(12)))
MANY_JOBS = (
    f"reproduce paper1 --data simulated --methods tangent --subjects 1 --seeds {SEEDS} --jobs 2".split()
)


def eegrepro(*arguments, **options):
    return subprocess.run(
        [EEGREPRO, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )


def write_study(folder, *, classes=("left", "right"), subjects=("1",), edit=lambda x, y: (x, y)):
    folder.mkdir(exist_ok=True)
    rng = np.random.default_rng(0)
    for subject in subjects:
        for session in (1, 2):
            x, y = edit(rng.normal(0, 10, (20, 3, 300)), np.arange(20) % 2)
            np.savez(folder / f"{subject}+{session}.npz", X=x, y=y, sfreq=100, ch_names=["C3", "Cz", "$C4_"])
    lines = [
        'name = "../study"',
        'files = "{subject}+{session}.npz"',
        'test_sessions = ["2"]',
        'unit = "uV"',
        "[classes]",
    ]
    (folder / "dataset.toml").write_text(
        "\n".join([*lines, *(f'"{c}" = {i}' for i, c in enumerate(classes))])
    )
    return folder


def results(out):
    return {path.name: path.stat().st_mtime_ns for path in (out / "store").glob("[0-9a-f]*.npz")}


def started(out, finished, **options):
    """A run that has stored `finished` jobs, and its workers."""
    process = subprocess.Popen(
        [EEGREPRO, *MANY_JOBS, "--out", out],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits "ignore"
        **options,
    )
    while len(results(out)) < finished:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)
    return process, psutil.Process(process.pid).children()


def assert_gone(workers):
    deadline = time.monotonic() + 20
    while any(psutil.pid_exists(one.pid) and one.status() != psutil.STATUS_ZOMBIE for one in workers):
        assert time.monotonic() < deadline, "a worker outlived its parent"
        time.sleep(0.1)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken")
    assert eegrepro(*MANY_JOBS, "--out", out).returncode == 0
    return (out / "scores.csv").read_text()


def test_with_no_data_it_says_so_and_gives_the_same_scores_on_one_or_two_workers(tmp_path):
    command = "reproduce paper1 --methods fb-sinc-emd,tangent --subjects 1 --seeds 0,1 --epochs 1".split()
    command += ["--set", "simulator.n_trials=24"]
    first = eegrepro(*command, "--jobs", 1, cwd=tmp_path)
    assert first.returncode == 0, first.stderr
    assert "simulated data instead" in first.stderr
    assert "tensorflow" not in first.stderr.lower()
    out = tmp_path / "results/paper1/simulated"
    assert eegrepro(*command, "--jobs", 2, "--out", tmp_path / "two").returncode == 0
    assert (out / "scores.csv").read_text() == (tmp_path / "two/scores.csv").read_text()

    assert (
        (out / "scores.csv")
        .read_text()
        .startswith("paper,dataset,budget,protocol,task,method,subject,condition,fold,seed,metric,value\n")
    )
    assert set(pd.read_csv(out / "comparison.csv").verdict) == {"not comparable"}
    assert all("simulated data" in path.read_text() for path in (out / "tables").iterdir())
    figures = {"subjects", "figure2", "confusion", "curves", "bands", "scalp-maps"}
    assert {path.name for path in (out / "figures").iterdir()} == {
        f"{a}.{b}" for a in figures for b in ("png", "pdf")
    }
    assert (out / "report.html").read_text().count("data:image/png") == len(figures)

    assert eegrepro("report", tmp_path / "results").returncode == 0
    page = (tmp_path / "results/report.html").read_text()
    assert 'href="paper1/simulated/report.html"' in page
    assert "0.772" in page


@pytest.mark.parametrize("fault", ["kill", "interrupt"])
def test_a_stopped_run_loses_nothing_and_leaves_no_worker(command, tmp_path, unbroken, fault):
    process, workers = started(tmp_path, random.Random(fault).randint(1, 6), start_new_session=True)
    with process:
        process.kill() if fault == "kill" else os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode in (-signal.SIGKILL, 130)
    assert workers
    assert_gone(workers)
    kept = results(tmp_path)
    assert len(kept) < 12

    assert command("report", tmp_path).returncode == 0
    assert f"{12 - len(kept)} of the run's 12 jobs are missing" in (tmp_path / "tables/table1.md").read_text()
    assert command(*MANY_JOBS, "--out", tmp_path).returncode == 0
    assert kept.items() <= results(tmp_path).items()
    assert (tmp_path / "scores.csv").read_text() == unbroken
    assert not list(tmp_path.rglob(".partial-*"))


def test_a_killed_worker_is_replaced_and_only_report_may_join_a_running_command(command, tmp_path, unbroken):
    out = tmp_path / "run"
    process, workers = started(out, 2)
    with process:
        process.send_signal(signal.SIGSTOP)
        workers[0].kill()
        second = command(*MANY_JOBS, "--out", out)
        done, meanwhile = len(results(out)), command("report", tmp_path)
        page = (tmp_path / "report.html").read_text()
        (so_far,) = out.glob("report*.html")
        process.send_signal(signal.SIGCONT)
        process.stderr.read()
    assert (second.returncode, process.returncode) == (2, 0)
    assert "another command is writing here" in second.stderr
    assert (out / "scores.csv").read_text() == unbroken
    assert meanwhile.returncode == 0, meanwhile.stderr
    assert f"still going: {done} of 12 jobs are done" in page
    assert f'href="run/{so_far.name}"' in page
    assert not so_far.exists()


def test_a_write_that_fails_is_reported_and_the_run_resumes(command, tmp_path, unbroken):
    """A limit on file size stands in for a full disk: writes stop part-way with an OSError."""
    full = eegrepro(
        *MANY_JOBS,
        "--out",
        tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
    )
    assert full.returncode == 2
    assert "Free some space" in full.stderr
    assert not list(tmp_path.rglob(".partial-*"))
    assert command(*MANY_JOBS, "--out", tmp_path).returncode == 0
    assert (tmp_path / "scores.csv").read_text() == unbroken


def test_a_failed_job_exits_with_1_and_keeps_the_others(command, tmp_path):
    data = write_study(tmp_path / "data")
    arguments = ["--methods", "eegnet,tangent", "--epochs", 5, "--set", "learning_rate=1e38", "--jobs", 1]
    done = command("reproduce", "paper1", "--data", data, *arguments, "--out", tmp_path / "out")
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert set(pd.read_csv(tmp_path / "out/scores.csv").method) == {"tangent"}
    assert len(json.loads((tmp_path / "out/run.json").read_text())["failures"]) == 1


def with_nan(x, y):
    x[3, 1, 100] = np.nan
    return x, y


@pytest.mark.parametrize(
    ("study", "arguments", "message"),
    [
        ({"edit": with_nan}, [], "1+1.npz: trial 4 has a NaN"),
        ({"edit": lambda x, y: (x, np.arange(20) // 19)}, [], "too few trials of class 'right'"),
        ({}, ["--methods", "fb-sinc-emb"], "Did you mean 'fb-sinc-emd'?"),
        ({}, ["--set", "dropout=2"], "dropout=2"),
        ({}, ["--data", "nowhere"], "nowhere"),
        ({}, ["--data", "official"], "EEGREPRO_OFFLINE"),
    ],
)
def test_bad_input_exits_with_2_before_any_training(command, tmp_path, study, arguments, message):
    data = write_study(tmp_path / "data", **study)
    done = command("reproduce", "paper1", "--data", data, *arguments, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert message in done.stderr.splitlines()[-1]
    assert not results(tmp_path / "out")


def test_users_names_stay_text(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = write_study(tmp_path / "data é", classes=("<script>", "$50%_a&b^$"), subjects=("=1", "<script>"))
    done = command("reproduce", "paper1", "--data", data, "--methods", "tangent", "--jobs", 1)
    assert done.returncode == 0, done.stderr
    (out,) = (tmp_path / "results/paper1").iterdir()
    assert "<script>" not in (out / "report.html").read_text()
    assert "&lt;script&gt;" in (out / "report.html").read_text()
    assert set(pd.read_csv(out / "scores.csv").subject) == {"'=1", "<script>"}
    assert len(json.loads((out / "run.json").read_text())["checksums"]) == 5  # with dataset.toml


def test_a_dry_run_counts_the_jobs_and_writes_nothing(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = command(*MANY_JOBS, "--dry-run")
    assert "12 to run" in done.stdout
    assert "Expected time" in done.stdout
    assert not list(tmp_path.iterdir())


def test_a_result_folder_of_format_1_opens_whole(command, tmp_path):
    out = shutil.copytree(FIXTURES / "run-v1", tmp_path / "run")
    assert command("report", out).returncode == 0
    pd.testing.assert_frame_equal(pd.read_csv(out / "scores.csv"), pd.read_csv(FIXTURES / "run-v1.csv"))


def test_a_terminal_without_unicode_gets_its_tables(tmp_path):
    one_job = ["reproduce", "paper1", "--data", "simulated", "--methods", "tangent", "--subjects", 1]
    result = eegrepro(*one_job, "--out", tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (result.returncode, "tangent" in result.stdout) == (0, True), result.stderr
