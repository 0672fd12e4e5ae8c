"""`reproduce --shuffle-labels`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrepro.data.splits import label_donors

NEAREST = (
    "reproduce paper3 --data simulated --methods nearest --tasks group --protocols paper,by-trial --jobs 1"
)


@given(st.integers(0, 10**6))
def test_a_source_keeps_one_label_and_a_subject_its_class_counts(make_trials, seed):
    sources = np.arange(120) // 3
    trials = make_trials(sources % 4, source=sources.astype(str), subject=(sources // 25).astype(str))
    shuffled = trials.y[label_donors(trials, seed)]
    assert (shuffled != trials.y).any()
    assert (shuffled.reshape(-1, 3) == shuffled[::3, None]).all()
    assert sorted(zip(trials.subject, shuffled, strict=True)) == sorted(
        zip(trials.subject, trials.y, strict=True)
    )


@pytest.mark.trains
def test_a_control_is_marked_kept_apart_and_shows_the_leak(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = command(*NEAREST.split(), "--set", "max_folds=0", "--set", "folds=3", "--shuffle-labels")
    assert done.returncode == 0, done.stderr
    out = tmp_path / "results/paper3/simulated-shuffled-labels"
    scores = pd.read_csv(out / "scores.csv")
    accuracy = scores.query("metric == 'accuracy'").groupby("protocol").value.mean()
    assert accuracy["paper"] > 0.8
    assert accuracy["by-trial"] == pytest.approx(0.25, abs=0.1)
    assert set(scores.dataset) == {"simulated-shuffled-labels"}
    assert set(pd.read_csv(out / "comparison.csv").reason) == {"shuffled labels"}
    assert all("shuffled labels" in path.read_text() for path in [out / "report.html", *out.glob("tables/*")])

    refused = command(*NEAREST.split(), "--out", out)
    assert refused.returncode == 2
    assert "holds a run with shuffled labels" in refused.stderr
