"""CSV and TSV as people save them."""

import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from eegrepro.data import InputError
from eegrepro.data.readers import ReadOptions, read_recording

with_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def with_line(text, number, line):
    lines = text.split("\n")
    return "\n".join([*lines[:number], line, *lines[number:]])


HABITS = {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', text),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", "   "),
    "spaces after commas": lambda text: text.replace(",", ", "),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "capitals": str.upper,
    "empty rows": lambda text: "\n" + with_line(with_line(text, 1, ""), 50, ",,,,") + "\n\n",
    "a title": lambda text: "Séance du 3 mai, sujet 12\n\n" + text,
    "a title from a spreadsheet": lambda text: "Recording 12,,,,\n,,,,\n" + text,
    "comments": lambda text: "# rate: 100\n% gain, 24\n" + with_line(text, 50, "# paused"),
    "a separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "a commented header": lambda text: "# " + text,
    "a row of units": lambda text: with_line(text, 1, "s,µV,µV,µV,code"),
    "dashes for units": lambda text: with_line(text, 1, "s,-,-,-,-"),
    "units in the header": lambda text: text.replace("Fz", "Fz (µV)").replace("time", "Time [s]"),
    "trailing commas": lambda text: text.replace("\n", ",\n"),
    "blank markers": lambda text: text.replace(",0\n", ",\n"),
    "markers left off": lambda text: text.replace(",0\n", "\n"),
    "markers as floats": lambda text: re.sub(r",(\d)\n", r",\1.0\n", text),
    "no final newline": str.rstrip,
}


def assert_is(truth, recording):
    assert [name.lower() for name in recording.channels] == [name.lower() for name in truth.names]
    assert_array_equal(recording.signal, truth.signal)
    assert [(event.sample, event.name) for event in recording.events] == truth.cues
    assert (recording.sfreq, len(recording.segments)) == (truth.sfreq, 1)


@pytest.mark.parametrize("habit", HABITS)
@settings(with_files, max_examples=5)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_habit_changes_nothing(write, truth, habit, encoding, newline):
    path = write("a.csv")
    path.write_text(HABITS[habit](path.read_text()), encoding, newline=newline)
    assert_is(truth, read_recording(path))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text.replace(".", ","), "decimal commas, separate them by semicolons"),
        (lambda text: with_line(text, 9, '0.08,"1,234.5",2,3,0'), "one decimal mark"),
        (lambda text: with_line(text, 9, "0.08,1,oops,3,0"), "line 10 has 'oops' in column C3"),
        (lambda text: with_line(text, 1, "0.00,1,oops,3,0"), "line 2 has 'oops' in column C3"),
        (lambda text: with_line(text, 9, "0.08,1"), "line 10 has 2 columns, not 5"),
        (lambda text: with_line(text, 9, "0.08,1,2,3,0,7"), "line 10 has 6 columns, not 5"),
        (lambda text: with_line(text, 9, ",1,2,3,0"), "sample 9 has no time"),
        (lambda text: text + text, "line 602 has"),
        (lambda text: text.split("\n")[0], "no rows of numbers"),
        (lambda text: text.replace("time", "Oz"), "sampling rate is unknown"),
    ],
)
def test_what_is_ambiguous_or_damaged_is_refused(write, edit, message):
    path = write("a.csv")
    path.write_text(edit(path.read_text()))
    with pytest.raises(InputError, match=message):
        read_recording(path)


@pytest.mark.parametrize("index", [False, True])
def test_pandas_files_with_dates_are_read(tmp_path, truth, index):
    frame = pd.DataFrame(truth.signal.T, columns=truth.names).assign(label=truth.trigger)
    frame.insert(0, "timestamp", pd.date_range("2024-01-02 23:59:58", periods=600, freq="10ms"))
    frame.to_csv(tmp_path / "a.csv", index=index)
    assert_is(truth, read_recording(tmp_path / "a.csv"))


def test_a_table_without_a_header_takes_its_names_from_the_options(tmp_path, truth):
    np.savetxt(tmp_path / "a.txt", truth.signal.T)
    recording = read_recording(tmp_path / "a.txt", options=ReadOptions(channels=truth.names, sfreq=100))
    assert recording.channels == truth.names
    assert_array_equal(recording.signal, truth.signal)


def timed(path, times):
    np.savetxt(
        path, np.c_[times, np.arange(len(times)) % 7], "%.4f", ",", header="timestamps,Fz", comments=""
    )
    return path


@with_files
@given(
    sfreq=st.sampled_from([128, 250, 256, 1000]),
    per_second=st.sampled_from([1, 1000]),
    gaps=st.sets(st.integers(1, 2999), max_size=3),
)
def test_jitter_is_no_gap_but_a_jump_is(tmp_path, sfreq, per_second, gaps):
    times = 1.5e9 + np.arange(3000) / sfreq + np.random.default_rng(0).uniform(-0.04, 0.04, 250).repeat(12)
    for gap in gaps:
        times[gap:] += 0.4
    recording = read_recording(
        timed(tmp_path / "a.csv", times * per_second), options=ReadOptions(sfreq=sfreq)
    )
    assert [start for start, _ in recording.segments] == [0, *sorted(gaps)]


def test_the_size_of_a_gap_is_a_setting(tmp_path):
    path = timed(tmp_path / "a.csv", np.arange(1000) / 100 + 0.1 * (np.arange(1000) >= 400))
    assert len(read_recording(path).segments) == 1
    assert read_recording(path, options=ReadOptions(gap=0.05)).segments == [(0, 400), (400, 1000)]


def test_times_that_contradict_the_stated_rate_are_refused(write):
    with pytest.raises(InputError, match="rate of 100 Hz, but dataset.toml says 250"):
        read_recording(write("a.csv"), options=ReadOptions(sfreq=250))


@settings(with_files, max_examples=100)
@given(st.lists(st.sampled_from([*'01.,;\t\n\n" -e#', "time", "Fz", "marker", "nan", "1,2\n"]), max_size=40))
def test_any_text_is_read_or_refused_but_never_crashes(tmp_path, pieces):
    (tmp_path / "a.csv").write_text("".join(pieces))
    try:
        recording = read_recording(tmp_path / "a.csv", options=ReadOptions(sfreq=100))
    except InputError as error:
        assert "a.csv" in str(error)
    else:
        assert len(recording.signal) == len(recording.channels)


def test_a_long_table_never_lies_in_memory_as_text(tmp_path, monkeypatch):
    monkeypatch.setattr("eegrepro.data.readers.tables.cells._BLOCK_CELLS", 2000)
    (tmp_path / "a.csv").write_text("a,b,c,d\n" + "1.25,-20.5,3.125,40.5\n" * 40_000)
    tracemalloc.start()
    try:
        signal = read_recording(tmp_path / "a.csv", options=ReadOptions(sfreq=100)).signal
        assert tracemalloc.get_traced_memory()[1] < 3 * signal.nbytes
    finally:
        tracemalloc.stop()
