"""Cases that use only what release 0.2.0 has too, so that both sides run this file: `public.py CASE`."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from timing import answer, median_seconds

RNG = np.random.default_rng(0)


def batch(method: str, sfreq: float) -> float:
    """Keras's own step, which also computes all that depends on a trial alone."""
    from eegrepro.reproductions import build_model

    model = build_model(method, n_channels=22, n_samples=500, n_classes=4, sfreq=sfreq)
    x = RNG.standard_normal((64, 22, 500), np.float32)
    y = np.arange(64) % 4
    return median_seconds(lambda: model.train_on_batch(x, y))


def small_fits() -> float:
    """45 fits of EEGNet with their predictions, after a step of another shape has loaded the kernels."""
    from eegrepro.reproductions import EEGClassifier

    batch("eegnet-default", 128)
    x = RNG.normal(size=(100, 3, 500))
    y = np.arange(100) % 2
    began = time.perf_counter()
    for seed in range(45):
        EEGClassifier("eegnet-default", sfreq=128, epochs=30, random_state=seed).fit(x, y).predict(x)
    return time.perf_counter() - began


def start(*, cold: bool) -> float:
    """From the command to the end of a first job, which has one epoch in each phase."""
    program = [sys.executable, "-P", "-c", "from eegrepro.cli.main import main; main()"]
    words = (
        "reproduce paper1 --data simulated --budget quick --methods eegnet --subjects 1 --epochs 1".split()
    )

    def once() -> float:
        with tempfile.TemporaryDirectory() as folder:
            environment = os.environ | ({"NUMBA_CACHE_DIR": folder} if cold else {})
            began = time.perf_counter()
            with subprocess.Popen(
                [*program, *words], cwd=folder, env=environment, stderr=subprocess.PIPE, text=True
            ) as command:
                next(line for line in command.stderr or () if line.startswith("[1/1]"))
                command.kill()
                return time.perf_counter() - began

    return once() if cold else float(np.median([once() for _ in range(3)]))


CASES = {
    "eegnet-batch": lambda: batch("eegnet-default", 128),
    "deep-batch": lambda: batch("deep", 250),
    "small-fits": small_fits,
    "warm-start": lambda: start(cold=False),
    "cold-start": lambda: start(cold=True),
}

if __name__ == "__main__":
    answer({"seconds": CASES[sys.argv[1]]()})
