"""`eegrepro inspect`."""

import json
import shutil
import subprocess
import sys

import edfio
import matplotlib
import numpy as np
import pytest
from scipy.io import savemat

from eegrepro.data.events import count_events
from eegrepro.data.sources import open_dataset


def write_edf(path, *, seed=0, sfreq=100, names=("Fz", "Cz", "Pz"), edit=lambda x: x):
    signal = edit(np.random.default_rng(seed).normal(0, 20, (len(names), 5 * sfreq)))
    signals = [
        edfio.EdfSignal(x, sfreq, label=n, physical_dimension="uV")
        for x, n in zip(signal, names, strict=True)
    ]
    notes = [edfio.EdfAnnotation(second, None, name) for second, name in enumerate(['say "go"', "7", "7"], 1)]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, annotations=notes).write(path)
    return path


@pytest.fixture
def summary(command):
    def inspect(path):
        done = command("inspect", path, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return inspect


@pytest.fixture
def folder(tmp_path):
    for seed, name in enumerate(["P1/day1.edf", "P1/day2.edf", "P2/day1.edf", "P2/day2.edf"]):
        write_edf(tmp_path / "my study" / name, seed=seed)
    return tmp_path / "my study"


def test_a_file_is_shown_without_tensorflow(tmp_path):
    script = (
        "import atexit, sys; from eegrepro.cli.main import main\n"
        "atexit.register(lambda: print({'tensorflow', 'keras'} & set(sys.modules) or 'light'))\n"
        "main()"
    )
    arguments = [sys.executable, "-P", "-c", script, "inspect", write_edf(tmp_path / "a.edf")]
    assert subprocess.run(arguments, capture_output=True, text=True, check=True).stdout.splitlines() == [
        "a.edf",
        "  format    EDF",
        "  channels  3: Fz, Cz, Pz",
        "  rate      100 Hz",
        "  length    500 samples (5.00 s)",
        '  events    7 (2), say "go" (1)',
        "",
        "Nothing looks suspect.",
        "light",
    ]


def test_json_has_the_documented_keys(summary, tmp_path):
    found = summary(write_edf(tmp_path / "a.edf"))
    expected = {"channels": ["Fz", "Cz", "Pz"], "sfreq": 100, "n_samples": 500, "n_epochs": None, "gaps": []}
    assert (
        found.items()
        >= (expected | {"events": {"7": 2, 'say "go"': 1}, "padding": 0, "warnings": []}).items()
    )
    np.savez(tmp_path / "b.npz", X=np.arange(240.0).reshape(4, 2, 30), y=[0, 1, 1, 1], sfreq=30)
    assert (
        summary(tmp_path / "b.npz").items()
        >= {"n_samples": 30, "n_epochs": 4, "events": {"0": 1, "1": 3}}.items()
    )


@pytest.mark.parametrize(
    ("edit", "warning"),
    [
        (lambda x: x * [[1], [0], [1]], "Flat channels: ch2."),
        (lambda x: np.clip(x, -1000, [[1000], [1000], [5]]), "Clipped channels: ch3."),
        (lambda x: x / 1000, "Doubtful unit"),
        (lambda x: x * 1e6, "Doubtful unit"),
        (lambda x: np.where(x == x[0, 9], np.nan, x), "NaN or infinite values: ch1."),
        (lambda x: x + 1e5 * (np.arange(500) > 300) * (np.arange(500) % 2), "off: from 3.0 to 5.0 s."),
        (lambda x: np.vstack([x, np.arange(500)]), "as a counter or a clock does: ch4."),
        (lambda x: np.stack([x, -x, x]), "Duplicate trials: 1."),
    ],
)
def test_what_is_suspect_is_named(summary, tmp_path, edit, warning):
    np.savez(tmp_path / "a.npz", X=edit(np.random.default_rng(0).normal(0, 20, (3, 500))), sfreq=100)
    found, no_events = summary(tmp_path / "a.npz")["warnings"]
    assert no_events.startswith("No events")
    assert warning in found


def test_an_impossible_rate_and_events_in_no_class_are_named(summary, folder, tmp_path):
    assert "1 Hz is too slow" in summary(write_edf(tmp_path / "a.edf", sfreq=1))["warnings"][0]
    describe(folder, "[classes]\na = 7")
    assert summary(folder)["warnings"] == ["""Events in no class: 'say "go"' (4)."""]


def test_the_picture_names_channels_and_events_and_replaces_nothing(command, folder, tmp_path, monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "svg.fonttype", "none")
    write_edf(folder / "P1/day1.edf", names=("Fz", "Cz", "$x^$"))
    picture = tmp_path / "a.svg"
    assert "P1/day1.edf" in command("inspect", folder, "--plot", picture).stdout
    assert all(text in picture.read_text("utf-8") for text in ("$x^$", "7 (2)", "Spectrum", "Excerpt"))
    assert "--force" in command("inspect", folder, "--plot", picture).stderr
    assert ".png" in command("inspect", folder, "--plot", tmp_path / "a.edf").stderr


def test_the_printed_description_leaves_out_what_would_stop_a_run(summary, tmp_path):
    for number, marks in enumerate([["unit", "go", "only here"], ["unit", "Go"]], 1):
        rows = [
            f"{i / 100},{i * number % 7},{marks[i // 50 % len(marks)] * (i % 50 == 0)}" for i in range(300)
        ]
        (tmp_path / f"S{number}_a.csv").write_text("\n".join(["time,Fz,marker", *rows]))
    (tmp_path / "S1_log.csv").write_text("time,score\n1,5\n2,6\n")
    (tmp_path / "S2_b.csv").touch()
    (tmp_path / "S2_c.csv").write_text((tmp_path / "S2_a.csv").read_text())
    (tmp_path / "dataset.toml").write_text(summary(tmp_path)["dataset_toml"])
    assert summary(tmp_path)["trials"] == {"1": {"Go": 2, "class unit": 2}, "2": {"Go": 6, "class unit": 6}}


def test_the_printed_description_takes_the_class_from_the_path(summary, tmp_path):
    for number in range(4):
        (folder := tmp_path / ["cat", "dog"][number % 2]).mkdir(exist_ok=True)
        savemat(folder / f"{number}.mat", {"Rec": {"Data": np.eye(3, 50) * number, "SampleRate": 100}})
    (tmp_path / "dataset.toml").write_text(summary(tmp_path)["dataset_toml"])
    assert summary(tmp_path)["trials"] == {"1": {"cat": 2, "dog": 2}}


def test_a_large_file_is_inspected_some_channels_at_a_time(summary, tmp_path, monkeypatch):
    path = write_edf(tmp_path / "a.edf", edit=lambda x: x * [[1], [1], [0]])
    whole = summary(path)
    monkeypatch.setattr("eegrepro.data.inspection._BATCH_BYTES", 100)
    assert summary(path) == whole


def test_the_printed_description_works_as_it_is(command, folder):
    printed = command("inspect", folder).stdout
    (folder / "dataset.toml").write_text(printed[printed.index("# Save this") :])
    dataset = open_dataset(folder)
    assert [(one.subject, one.session) for one in dataset.load("2")] == [("2", "1"), ("2", "2")]
    assert count_events(dataset.load("2")) == {"class7": 4, 'say "go"': 2}
    assert 'subject 2: class7 (4), say "go" (2); session 1, 2' in command("inspect", folder).stdout


def test_the_printed_pattern_takes_in_later_files_but_no_unreadable_one(summary, tmp_path):
    write_edf(tmp_path / "april-1.edf")
    write_edf(tmp_path / "april-2.edf", seed=1)
    assert 'files = "*.edf"' in summary(tmp_path)["dataset_toml"]
    (tmp_path / "broken.edf").touch()
    assert 'files = "april-*.edf"' in summary(tmp_path)["dataset_toml"]


def test_the_variables_of_bare_arrays_are_guessed_but_their_rate_is_not(summary, tmp_path):
    savemat(tmp_path / "S1.mat", {"eeg": np.arange(600.0).reshape(200, 3), "trig": np.arange(200) % 50 == 9})
    found = summary(tmp_path)
    assert (found["sfreq"], found["events"]) == (None, {"1": 4})
    assert {'signal = "eeg"', 'events = "trig"'} <= set(found["dataset_toml"].splitlines())


def test_a_loose_folder_lists_duplicates_other_rates_and_unreadable_files(summary, folder):
    shutil.copy(folder / "P1/day1.edf", folder / "P2/day3.edf")
    write_edf(folder / "P2/day4.edf", sfreq=200)
    (folder / "P2/day5.edf").touch()
    empty, rates, duplicates = summary(folder)["warnings"]
    assert "day5.edf: is empty" in empty
    assert rates == "P1/day1.edf and P2/day4.edf have different rates."
    assert duplicates == "Duplicate files, with the same signal: P1/day1.edf, P2/day3.edf."


def test_marker_files_are_counted_alone_and_beside_their_recording(summary, command, tmp_path):
    write_edf(tmp_path / "a.edf")
    rows = ["Sampling rate: 100Hz, SamplingInterval: 10ms", "Type, Description, Position, Length, Channel"]
    rows += ["UserDefined, Blink, 20, 30, Fz", "UserDefined, Blnk, 90, 30, Fz"]
    (tmp_path / "a.Markers").write_text("\n".join(rows))
    alone = summary(tmp_path / "a.Markers")
    assert (alone["sfreq"], alone["events"]) == (100, {"UserDefined/Blink": 1, "UserDefined/Blnk": 1})
    assert "line 4" in command("inspect", tmp_path / "a.Markers").stdout
    assert summary(tmp_path)["trials"]["a"]["blink"] == 1


def test_names_cannot_steer_the_terminal(command, tmp_path):
    np.savez(
        tmp_path / "a.npz",
        X=np.arange(90.0).reshape(3, 30),
        sfreq=9,
        ch_names=["\x1b[2J", "[red]", "<script>"],
    )
    assert r"3: \x1b[2J, [red], <script>" in command("inspect", tmp_path / "a.npz").stdout


def describe(folder, text=""):
    (folder / "dataset.toml").write_text('files = "P{subject}/day{session}.edf"\n' + text)
    return folder


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])
    return path


