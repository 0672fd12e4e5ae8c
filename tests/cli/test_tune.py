"""`tune` as a user runs it."""

import os
import subprocess
import sys
import time
import tomllib

import pandas as pd
import pytest
import toy_paper

pytestmark = pytest.mark.trains

TOY = ["toy", "--data", "simulated", "--jobs", "1"]


@pytest.fixture
def toy(monkeypatch):
    toy_paper.install(monkeypatch.setattr)


def test_best_toml_gives_the_tested_scores_and_marks_those_that_the_search_saw(toy, command, tmp_path):
    done = command("tune", *TOY, "--protocol", "folds", "--trials", 5, "--set", "kind=b", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "too short for TPE" in done.stderr
    assert "simulated data" in done.stdout
    for name in ("best_so_far", "effects"):
        assert (tmp_path / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    trials = pd.read_csv(tmp_path / "trials.csv")
    winner, best = trials.loc[trials.score.idxmin()], tmp_path / "best.toml"
    assert "kind" not in trials
    assert tomllib.loads(best.read_text())["settings"] == {"kind": "b", **winner[["rate", "shift"]]}

    again = command(
        "reproduce", *TOY, "--protocols", "folds", "--settings", best, "--out", tmp_path / "again"
    )
    assert again.returncode == 0, again.stderr
    assert "‡" in again.stdout
    scores = pd.read_csv(tmp_path / "again" / "scores.csv")
    seen = scores[scores.metric == "searched_share"].groupby("fold").value.mean()
    assert seen.to_dict() == {1: 0, 2: 1, 3: 1, 4: 1}
    tested = pd.read_csv(tmp_path / "test_scores.csv").query(f"metric == 'loss' and trial == {winner.trial}")
    assert tested.value.tolist() == scores.query("metric == 'loss' and fold == 1").value.tolist()

    refused = command("tune", *TOY, "--settings", best, "--out", tmp_path / "other")
    assert refused.returncode == 2
    assert "result of another search" in refused.stderr


def test_a_killed_search_resumes_to_the_same_trials(toy, command, tmp_path):
    words, gate, out = ["tune", *TOY, "--trials", "24"], tmp_path / "gate", tmp_path / "killed"
    words += ["--set", f"gate={gate}"]
    gate.mkdir()
    (gate / "open").touch()
    assert command(*words, "--out", tmp_path / "whole").returncode == 0

    script = "import toy_paper, eegrepro.cli.main as cli; toy_paper.install(); cli.main()"
    with subprocess.Popen(
        [sys.executable, "-P", "-c", script, *words, "--out", out],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert any(line.startswith("[3/24]") for line in process.stderr)
        (gate / "open").unlink()  # so that it cannot finish
        time.sleep(0.05)
        process.kill()
    (gate / "open").touch()
    kept = pd.read_csv(out / "trials.csv")
    assert 3 <= len(kept) < 24

    assert command(*words, "--out", out).returncode == 0
    resumed, whole = (pd.read_csv(folder / "trials.csv") for folder in (out, tmp_path / "whole"))
    assert resumed[: len(kept)].equals(kept)
    assert resumed.drop(columns="seconds").equals(whole.drop(columns="seconds"))


def test_a_search_whose_every_trial_fails_says_why_and_names_no_winner(toy, command, tmp_path):
    done = command("tune", *TOY, "--trials", 2, "--set", "kind=raises", "--out", tmp_path)
    assert done.returncode == 1
    assert "Every trial failed. The first: FloatingPointError: diverged" in done.stderr
    assert pd.read_csv(tmp_path / "trials.csv").status.tolist() == ["failed", "failed"]
    assert not (tmp_path / "best.toml").exists()


def test_a_dry_run_writes_nothing(toy, command, tmp_path):
    done = command("tune", *TOY, "--dry-run", "--out", tmp_path / "out")
    assert "Trials: 40. Jobs in each: 2." in done.stdout
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("paper1 --method tangent", "no settings to search"),
        ("paper1 --method sinc,deep", "a search takes one"),
        ("paper1 --method sink", "sinc"),
        ("paper2 --protocol paper", "both sides"),
        ("paper4 --method lda --set components=10", "Every setting of the search space is fixed"),
    ],
)
def test_bad_requests_are_refused(command, tmp_path, words, message):
    done = command("tune", *words.split(), "--data", "simulated", "--out", tmp_path)
    assert done.returncode == 2
    assert message in done.stderr
