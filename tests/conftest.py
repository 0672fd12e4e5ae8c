import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from eegrepro.cli.main import main
from eegrepro.data.trials import Trials
from eegrepro.deployment.catalogue import find_paper
from eegrepro.harness.planning.cache import TrialCache
from eegrepro.harness.planning.design import Selection
from eegrepro.harness.planning.plan import make_plan
from eegrepro.harness.planning.request import Request
from eegrepro.harness.running.process import tensorflow_environment

os.environ["EEGREPRO_OFFLINE"] = "1"
os.environ |= tensorflow_environment()
threadpool_limits(1)  # as in the commands that tests start: a simulator's last bit depends on it

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def empty_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("EEGREPRO_DATA", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(scope="session")
def real_data():
    """The folder of unpacked real recordings."""
    if not os.environ.get("EEGREPRO_TEST_DATA"):
        pytest.skip("EEGREPRO_TEST_DATA is not set")
    return Path(os.environ["EEGREPRO_TEST_DATA"])


@pytest.fixture(scope="session")
def make_trials():
    """Builds noise trials, one second long and two apart; keywords replace any field."""

    def make(labels, *, seed=0, n_channels=3, **fields):
        count = len(labels)
        start = fields.pop("start", 2.0 * np.arange(count))
        defaults = {
            "x": np.random.default_rng(seed).normal(size=(count, n_channels, 50)).astype(np.float32),
            "y": np.asarray(labels),
            **dict.fromkeys(("subject", "session", "recording"), np.full(count, "1")),
            **dict.fromkeys(("condition", "image"), np.full(count, "")),
            "source": np.arange(count).astype(str),
            "start": start,
            "stop": start + 1,
            "classes": tuple(f"class {label}" for label in range(max(labels) + 1)),
            "channels": tuple(f"E{index}" for index in range(n_channels)),
            "sfreq": 50.0,
        }
        return Trials(**defaults | fields)

    return make


@pytest.fixture
def planned(tmp_path):
    """Plans a paper's jobs at the quick budget; gives each job with its examples."""

    def plan(paper, dataset, method, protocol="paper", task="", **settings):
        selection, cache = (
            Selection((method,), (protocol,), (task,), dataset.subjects, (0,)),
            TrialCache(tmp_path),
        )
        jobs = make_plan(Request(find_paper(paper), dataset, "quick", selection, settings), cache).jobs
        return [(job, cache.get(job.data)) for job in jobs]

    return plan


@pytest.fixture(scope="session")
def same_training_step():
    """Checks two models with the same weights for equal outputs, gradients and batch-norm averages."""
    import tensorflow as tf

    def outcome(model, x):
        with tf.GradientTape() as tape:
            outputs = model(x, training=True)
            loss = -tf.reduce_mean(tf.math.log(outputs[::2, 0])) + sum(model.losses)
        gradients = tape.gradient(loss, model.trainable_weights)
        return [outputs, model(x), *model.get_weights()], gradients

    def check(fused, plain):
        fused.set_weights(plain.get_weights())
        x = np.random.default_rng(0).normal(size=(8, *plain.input_shape[1:])).astype(np.float32)
        (values, gradients), (expected, expected_gradients) = outcome(fused, x), outcome(plain, x)
        for ours, theirs in zip(values, expected, strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-4)
        # A bias before a batch norm has a gradient of zero, so its own size is no yardstick.
        noise = 1e-4 * max(np.abs(one).max() for one in expected_gradients)
        for ours, theirs in zip(gradients, expected_gradients, strict=True):
            np.testing.assert_allclose(ours, theirs, atol=2e-3 * np.abs(theirs).max() + noise)

    return check


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs `eegrepro` in this process, which spares a start-up; gives what `subprocess.run` would."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["eegrepro", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            warnings.simplefilter("always", UserWarning)
            main()
        return subprocess.CompletedProcess(arguments, stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def compiles(tmp_path_factory):
    """Checks that a folder's .tex files pass plain pdflatex, and that nothing sticks out of an A4 page."""

    def check(folder):
        if not shutil.which("pdflatex"):
            pytest.skip("pdflatex is not installed")
        scratch = tmp_path_factory.mktemp("latex")
        tables = [path.read_text(encoding="utf-8") + "\\clearpage\n" for path in sorted(folder.glob("*.tex"))]
        assert tables
        text = (
            "\\documentclass[a4paper]{article}\n\\begin{document}\n" + "".join(tables) + "\\end{document}\n"
        )
        (scratch / "all.tex").write_text(text, encoding="utf-8")
        words = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
        done = subprocess.run(words, cwd=scratch, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-1500:]
        assert re.findall(r"(?s)(?:Overfull|Float too large).{0,200}", done.stdout) == []

    return check
