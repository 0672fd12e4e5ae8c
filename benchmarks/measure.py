"""One side of a study, in a process of its own: `measure.py CASE ours|baseline`. All data is simulated."""

import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from timing import answer, median_seconds

from eegrepro.data import emd
from eegrepro.data.preprocessing.filters import band_pass
from eegrepro.deployment.catalogue import find_paper
from eegrepro.harness.planning.cache import TrialCache
from eegrepro.harness.planning.design import Selection
from eegrepro.harness.planning.plan import make_plan
from eegrepro.harness.planning.request import make_request
from eegrepro.harness.running.execution import execute
from eegrepro.harness.running.runner import LocalRunner

RNG = np.random.default_rng(0)


def matrix_product() -> dict[str, float]:
    """The core's rate, in operations a second."""
    matrix = RNG.standard_normal((1500, 1500), np.float32)
    return {"rate": 2 * 1500**3 / median_seconds(lambda: matrix @ matrix)}


def decomposition(ours: bool) -> dict[str, float]:
    signals = band_pass(RNG.normal(size=(40, 1000)), 250, 4, 40)[:, 500:]
    engine = "compiled" if ours else "pyemd"
    return {"seconds": median_seconds(lambda: emd(signals, engine=engine)) / len(signals)}


def subject(ours: bool, folder: Path) -> dict[str, float]:
    """fb-sinc-emd for 100 epochs, from files to score. Epochs that were not run count as long as the last."""
    from eegrepro.decoders.training.trainer import Trainer

    _write_sessions(folder)
    spent: dict[str, list[float]] = {"train_epoch": [], "evaluate": []}
    for name, times in spent.items():
        setattr(Trainer, name, _clocked(getattr(Trainer, name), times))
    plain = {"epochs": 1, "fused": False, "emd_engine": "pyemd"}
    began = time.perf_counter()
    cache = TrialCache(folder / "cache")
    selection = Selection(methods=("fb-sinc-emd",))
    request = make_request(
        find_paper("paper1"), str(folder), "full", selection, {"epochs": 50} if ours else plain
    )
    (job,) = make_plan(request, cache).jobs
    execute(job, cache.get(job.data))
    total = time.perf_counter() - began
    epochs = len(spent["train_epoch"])
    epoch = spent["train_epoch"][-1] + spent["evaluate"][-1]
    # The first call of each kind traces its graph.
    stepping = sum(sum(times[1:]) for times in spent.values()) + epoch
    return {"seconds": total + (100 - epochs) * epoch, "epoch": epoch, "besides_steps": total - stepping}


def workers(ours: bool, folder: Path) -> dict[str, float]:
    """18 jobs of paper 1 at 2a's size, from the workers' start to the last result."""
    selection = Selection(methods=("sinc", "shallow"))
    settings = {"epochs": 40}
    cache = TrialCache(folder)
    jobs = make_plan(make_request(find_paper("paper1"), "simulated", "full", selection, settings), cache).jobs
    began = time.perf_counter()
    with closing(LocalRunner(cache, 2 if ours else 1)) as runner:
        results = [future.result() for future in [runner.submit(job) for job in jobs]]
        seconds = time.perf_counter() - began
    return {"seconds": seconds, "job": float(np.mean([result.arrays["seconds"] for result in results]))}


def _write_sessions(folder: Path) -> None:
    """One subject of BCI IV 2a's size."""
    dataset = find_paper("paper1").simulate("full", null=False, n_subjects=1)
    for recording in dataset.load("1"):
        codes = np.zeros(recording.signal.shape[1], int)
        for event in recording.events:
            codes[event.sample] = 1 + dataset.classes.index(event.name)
        arrays: dict[str, Any] = {"X": recording.signal, "y": codes, "ch_names": recording.channels}
        np.savez(folder / f"{recording.session}.npz", sfreq=recording.sfreq, **arrays)
    (folder / "dataset.toml").write_text('files = "{session}.npz"\n')


def _clocked(method: Callable, times: list[float]) -> Callable:
    def timed(*arguments: Any) -> Any:
        began = time.perf_counter()
        result = method(*arguments)
        times.append(time.perf_counter() - began)
        return result

    return timed


def measure(case: str, ours: bool) -> dict[str, float]:
    if case in ("rate", "emd"):
        return matrix_product() if case == "rate" else decomposition(ours)
    with tempfile.TemporaryDirectory() as folder:
        return {"subject": subject, "workers": workers}[case](ours, Path(folder))


if __name__ == "__main__":
    answer(measure(sys.argv[1], sys.argv[2] == "ours"))
