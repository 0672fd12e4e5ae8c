"""The commands that `compare` prints give the score that it showed."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from eegrepro.harness.reporting.advice import advice
from eegrepro.harness.results.manifest import Manifest
from eegrepro.harness.results.run import Run
from eegrepro.harness.results.store import Store

pytestmark = pytest.mark.trains

OWN = """\
def power(n_channels, n_samples, n_classes, sfreq):
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    return make_pipeline(FunctionTransformer(lambda x: x.var(2)), LogisticRegression())
"""


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_study(subjects=3, sessions=3):
    """Weak effects in a rare class. Each session has two runs, and gains of its own."""
    Path("my study").mkdir()
    tested = f'test_sessions = ["{sessions - 1}", "{sessions}"]' if sessions > 2 else ""
    Path("my study/dataset.toml").write_text(f'files = "s{{subject}}-{{session}}-*.npz"\n{tested}')
    for subject, session in np.ndindex(subjects, sessions):
        rng = np.random.default_rng([subject, session])
        gains = rng.uniform(7, 14, (3, 1))
        for run in "ab":
            y = rng.permutation(np.repeat([0, 1], [24, 8]))
            x = rng.normal(size=(len(y), 3, 100))
            x[y == 1, 0] = 1.15 * x[y == 1, 0] + 0.3 * np.hanning(100)
            path = f"my study/s{subject + 1}-{session + 1}-{run}.npz"
            np.savez(path, X=gains * x, y=y + 1, sfreq=100, ch_names=["C3", "Fz", "C4"])


def compared(command, method, protocol, *more):
    words = ["--data", "my study", "--methods", method, "--protocols", protocol, "--jobs", 1, "--out", "out"]
    done = command("compare", *words, *more)
    assert done.returncode == 0, done.stderr
    return Run(Manifest.read(Path("out/run.json")), Store(Path("out"))).where(protocol=protocol)


def first_job(run):
    return next(run.results(method=run.planned("method")[0]))[1].arrays


def score(arrays):
    """As a command prints it, by scikit-learn."""
    sessions = [arrays["sessions"] == one for one in set(arrays["sessions"])]
    labels = arrays["labels"]
    balanced = np.mean([balanced_accuracy_score(labels[one], arrays["predicted"][one]) for one in sessions])
    auc = np.mean([roc_auc_score(labels[one], arrays["probabilities"][one, 1]) for one in sessions])
    return f"balanced accuracy {balanced:.3f} (chance 0.500), AUC {auc:.3f}"


@pytest.mark.parametrize(
    ("method", "protocol", "options"),
    [
        ("best-imagery", "sessions", "--epochs 1 --set tuning_epochs=1 --subjects 2,1"),
        ("best-erp", "subjects", ""),
        ("acm", "sessions", "--set adapt=true --set borrow=true --set lag=2"),
        ("best-erp", "sessions", "--methods best-erp,xdawn --same-input"),
        ("xdawn", "sessions", "--set tmax=0.9 --seeds 3"),
    ],
)
def test_train_and_predict_repeat_the_first_subjects_job(command, method, protocol, options):
    write_study()
    run = compared(command, method, protocol, *options.split())
    train, predict = advice(run, method).commands
    arrays = first_job(run)
    for line in (train, predict):
        done = command(*shlex.split(line)[1:])
        assert score(arrays) in done.stdout, done.stderr
    table = pd.read_csv("predictions.csv")
    np.testing.assert_allclose(table.p_2, arrays["probabilities"][:, 1], atol=1e-4)
    np.testing.assert_array_equal(table["class"] - 1, arrays["predicted"])


def test_a_plain_train_gives_what_compare_gives(command):
    write_study(subjects=1)
    run = compared(command, "xdawn", "sessions")
    assert score(first_job(run)) in command("train", "xdawn", "--data", "my study").stdout


@pytest.mark.parametrize("protocol", ["sessions", "blocked"])
def test_a_part_of_one_session_is_scored_by_train_alone(command, protocol):
    write_study(subjects=2, sessions=1)
    run = compared(command, "best-erp", protocol)
    (train,), note = advice(run, "best-erp")
    words = shlex.split(train)[1:]
    if protocol == "blocked":
        words += re.search("`(.*?)`", note)[1].split()
    assert score(first_job(run)) in command(*words).stdout


def test_a_scikit_learn_winner_gets_no_command_that_must_fail_and_finds_the_rare_class(command):
    write_study(subjects=1)
    Path("own.py").write_text(OWN)
    run = compared(command, "own.py:power", "sessions", "--set", "adapt=true")
    commands, note = advice(run, "own.py:power")
    assert not commands and "EEGClassifier" in note
    arrays = first_job(run)
    found = arrays["predicted"] == 1
    assert arrays["probabilities"][found, 1].min() == pytest.approx(0.25, abs=0.03)
    assert arrays["confusion"].sum(axis=0).tolist() == np.bincount(arrays["predicted"]).tolist()


def test_a_model_adapts_to_a_new_person(command):
    write_study(subjects=2, sessions=2)
    assert command("train", "acm", "--data", "my study", "--subjects", 1).returncode == 0
    words = ["--data", "my study", "--subjects", 2, "--sessions", 1, "--out", "new.keras"]
    done = command("train", "--from", "model.keras", *words)
    assert re.findall(r"(?m)^ (\d+) ", done.stdout) == ["0", "10", "20", "40", "64"]
    assert "my study, then my study" in command("predict", "new.keras", "my study/s2-2-a.npz").stdout


def test_predict_says_when_a_recording_is_unlike_the_training_data(command):
    write_study(subjects=1, sessions=1)
    assert command("train", "fbcsp", "--data", "my study").returncode == 0
    usual = dict(np.load("my study/s1-1-a.npz"))

    def notes(gains, *options):
        x = np.random.default_rng(0).normal(size=(60, 3, 100)) * usual["X"].std(axis=(0, 2))[:, None]
        np.savez("new.npz", X=x * np.array(gains)[:, None], sfreq=100, ch_names=usual["ch_names"])
        done = command("predict", "model.keras", "new.npz", *options)
        assert done.returncode == 0, done.stderr
        return done.stderr

    assert "new.npz" not in notes([1, 1, 1])
    assert "has 10 times the amplitude" in notes([10, 10, 10])
    assert "has 0.001 times the amplitude" in notes([0.001] * 3)
    assert "new.npz" not in notes([10, 10, 10], "--adapt")
    assert "is flat at C3," in notes([0, 1, 1], "--adapt")
    assert "is far louder at Fz than" in notes([1, 20, 1])
    assert "nearly all trials got the class" in notes([1.4, 0.7, 1]) + notes([0.7, 1.4, 1])
