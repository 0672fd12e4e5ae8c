"""`predict --every`, `--plot` and `explain`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from sklearn.metrics import roc_auc_score

from eegrepro.deployment.use import importance
from eegrepro.deployment.use.timeline import replay

pytestmark = pytest.mark.trains


@pytest.fixture(autouse=True)
def folder(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model.save("model.keras")


def write_planted(name, seed, label=1):
    """Trials of 3 s. In one class, C4 has 10 Hz in the second second."""
    rng = np.random.default_rng(seed)
    y = rng.permutation(120) % 2
    x = 10 * rng.normal(size=(120, 5, 300))
    phases = rng.uniform(0, 2 * np.pi, (60, 1))
    x[y == label, 2, 100:200] += 10 * np.sin(np.arange(100) * np.pi / 5 + phases)
    np.savez(name, X=x, y=y, sfreq=100, ch_names=["C3", "Cz", "C4", "Pz", "Fz"])


def test_every_is_the_stream_over_a_recording_without_events(model, make_recording, command):
    signal = make_recording(1, trials=4).signal
    signal[0, 610] = np.nan
    np.savez("new.npz", X=signal, sfreq=100, ch_names=model.channels)
    assert "--every" in command("predict", "model.keras", "new.npz").stderr
    done = command("predict", "model.keras", "new.npz", "--every", 0.5, "--plot", "new.png")
    assert "new.npz: has missing values at C3" in done.stderr
    table = pd.read_csv("predictions.csv").set_index("time")
    assert table.index.tolist() == [time for time in np.arange(1, 12.5, 0.5) if time not in (6.5, 7)]
    expected = model.stream(100).push(signal[:, :550])
    np.testing.assert_allclose(table.loc[5.5, ["p_off", "p_on"]].astype(float), expected, atol=1e-6)
    assert imread("new.png").std() > 0


def test_no_window_spans_a_gap(model, make_recording):
    recording = replace(make_recording(1, trials=2), breaks=[(0, 330), (330, 800)])
    (timeline,) = replay(model._trained, model._origin, [recording], 1.0, adapt=False)
    assert timeline.times[timeline.answered].tolist() == [1, 2, 3, 5, 6, 7, 8]


def test_the_trials_are_drawn_too(model, make_recording, command):
    recording = make_recording(1, trials=4)
    codes = np.zeros(recording.signal.shape[1])
    codes[[event.sample for event in recording.events]] = 1
    np.savez("new.npz", X=recording.signal, y=codes, sfreq=100, ch_names=model.channels)
    assert command("predict", "model.keras", "new.npz", "--plot", "new.png").returncode == 0
    assert imread("new.png").std() > 0
    assert "Add --force" in command("predict", "model.keras", "new.npz", "--plot", "new.png").stderr


@pytest.mark.parametrize(
    ("shape", "words", "said"),
    [
        ((3, 500), "--every 0", "0.01 seconds or more"),
        ((3, 500), "--every nan", "0.01 seconds or more"),
        ((3, 500), "--every 60", "no sound window"),
        ((3, 500), "--every 1 --events a", "Leave one out"),
        ((3, 500), "--every 1 --plot new.txt", "no suffix of a picture"),
        ((3, 500), "--every 1 --plot a.png --out a.png", "both --out and --plot"),
        ((4, 3, 100), "--every 1", "holds cut trials"),
    ],
)
def test_what_every_refuses(model, command, tmp_path, shape, words, said):
    np.savez("new.npz", X=np.random.default_rng(0).normal(0, 10, shape), sfreq=100, ch_names=model.channels)
    done = command("predict", "model.keras", "new.npz", *words.split())
    assert done.returncode == 2 and said in done.stderr
    assert not (tmp_path / "predictions.csv").exists()


def test_explain_finds_a_planted_effect_and_warns_where_it_would_mislead(command):
    write_planted("old.npz", 0)
    write_planted("new.npz", 1)
    write_planted("other.npz", 2, label=0)
    command(*"train tangent --data old.npz --out model.keras --set tmin=0 --set tmax=3".split())

    done = command("explain", "model.keras", "new.npz", "--out", "why")
    assert (done.returncode, done.stderr) == (0, "")
    table = pd.read_csv("why/importance.csv")
    assert list(table) == ["kind", "name", "drop", "low", "high"]
    assert (table["low"] <= table["drop"]).all() and (table["drop"] <= table["high"]).all()
    found = table[table["drop"] > 0.05]
    assert found["name"].tolist() == ["C4", "8 to 13 Hz", "1 to 1.5 s", "1.5 to 2 s"]
    assert (found["low"] > 0).all()
    assert imread("why/importance.png").std() > 0

    assert "was trained on old.npz" in command("explain", "model.keras", "old.npz", "--out", "why").stderr
    assert "does not beat chance" in command("explain", "model.keras", "other.npz", "--adapt").stderr
    assert "is a file" in command("explain", "model.keras", "new.npz", "--out", "new.npz").stderr


def test_explain_needs_labels(model, command):
    np.savez(
        "new.npz", X=np.random.default_rng(0).normal(0, 10, (20, 3, 100)), sfreq=100, ch_names=model.channels
    )
    done = command("explain", "model.keras", "new.npz")
    assert done.returncode == 2 and "off: 0, on: 0" in done.stderr


def test_the_interval_of_the_auc_holds_the_true_one_95_times_in_100():
    rng = np.random.default_rng(0)
    labels = (np.arange(120) % 4 == 0).astype(int)
    held = 0
    for _ in range(200):
        scores = rng.normal(size=120) + labels
        probabilities = np.stack([-scores, scores], axis=1)[None]
        auc = importance._jackknife(importance._aucs(probabilities, labels, [np.arange(120)]))
        held += auc.low < 0.7602 < auc.high  # the normal distribution's value at 1 / sqrt(2)
    assert auc.value == pytest.approx(roc_auc_score(labels, scores))
    assert 180 <= held < 199
