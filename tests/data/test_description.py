"""dataset.toml, and the folders that it describes."""

import shutil
import unicodedata
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from eegrepro.data import InputError
from eegrepro.data.events import count_events
from eegrepro.data.folders.description import read_description
from eegrepro.data.preprocessing.cutting import cut_trials
from eegrepro.data.sources import open_dataset, open_recordings

FIXTURES = Path(__file__).parents[1] / "fixtures"
CLEAN = """name = "étude"
files = "sujet {subject}/séance {session}.edf"
channels = ["C4", "Fz"]
test_sessions = ["2"]

[classes]
gauche = 1
"côté droit" = 2
"""


@pytest.fixture
def study(write, tmp_path):
    for subject in (10, 2):
        for session in ("01", "02"):
            write(f"sujet {subject}/séance {session}.edf")
    (tmp_path / "dataset.toml").write_text(CLEAN, "utf-8")
    return tmp_path


def edit(study, old, new):
    assert old in CLEAN
    (study / "dataset.toml").write_text(CLEAN.replace(old, new), "utf-8")


def assert_clean(study):
    dataset = open_dataset(study)
    assert (dataset.name, dataset.subjects, dataset.test_sessions) == ("étude", ("2", "10"), ("02",))
    recordings = dataset.load("10")
    assert [(one.session, one.channels) for one in recordings] == [("01", ("C4", "Fz")), ("02", ("C4", "Fz"))]
    assert count_events(recordings) == {"gauche": 4, "côté droit": 2}


def test_a_recording_that_the_pattern_misses_is_named(study, write):
    assert open_dataset(study).notes == ()
    write("sujet 2/seance3.edf")
    (note,) = open_dataset(study).notes
    assert note.endswith("does not match: sujet 2/seance3.edf.")
    assert note in open_recordings(study)[0].notes


def test_a_folder_within_a_study_follows_its_description_and_no_official_layout(write, tmp_path):
    write("S002/S002R04.edf", cues=[(100, "T1"), (300, "T2")])
    (tmp_path / "dataset.toml").write_text('files = "S{subject}/*.edf"\n[classes]\nleft = "T1"')
    assert count_events(open_recordings(tmp_path / "S002")) == {"left": 1, "T2": 1}
    with pytest.raises(InputError, match="Give that folder"):
        open_dataset(tmp_path / "S002")


def test_a_version_1_file_keeps_its_meaning(tmp_path):
    shutil.copy(FIXTURES / "dataset-v1" / "dataset.toml", tmp_path)
    x = np.random.default_rng(0).normal(size=(4, 3, 30))
    (tmp_path / "sub-a").mkdir()
    for name in ("day1_seated_x", "day2_walking_y"):
        arrays = {"cue": ["1", "both", "9", "2"], "picture": [5, 6, 7, 8], "ch_names": ["C3", "Cz", "C4"]}
        np.savez(tmp_path / "sub-a" / name, eeg=x, **arrays)
    dataset = open_dataset(tmp_path)
    trials = cut_trials(dataset.load("a"), dataset.classes, tmin=0, tmax=0.2)
    assert (dataset.name, dataset.classes, dataset.test_sessions) == (
        "format-1",
        ("left", "right or both"),
        ("2",),
    )
    assert_allclose(trials.x[:3], 1000 * x[[0, 1, 3]][:, [2, 0], 10:], rtol=1e-6)
    assert (trials.y.tolist(), trials.image.tolist()) == ([0, 1, 1] * 2, ["5", "6", "8"] * 2)
    assert trials.condition.tolist() == ["seated"] * 3 + ["walking"] * 3
    assert any("left out 1 trials that belong to no class" in note for note in trials.notes)
    assert read_description(tmp_path / "dataset.toml").options.gap == 0.5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_encoding_gives_the_same_study(study, encoding):
    (study / "dataset.toml").unlink()
    (study / "Dataset.TOML").write_text(CLEAN, encoding, newline="\r\n")
    assert_clean(study)
    assert any("read as cp1252" in note for note in open_dataset(study).notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("files", "Files"),
        ("[classes]", "\n# by hand\n[Classes]"),
        ("}/s", "}\\s"),
        ("}/s", "}\\\\s"),
        ('"sujet {subject}', '"./SUJET {Subject}'),
        ("séance", unicodedata.normalize("NFD", "séance")),
        ('["2"]', "2"),
        ("gauche = 1", 'gauche = ["1.0", "never"]'),
    ],
)
def test_another_way_to_type_it_gives_the_same_study(study, old, new):
    edit(study, old, new)
    assert_clean(study)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("channels", "chanels", "Unknown key 'chanels'. Did you mean 'channels'?"),
        ("{subject}", "{subjet}", "Did you mean 'subject'?"),
        ("name", "version = 2\nnew_key", "needs a newer eegrepro"),
        ("name", "My study\nname", "not valid TOML.*'My study'"),
        ('"étude"', "“étude”", "straight quotes"),
        ("name", "sfreq = 62,5\nname", "a point in numbers"),
        ("name", 'sfreq = "100"\nname', "without quotes"),
        ("name", 'unit = "ohm"\nname', '"mV", "uV"'),
        ("name", "sfreq = 250\nname", "rate of 100 Hz, but dataset.toml says sfreq = 250"),
        ("gauche = 1", "gauche = 1\nsfreq = 100", "Move it above"),
        ("gauche = 1", "gauche = 2", "share the event '2'"),
        (
            "gauche = 1",
            "gauche = 7",
            r"'7' of class 'gauche' never occurs. Events that do: '1' \(4\), '2' \(2\)",
        ),
        (".edf", ".bdf", "no file matches.* The folder holds: sujet 2/"),
        ('"sujet', '"../sujet', "must lie below the folder"),
        ('["2"]', '["3"]', "test session '3' has no file. The sessions are: 01, 02"),
        ('"Fz"', '"Fzz"', "channel 'Fzz' is missing. Did you mean 'Fz'?"),
        ("files", "# files", "has no `files`"),
    ],
)
def test_a_mistake_is_named(study, old, new, message):
    edit(study, old, new)
    with pytest.raises(InputError, match=message):
        open_dataset(study).load("2")