def without_data_file(path):
    path.write_text("DataFile=a.eeg\nDataFormat=BINARY\nNumberOfChannels=1\nSamplingInterval=1000\nCh1=Fz")
    return path


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f / "nowhere", "nowhere: does not exist"),
        (lambda f: cut(f / "P1/day1.edf", 0), "day1.edf: is empty"),
        (lambda f: cut(f / "P1/day1.edf", 2000), "day1.edf: is cut off"),
        (lambda f: without_data_file(f / "a.vhdr"), "sidecar file a.eeg is missing"),
        (lambda f: (f / "P1/day1.edf").rename(f / "a.fif"), "a.fif: has the wrong suffix"),
        (lambda f: describe(f, "sfrq = 100"), "Did you mean 'sfreq'?"),
        (lambda f: describe(f, "[classes]\na = 7\nb = 8"), "never occurs. Events that do: '7' (4)"),
        (lambda f: describe(write_edf(f / "P2/day2.edf", names=["Fz", "Pz"]).parents[1]), "'Cz' is missing"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(command, folder, spoil, message):
    done = command("inspect", spoil(folder))
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


def write_table(path, signal, labels=None):
    header = "time,Fz,Cz" + (",marker" if labels is not None else "")
    columns = [np.arange(signal.shape[1]) / 100, *signal, *([] if labels is None else [labels])]
    np.savetxt(path, np.transpose(columns), "%.4f", ",", header=header, comments="")


def noise(seed, n_samples=1000):
    return np.random.default_rng(seed).normal(0, 20, (2, n_samples))


@pytest.mark.parametrize(
    "change",
    [lambda x: x + (np.arange(1000) % 400 == 0), lambda x: (2 * x + 50).round(), lambda x: x[:, 333:777]],
    ids=["edited", "scaled and rounded", "cropped"],
)
def test_a_near_copy_is_noted_and_hides_no_subject(summary, tmp_path, change):
    names = [f"subject{letter}-{state}-1.csv" for letter in "abc" for state in ("busy", "calm")]
    for seed, name in enumerate(names):
        write_table(tmp_path / name, noise(seed))
    write_table(tmp_path / "example-busy-1.csv", change(noise(0)))
    found = summary(tmp_path)
    (note,) = (warning for warning in found["warnings"] if "nearly the same" in warning)
    assert ": example-busy-1.csv and subjecta-busy-1.csv. " in note
    (tmp_path / "dataset.toml").write_text(found["dataset_toml"])
    dataset = open_dataset(tmp_path)
    assert (dataset.subjects, dataset.classes) == (("a", "b", "c"), ("busy", "calm"))


@pytest.mark.parametrize("form", ['{{"cue": "{}", "n": {}}}', "{}_trial{}"])
def test_markers_with_a_trials_number_are_offered_as_patterns(summary, tmp_path, form):
    notes = [edfio.EdfAnnotation(n / 3, None, form.format(["left", "right"][n % 2], n)) for n in range(20)]
    edfio.Edf([edfio.EdfSignal(noise(0)[0], 100, label="Cz")], annotations=notes).write(tmp_path / "a.edf")
    found = summary(tmp_path)
    assert any("a * stands for any text" in warning for warning in found["warnings"])
    (tmp_path / "dataset.toml").write_text(found["dataset_toml"])
    assert count_events(open_dataset(tmp_path).load("1")) == {"left": 10, "right": 10}


def test_a_note_that_holds_for_many_files_is_said_once(summary, tmp_path):
    for seed in range(6):
        write_table(tmp_path / f"{seed}.csv", noise(seed) * [[1], [0]])
    found = summary(tmp_path)
    assert [warning for warning in found["warnings"] if "Flat" in warning] == [
        "0.csv: Flat channels: Cz. The same holds for 1.csv, 2.csv, 3.csv and 2 more."
    ]
    assert found["files"][5]["warnings"] == ["5.csv: Flat channels: Cz."]


def test_without_a_rate_a_jump_is_placed_by_its_sample(summary, tmp_path):
    signal = noise(0)
    signal[0, 299] = 1e6
    np.savez(tmp_path / "a.npz", X=signal)
    assert any("from sample 300 to 301." in warning for warning in summary(tmp_path)["warnings"])


@pytest.mark.parametrize("given", ["", "1.csv"])
def test_a_design_that_fools_a_score_is_noted_once(summary, tmp_path, given):
    labels = np.zeros(4000)
    labels[::50] = np.repeat([1, 2], 40)
    write_table(tmp_path / "1.csv", noise(0, 4000), labels)
    (tmp_path / "dataset.toml").write_text('files = "{subject}.csv"\n[classes]\nleft = 1\nright = 2')
    assert sum("one after another" in warning for warning in summary(tmp_path / given)["warnings"]) == 1
