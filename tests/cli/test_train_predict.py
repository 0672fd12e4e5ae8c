"""`train`, `predict` and the model file.

fixtures/model-v1.keras is fb-sinc with four filters, trained on simulated imagery at C3, Cz and C4, 100 Hz.
"""

import io
import json
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import edfio
import keras
import numpy as np
import pandas as pd
import pytest
from scipy import signal

from eegrepro.data.simulators.imagery import simulate_imagery
from eegrepro.deployment import model_file

pytestmark = pytest.mark.trains

ROOT = Path(__file__).parents[2]
MODEL = ROOT / "tests/fixtures/model-v1.keras"
CHANNELS = ["C3", "Cz", "C4"]
COLUMNS = ["p_left hand", "p_right hand"]
NOISE = np.random.default_rng(0).normal(0, 10, (4, 3, 300))


def write_trials(path, x=NOISE, *, sfreq=100, names=CHANNELS, **more):
    np.savez(path, X=x, sfreq=sfreq, ch_names=names, **more)
    return path


def write_continuous(path, events, seconds=30):
    """`events` maps a second to a code."""
    codes = np.zeros(100 * seconds)
    codes[[100 * second for second in events]] = list(events.values())
    return write_trials(path, np.random.default_rng(0).normal(0, 10, (3, len(codes))), y=codes)


def edited(path, member, edit):
    """A copy of the fixture, in which `edit` has changed one JSON member in place."""
    with zipfile.ZipFile(MODEL) as source, zipfile.ZipFile(path, "w") as copy:
        for name in source.namelist():
            content = source.read(name)
            if name == member:
                edit(parsed := json.loads(content))
                content = json.dumps(parsed)
            copy.writestr(name, content)
    return path


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def predicted(command):
    def run(*arguments, model=MODEL):
        result = command("predict", model, *arguments)
        assert result.returncode == 0, result.stderr
        table = pd.read_csv("predictions.csv", keep_default_na=False)
        table.attrs["said"] = result.stdout + result.stderr
        return table

    return run


def assert_refused(result, message):
    assert result.returncode == 2, result.stderr
    assert result.stderr.count("Error:") == 1
    assert message in result.stderr