@pytest.mark.parametrize("stated", ["", "sfreq = 100\nname"])
def test_another_rate_is_resampled_with_its_events(study, write, stated):
    edit(study, "name", stated or "name")
    wave = 100 + 50 * np.sin(2 * np.pi * 5 * np.arange(1200) / 200)
    write("sujet 10/séance 02.edf", signal=[wave] * 3, sfreq=200, cues=[(300, "1"), (801, "2")])
    _, other = open_dataset(study).load("10")
    assert (other.sfreq, [event.sample for event in other.events]) == (100, [150, 400])
    assert_allclose(other.signal[0, 20:-20], wave[::2][20:-20], atol=0.2)
    assert "has a rate of 200 Hz, but sujet 2/séance 01.edf has 100 Hz, so it is resampled" in other.notes[0]


def test_files_may_be_excluded(study):
    edit(study, "name", 'exclude = ["sujet 2/*"]\nname')
    assert (open_dataset(study).subjects, open_dataset(study).notes) == (("10",), ())


def test_files_that_disagree_are_named(study, write):
    write("sujet 10/séance 02.edf", names=["Fz", "C3", "Oz"])
    with pytest.raises(InputError, match="séance 02.edf: channel 'C4' is missing"):
        open_dataset(study).load("10")
    (study / "sujet 10/séance 02.edf").unlink()
    with pytest.raises(InputError, match="subject 10 has no file of session 02"):
        open_dataset(study).load("10")


def test_files_may_order_and_spell_their_channels_differently(study, write, truth):
    write("sujet 2/séance 02.edf", signal=truth.signal[::-1], names=["EEG C4-REF", "c3", "FZ."])
    first, second = open_dataset(study).load("2")
    assert first.channels == second.channels
    assert_allclose(first.signal, second.signal)


def test_one_file_follows_the_description_above_it_and_may_lack_labels(study, write):
    (labelled,) = open_recordings(study / "sujet 2/séance 01.edf")
    assert (labelled.channels, count_events([labelled])) == (("C4", "Fz"), {"gauche": 2, "côté droit": 1})
    (unlabelled,) = open_recordings(write("new.edf", cues=[]))
    assert (unlabelled.channels, unlabelled.events) == (("C4", "Fz"), [])


def test_a_folder_without_a_description_points_to_inspect(study):
    (study / "dataset.toml").unlink()
    with pytest.raises(InputError, match="eegrepro inspect '.*sujet 2'"):
        open_dataset(study / "sujet 2")


values = st.sampled_from(
    ["1", "-1", "nan", "true", '""', '"{x"', '"*"', "[]", "[[1]]", "{a = 1}", "{a = {}}", "2020-01-01"]
)
keys = st.sampled_from(
    ["files", "version", "name", "channels", "sfreq", "unit", "tmin", "test_sessions", "classes"]
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=100)
@given(st.dictionaries(keys, values, max_size=2), st.sampled_from(["", "\0", "\n[", "\n=", "\r'"]))
def test_any_description_is_read_or_refused_but_never_crashes(tmp_path, table, noise):
    lines = [f"{key} = {value}" for key, value in ({"files": '"*"'} | table).items()]
    (tmp_path / "dataset.toml").write_text("\n".join([*lines, f"#{noise}"]), "utf-8")
    try:
        assert read_description(tmp_path / "dataset.toml").files.text
    except InputError as error:
        assert str(error).startswith(str(tmp_path / "dataset.toml"))
