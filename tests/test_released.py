"""What a release stored opens whole, and costs no training. Each wrote all of its folder of fixtures."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from eegrepro.data.recording import Recording
from eegrepro.data.simulators.frontal import simulate_frontal
from eegrepro.decoders.marker.marker_file import read_marker
from eegrepro.decoders.marker.marking import mark_recording
from eegrepro.decoders.marker.scoring import count_hits, event_scores
from eegrepro.deployment.model_file import ModelFile
from eegrepro.harness.planning.settings_file import SettingsFile

RELEASED = Path(__file__).parent / "fixtures/release-0.1.0"
SECOND = RELEASED.with_name("release-0.2.0")
PREDICTIONS = json.loads((RELEASED / "predictions.json").read_text())


def write_recordings():
    """Whole numbers: a simulator's sums, and so the keys, differ in the last bit between processors."""
    rng = np.random.default_rng(0)
    for folder in ("trials", "marked"):
        Path(folder).mkdir()
    Path("trials/dataset.toml").write_text('files = "{session}.npz"\nunit = "uV"\n')
    rows = [f"UserDefined, Blink, {2000 * n}, 80, Fp1" for n in (1, 2, 3)] + [
        "Bad Interval, , 8000, 600, All"
    ]
    for name in ("1", "2"):
        x = rng.integers(-30, 30, (20, 2, 400)).astype(float)
        np.savez(f"trials/{name}.npz", X=x, y=1 + np.arange(20) % 2, sfreq=100, ch_names=["C3", "C4"])
        np.savez(
            f"marked/{name}.npz",
            X=rng.integers(-30, 30, (1, 10240)).astype(float),
            sfreq=256,
            ch_names=["Fp1"],
        )
        Path(f"marked/{name}.Markers").write_text(
            "\n".join(["Type, Description, Position, Length, Channel", *rows])
        )


@pytest.fixture
def copied(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_recordings()
    return lambda name, release=RELEASED: shutil.copytree(release / name, tmp_path / name)


@pytest.mark.parametrize(
    ("release", "paper"),
    [*((RELEASED, f"paper{number}") for number in range(1, 6)), (SECOND, "paper1"), (SECOND, "compare")],
)
def test_the_same_command_has_no_job_to_run_and_keeps_every_score(
    command, copied, release, paper, monkeypatch
):
    monkeypatch.setattr("eegrepro.harness.reporting.report.write_figure", lambda *_: b"")  # most of the time
    out = copied(paper, release)
    before = pd.read_csv(release / f"{paper}-scores.csv")
    done = command(*shlex.split(json.loads((out / "run.json").read_text())["command"])[1:])
    assert done.returncode == 0, done.stderr
    assert "Jobs: 0 to run" in done.stderr
    after = pd.read_csv(out / "scores.csv")
    derived = after.metric.str.match("one_vs_rest|epochs_to_converge|accuracy_gap")
    derived &= ~after.metric.isin(before.metric)
    pd.testing.assert_frame_equal(after[~derived].reset_index(drop=True), before)


def test_a_folder_that_lost_its_run_json_keeps_its_seeding_too(command, copied):
    out = copied("compare", SECOND)
    words = shlex.split(json.loads((out / "run.json").read_text())["command"])[1:]
    (out / "run.json").unlink()
    assert "Jobs: 0 to run" in command(*words, "--dry-run").stdout


def test_a_search_of_a_network_is_not_repeated(command, copied):
    out = copied("search", SECOND)
    results = set(out.glob("store/*.npz"))
    words = "tune --data trials --method paper1/eegnet --epochs 1 --trials 2 --jobs 1 --out search".split()
    assert "0 to run, 2 already done" in command(*words).stderr
    assert set(out.glob("store/*.npz")) == results
    assert SettingsFile.read(out / "best.toml") == SettingsFile.read(SECOND / "best.toml")


@pytest.mark.trains
def test_a_search_goes_on_with_its_trials_kept(command, copied):
    out = copied("search")
    (history,) = out.glob("store/history-*.json")
    before, results = json.loads(history.read_text())["trials"], set(out.glob("store/*.npz"))
    words = "tune paper4 --data trials --jobs 1 --method lda --set folds=4 --out search".split()
    assert "0 to run, 3 already done" in command(*words, "--trials", 3).stderr
    assert set(out.glob("store/*.npz")) == results
    assert "1 to run, 3 already done" in command(*words, "--trials", 4).stderr
    assert json.loads(history.read_text())["trials"][:-1] == before


@pytest.mark.parametrize("name", PREDICTIONS)
def test_a_model_predicts_what_it_did(name):
    model = ModelFile(RELEASED / name).load()
    x = np.random.default_rng(0).normal(size=(3, 2, 96))
    trials = model.cut([Recording.from_trials(x, [""] * 3, sfreq=96.0, channels=("0", "1"))], ("",))
    np.testing.assert_allclose(model.probabilities(trials)[:, 0], PREDICTIONS[name], atol=1e-5)


def test_a_marker_marks_what_it_did():
    (recording,) = simulate_frontal(n_recordings=1, seconds=40).load("1")
    marks = mark_recording(read_marker(RELEASED / "marker.keras"), recording)
    assert event_scores(count_hits(marks, recording.events))["blink_f1"] == pytest.approx(0.987, abs=0.03)
