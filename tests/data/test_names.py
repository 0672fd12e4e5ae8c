"""Channel names, event codes, file patterns and encodings."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrepro.data import InputError
from eegrepro.data.channels import find_channels, numbered_apart
from eegrepro.data.decoding import read_text
from eegrepro.data.events import code_text, trigger_events
from eegrepro.data.folders.guessed_pattern import guess_pattern
from eegrepro.data.folders.patterns import Pattern, files_below

MONTAGE = ["Fp1", "Fp2", "F1", "F10", "FCz", "A1", "M2", "Oz"]


@given(
    st.permutations(MONTAGE),
    st.sampled_from(["", "EEG ", "eeg_", " "]),
    st.sampled_from([str.upper, str.lower, str]),
    st.sampled_from(["", "..", "  ", "-REF", "-A1", "-LE", ":M1M2"]),
)
def test_channels_match_whatever_their_spelling(order, prefix, case, suffix):
    stored = [prefix + case(name) + suffix for name in order]
    assert [order[i] for i in find_channels(MONTAGE, stored, source="a")] == MONTAGE


def test_a_neighbouring_electrode_is_not_suggested():
    with pytest.raises(InputError, match="'Fc5.' is missing. It has"):
        find_channels(["Fc5."], ["C5.."], source="a")


def test_a_bipolar_or_ambiguous_channel_is_not_guessed():
    with pytest.raises(InputError, match="'Fp1' is missing"):
        find_channels(["Fp1"], ["Fp1-F7"], source="a")
    with pytest.raises(InputError, match="could be any of C3-A1, C3-A2"):
        find_channels(["C3"], ["C3-A1", "C3-A2"], source="a")
    assert find_channels(["C3"], ["C3-A1", "C3"], source="a") == [1]


@given(st.lists(st.sampled_from(["a", "a#2", "a#3", "", "ch2"]), max_size=8))
def test_channels_get_distinct_names(names):
    assert len(set(numbered_apart(names))) == len(names)


@given(st.integers(-(10**6), 10**6))
def test_a_code_has_one_spelling(code):
    assert {code_text(form) for form in (code, float(code), f" {code}.00 ", np.float32(code))} == {str(code)}


@given(st.lists(st.integers(-1, 2), min_size=1, max_size=30))
def test_a_trigger_fires_where_its_value_changes(values):
    runs = [list(run) for _, run in itertools.groupby(enumerate(values), key=lambda pair: pair[1])]
    expected = [(run[0][0], str(run[0][1])) for run in runs if run[0][1]]
    assert [(event.sample, event.name) for event in trigger_events(np.array(values))] == expected


@given(st.text("ab1 é[(+", min_size=1, max_size=5), st.text("12", min_size=1, max_size=2))
def test_a_pattern_gives_back_its_fields(subject, session):
    pattern = Pattern("raw (1)/{subject}/{subject}_s{session}_*.edf")
    found = pattern.match(Path(f"raw (1)/{subject}/{subject}_s{session}_run_3.EDF"))
    assert found.groupdict() == {"subject": subject, "session": session}
    assert not pattern.match(Path(f"raw (1)/{subject}/x{subject}_s{session}_run_3.edf"))


@given(
    st.lists(
        st.lists(st.text("sub12_-{}*.", min_size=1, max_size=5), min_size=1, max_size=2),
        min_size=1,
        max_size=4,
    )
)
def test_a_guessed_pattern_matches_every_file(paths):
    names = ["/".join(f"x{part}" for part in parts) + ".edf" for parts in paths]
    assert all(Pattern(guess_pattern(names)).match(Path(name)) for name in names)


@pytest.mark.parametrize(
    ("names", "events", "pattern"),
    [
        ("2022-01-05--16-14-05_P1/a.fif 2022-02-20--12-49-57_P1/a.fif", ["1"], "{session}_P1/a.fif"),
        ("20220105_P1/a.fif 20220106_P2/a.fif", ["1"], "{session}_P{subject}/a.fif"),
        ("ann/05.01.2022/a.edf bob/06.01.2022/a.edf", ["1"], "{subject}/{session}/a.edf"),
        ("2022/01/05/a.edf 2022/02/07/a.edf", ["1"], "2022/{session}/*/a.edf"),
        ("5Jan2022/a.edf 17Feb2022/a.edf", ["1"], "{session}/a.edf"),
        (
            "Session_2025-04-22_12-01-12/a.txt Session_2025-04-23_09-00-00/a.txt",
            [],
            "Session_{session}/a.txt",
        ),
        ("sub-2001/a.edf sub-2002/a.edf", ["1"], "sub-{subject}/a.edf"),
        ("left/a.edf right/a.edf", ["1"], "{condition}/a.edf"),
        ("cat/a.edf dog/a.edf", ["cat", "dog"], "{condition}/a.edf"),
        ("cat/1.csv cat/2.csv dog/3.csv dog/4.csv", [], "{class}/*.csv"),
        ("0/a1.csv 0/a2.csv 1/a3.csv 1/a4.csv", [], "{class}/a*.csv"),
        ("ann/left_hand_1.csv bob/feet_2.csv", [], "{subject}/{class}_*.csv"),
        ("train/up/1.csv test/down/2.csv", [], "{session}/{class}/*.csv"),
        ("ann1/a.edf bob2/a.edf", ["1"], "{subject}/a.edf"),
        ("run1/a.edf run2/a.edf", ["1"], "run*/a.edf"),
    ],
)
def test_neither_a_date_nor_a_class_is_taken_for_a_subject(names, events, pattern):
    assert guess_pattern(names.split(), events) == pattern


def test_files_are_listed_in_natural_order_without_hidden_ones_or_loops(tmp_path):
    for name in ("run10.edf", "run2.edf", "._run2.edf"):
        (tmp_path / name).touch()
    (tmp_path / "loop").symlink_to(tmp_path)
    assert [path.name for path in files_below(tmp_path)] == ["run2.edf", "run10.edf"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,Fz (µV),Größe\n", "cp1252"),
        ("время,левая рука,правая рука\n", "cp1251"),
        ("time,仰卧\n", "utf-16"),
        ("time,仰卧\n", "utf-32"),
    ],
)
def test_text_is_decoded(tmp_path, text, encoding):
    (tmp_path / "a").write_text(text, encoding, newline="\r\n")
    assert read_text(tmp_path / "a") == text