def test_the_guide(command, predicted):
    simulated = simulate_imagery(
        n_subjects=2, n_trials=300, channels=CHANNELS, sfreq=100, classes=("T1", "T2")
    )
    for recording in [*simulated.load("1"), *simulated.load("2")]:
        path = Path(f"study/sub-{recording.subject}/ses-{recording.session}.edf")
        path.parent.mkdir(parents=True, exist_ok=True)
        rows = recording.signal[:, : recording.signal.shape[1] // 100 * 100].astype(float)
        signals = [
            edfio.EdfSignal(row, 100, label=name, physical_dimension="uV")
            for name, row in zip(CHANNELS, rows, strict=True)
        ]
        annotations = [
            edfio.EdfAnnotation(event.sample / 100, None, event.name) for event in recording.events
        ]
        edfio.Edf(signals, annotations=annotations).write(path)

    said = {}
    guide = (ROOT / "docs/your-data.md").read_text(encoding="utf-8")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", guide, re.DOTALL):
        if language == "toml":
            Path("study/dataset.toml").write_text(block)
            continue
        for _, name, *arguments in map(shlex.split, block.splitlines()):
            result = command(name, *arguments)
            assert result.returncode == 0, result.stderr
            said.setdefault(name, result.stdout + result.stderr)

    table = pd.read_csv("predictions.csv")
    assert list(table) == ["recording", "time", "event", "class", "p_left", "p_right"]
    np.testing.assert_allclose(table.time, [event.sample / 100 for event in simulated.load("1")[1].events])
    assert (table.event == table["class"]).mean() > 0.7
    assert len(pd.read_csv("others.csv")) == 600
    # The file gives on the test session what the model did in memory.
    assert "on 300 trials (left: 150, right: 150)" in said["train"]
    assert re.search(r"by itself. (On 300 labelled.*)", said["train"])[1] in said["predict"]
    assert "no test" not in said["predict"]

    # Away from dataset.toml, the model knows the classes' codes, and its own training data.
    away = predicted(shutil.copy("study/sub-1/ses-1.edf", "renamed.edf"), model="model.keras")
    assert set(away.event) == {"left", "right"}
    assert "trained on renamed.edf, so these scores are no test" in away.attrs["said"]

    program = Path(sys.executable).with_name("eegrepro")
    arguments = ["predict", "model.keras", "study/sub-1/ses-2.edf", "--out", "again.csv"]
    process = subprocess.run([program, *arguments], capture_output=True, text=True, check=True)
    assert process.stderr == "Device: CPU.\n"
    pd.testing.assert_frame_equal(pd.read_csv("again.csv"), table, check_exact=True)


def test_a_network_of_rows_gives_one_line_a_trial(command, predicted):
    write_trials("all.npz", np.tile(NOISE, (3, 1, 1)), y=["=1+1", "<script>"] * 6)
    settings = ["--epochs", 1, "--set", "width=0.02", "--set", "tmax=1"]
    result = command("train", "dnn", "--data", "all.npz", *settings)
    assert result.returncode == 0, result.stderr
    table = predicted("all.npz", model="model.keras")
    assert list(table)[4:] == ["p_<script>", "p_=1+1"]
    assert table.event.tolist() == ["'=1+1", "<script>"] * 6
    assert set(table["class"]) <= {"'=1+1", "<script>"}
    np.testing.assert_allclose(table.iloc[:, 4:].sum(axis=1), 1)


def test_version_1_gives_what_it_gave_and_what_its_header_says(predicted):
    table = predicted(write_trials("new.npz"))
    assert "trained on simulated data" in table.attrs["said"]
    assert table.event.tolist() == [""] * 4
    np.testing.assert_allclose(table[COLUMNS[0]], [0.560543, 0.541884, 0.638273, 0.557838], atol=1e-4)

    with zipfile.ZipFile(MODEL) as archive:
        calibration = json.loads(archive.read("eegrepro.json"))["calibration"]
    filtered = signal.lfilter(*signal.butter(3, (4, 40), "bandpass", fs=100), NOISE - NOISE[..., :1])
    x = np.array(calibration["matrix"]) @ (filtered[..., 50:250] - np.array(calibration["mean"])[:, None])
    np.testing.assert_allclose(table[COLUMNS], keras.saving.load_model(MODEL)(x), atol=1e-5)


def test_channels_go_by_name_rates_are_matched_and_trials_stand_alone(predicted):
    slow = signal.sosfiltfilt(signal.butter(6, 25, fs=100, output="sos"), NOISE)
    Path("new").mkdir()
    write_trials("new/a.npz", slow)
    write_trials("new/b.npz", np.concatenate([slow[:1], 50 * slow[1:]]))
    shuffled = signal.resample_poly(slow, 5, 2, axis=-1)[:, [2, 0, 0, 1]]
    write_trials("new/c.npz", shuffled, sfreq=250, names=["EEG C4-REF", "c3.", "Pz", "CZ"])
    a, b, c = predicted("new")[COLUMNS[0]].to_numpy().reshape(3, 4)
    np.testing.assert_allclose(b[0], a[0], atol=1e-6)
    assert abs(c - a).max() < 0.2 * np.ptp(a)


def test_adapt_refits_on_each_recording(predicted):
    Path("new").mkdir()
    write_trials("new/a.npz")
    write_trials("new/b.npz", NOISE * np.array([[5], [1], [0.2]]))
    a, b = predicted("new", "--adapt")[COLUMNS[0]].to_numpy().reshape(2, 4)
    assert np.ptp(a) > 0.05
    np.testing.assert_allclose(a, b, atol=1e-4)


def test_which_events_start_a_trial(predicted):
    codes = {"left hand": ["1"], "right hand": ["2"]}
    model = edited("coded.keras", "eegrepro.json", lambda header: header["origin"].update(codes=codes))
    write_continuous("mixed.npz", {2: 1, 6: 9, 10: 2, 29: 1})
    table = predicted("mixed.npz", model=model)
    assert table[["time", "event"]].to_numpy().tolist() == [[2, "left hand"], [10, "right hand"]]
    assert "dropped 1 of 3 trials" in table.attrs["said"]
    assert predicted("mixed.npz", "--events", "9,2", model=model).time.tolist() == [6, 10]
    table = predicted(write_continuous("unlabelled.npz", {3: 8, 7: 9}), model=model)
    assert table.event.tolist() == [8, 9]
    assert "all were classified" in table.attrs["said"]


@pytest.mark.parametrize(
    ("classes", "expected"),
    [
        ("L = 1\nR = 2", ["left hand", "right hand"]),
        ('"left hand" = 1\nR = 2', ["left hand", "right hand"]),
        ('"left hand" = 2\n"right hand" = 1', ["right hand", "left hand"]),
    ],
)
def test_codes_match_under_other_names_but_the_models_own_names_decide(predicted, classes, expected):
    codes = {"left hand": ["1"], "right hand": ["2"]}
    model = edited("coded.keras", "eegrepro.json", lambda header: header["origin"].update(codes=codes))
    Path("study").mkdir()
    write_continuous("study/one.npz", {2: 1, 6: 9, 10: 2})
    Path("study/dataset.toml").write_text(f'files = "*.npz"\n[classes]\n{classes}')
    table = predicted("study", model=model)
    assert table.event.tolist() == expected
    assert "On 2 labelled trials" in table.attrs["said"]


def test_recordings_that_cannot_be_classified(command):
    write_trials("good.npz")
    for arguments, message in [
        ([write_trials("two.npz", NOISE[:, :2], names=CHANNELS[:2])], "C3, Cz. The model needs it."),
        ([write_trials("short.npz", NOISE[..., :100])], "The model takes 0.5 to 2.5 s"),
        ([write_continuous("silent.npz", {})], "has no events"),
        (
            [write_continuous("cued.npz", {2: 1}), "--events", "5"],
            "'5' never occurs. Choose --events among: 1",
        ),
        (["absent.npz"], "does not exist"),
        (["good.npz", "--out", "good.npz"], "would be lost"),
    ]:
        assert_refused(command("predict", MODEL, *arguments), message)
    assert not Path("predictions.csv").exists()


def test_predictions_replace_only_predictions_and_are_no_recording(command, predicted):
    write_trials("new.npz")
    Path("mine.csv").write_text("time,C3\n")
    assert_refused(command("predict", MODEL, "new.npz", "--out", "mine.csv"), "Add --force")
    assert Path("mine.csv").read_text() == "time,C3\n"
    assert command("predict", MODEL, "new.npz", "--out", "mine.csv", "--force").returncode == 0
    Path("dataset.toml").write_text('files = "*.*"')
    assert predicted(".").equals(predicted("."))


def test_a_model_is_replaced_only_when_it_is_named(command):
    """Data of one class ends each command that gets past the check."""
    train = ["train", "sinc", "--data", write_trials("one.npz", y=[1, 1, 1, 1])]
    shutil.copy(MODEL, "model.keras")
    Path("mine.keras").write_text("someone else's network")
    assert_refused(command(*train), "Add --force")
    assert_refused(command(*train, "--out", "mine.keras"), "Add --force")
    assert_refused(command(*train, "--out", "model.keras"), "two classes or more")
    assert_refused(command(*train, "--out", "mine.keras", "--force"), "two classes or more")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 4, "novelty": 1}, "from a later release"),
        ({"revision": 99}, "as a later release has it"),
        ({"priors": [0.5, 0.3, 0.2]}, "the shares do not fit"),
        ({"method": "paper1/unheard-of"}, "Unknown method"),
        ({"channels": ["C3"]}, "the calibration does not fit the channels"),
        ({"classes": ["a", "b", "c"]}, "its network does not fit its classes"),
        ({"sfreq": -1}, "sfreq: Input should be greater than 0"),
        ({"sfreq": 200}, "its network does not fit"),
        ({"settings": {"low": "x"}}, "Bad setting low"),
    ],
)
def test_a_bad_header(command, change, message):
    model = edited("bad.keras", "eegrepro.json", lambda header: header.update(change))
    result = command("predict", model, write_trials("new.npz"))
    assert_refused(result, message)
    assert "bad.keras" in result.stderr


@pytest.mark.parametrize(
    "stranger",
    [
        {"module": "keras.layers", "class_name": "Lambda", "config": {}},
        {"module": "keras.layers", "class_name": "TFSMLayer", "config": {"filepath": "."}},
        {"module": "collections", "class_name": "Dense", "config": {}},
        {"module": "math", "class_name": "function", "config": "sqrt", "registered_name": "sqrt"},
        {"class_name": "__lambda__", "config": {"value": ""}, "registered_name": "eegrepro>Mish"},
        {
            "module": "collections",
            "class_name": "Counter",
            "config": {},
            "registered_name": "eegrepro>Counter",
        },
    ],
)
def test_foreign_classes_never_reach_keras(command, monkeypatch, stranger):
    model = edited(
        "foreign.keras",
        "config.json",
        lambda network: network["config"]["layers"][-1]["config"].update(activation=stranger),
    )
    monkeypatch.setattr(keras.saving, "deserialize_keras_object", lambda *_, **__: pytest.fail("it did"))
    assert_refused(command("predict", model, write_trials("new.npz")), "could run code")


def test_files_that_are_no_model(command, monkeypatch):
    whole, plain = MODEL.read_bytes(), io.BytesIO()
    with zipfile.ZipFile(plain, "w") as archive:
        archive.writestr("marker.json", "{}")
    write_trials("new.npz")
    for content, message in [
        (b"", "is damaged"),
        (whole[: len(whole) // 2], "is damaged"),
        (whole.replace(b"\x89HDF", b"\x89XYZ"), "is damaged"),
        (plain.getvalue(), "a marker goes with `eegrepro mark"),
    ]:
        Path("bad.keras").write_bytes(content)
        assert_refused(command("predict", "bad.keras", "new.npz"), message)
    assert_refused(command("predict", "absent.keras", "new.npz"), "absent.keras: is no file")
    for limit in ("MAX_TEXT_BYTES", "MAX_BYTES"):
        with monkeypatch.context() as patch:
            patch.setattr(model_file, limit, 1000)
            patch.setattr(zipfile.ZipFile, "open", lambda *_: pytest.fail("it was unpacked"))
            assert_refused(command("predict", MODEL, "new.npz"), "over the limit")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("tangent", "two classes or more"),
        ("lstm-unet", "Use `eegrepro train marker`"),
        ("marker --sessions 1", "takes no --sessions"),
        ("marker --set chanel=Fp2", "Did you mean 'channel'"),
        ("sink", "Did you mean 'sinc'"),
        ("sinc --out model.h5", "ends in .keras"),
        ("sinc --out one.npz/model.keras", "cannot be written"),
        ("sinc --sessions 7", "Unknown session '7'"),
        ("sinc --set adapt=true", "adapt must stay False"),
        ("sinc --for 7", "Unknown subject '7'"),
        ("sinc --protocol block", "Did you mean 'blocked'"),
        ("sinc --protocol blocked --sessions 1", "Leave --sessions and --from out"),
        ("sinc --fold 2", "--fold needs --protocol"),
        ("sinc --set tmax=9", "no trial is left"),
        ("sinc", "two classes or more"),
    ],
)
def test_training_that_cannot_start(command, arguments, message):
    write_trials("one.npz", y=[1, 1, 1, 1])
    assert_refused(command("train", *arguments.split(), "--data", "one.npz"), message)
    assert [path.name for path in Path().iterdir()] == ["one.npz"]
