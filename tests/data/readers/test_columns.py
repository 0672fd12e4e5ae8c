"""Columns that are no EEG, or that have no name."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from eegrepro.data.events import count_events
from eegrepro.data.inspection import inspect_path
from eegrepro.data.readers import read_recording
from eegrepro.data.readers.timing import find_skips
from eegrepro.data.sources import open_dataset

N = 2400
EEG = np.random.default_rng(0).normal(0, 20, (N, 8)).round(3)
TIMES = 1.7e9 + np.arange(N) / 500
MARKS = np.zeros(N, int)
MARKS[[1500, 1800, 2100]] = [1, 2, 1]


def test_a_column_of_labels_is_offered_as_events_but_a_flat_channel_stays(tmp_path):
    columns = {"hz": np.repeat([8.57, 12], N // 2), "O1": EEG[:, 0], "O2": 0.0, "time": TIMES}
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    recording = read_recording(tmp_path / "a.csv")
    assert recording.channels == ("O1", "O2")
    assert "hold labels and no EEG: hz" in recording.notes[0]
    (tmp_path / "dataset.toml").write_text(inspect_path(tmp_path)["dataset_toml"])
    (recording,) = open_dataset(tmp_path).load("1")
    assert [event[:2] for event in recording.events] == [(0, "8.57"), (N // 2, "class12")]


@pytest.mark.parametrize("name", ["Time course", "Time", "Y", "Class", "Sample Index", "Channel,Value"])
def test_openvibe_is_known_whatever_its_channels_are_called(tmp_path, name):
    names = name.split(",")
    lines = [f"Time:500Hz,Epoch,{name},Event Id,Event Date,Event Duration"]
    for i in range(N):
        event = [MARKS[i], i / 500, 0] if MARKS[i] else [""] * 3
        lines.append(",".join(map(str, [i / 500, i // 32, *EEG[i, : len(names)], *event])))
    (tmp_path / "a.csv").write_text("\n".join(lines) + "\n")
    recording = read_recording(tmp_path / "a.csv")
    assert (list(recording.channels), count_events([recording])) == (names, {"1": 2, "2": 1})


@pytest.mark.parametrize("first", [0, 12, 1400])
def test_a_marker_column_may_have_no_name_and_start_late(tmp_path, first):
    lines = ["timestamps,TP9,AF7,AF8,TP10,Right AUX"]
    for i in range(N):
        lines.append(",".join(map(str, [f"{TIMES[i]:.3f}", *EEG[i, :5], *MARKS[max(i, first) : i + 1]])))
    (tmp_path / "a.csv").write_text("\n".join(lines) + "\n")
    recording = read_recording(tmp_path / "a.csv")
    assert_allclose(recording.signal, EEG[:, :4].T)
    assert count_events([recording]) == {"1": 2, "2": 1}
    assert "has no name" in recording.notes[0]


def test_the_columns_of_an_unknown_board_are_called_a_guess(tmp_path):
    np.savetxt(tmp_path / "a.csv", np.c_[np.arange(N) % 256, EEG[:, :6], TIMES, MARKS], "%f", "\t")
    summary = inspect_path(tmp_path)
    assert summary["channels"] == ["ch2", "ch3", "ch4", "ch5", "ch6", "ch7"]
    assert summary["events"] == {"1": 2, "2": 1}
    assert any("a guess" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(("name", "n_sensors"), [("a.easy", 3), ("a.easy", 0), ("a.tsv", 3)])
def test_enobio_gives_nanovolts(tmp_path, name, n_sensors):
    table = np.c_[EEG * 1000, np.full((N, n_sensors), 9800), MARKS, TIMES * 1000]
    np.savetxt(tmp_path / name, table.round(), "%d", "\t")
    (tmp_path / "a.info").write_text("Total number of channels: 8\nEEG montage:\n\tChannel 1: Fp1\n")
    recording = read_recording(tmp_path / name)
    assert_allclose(recording.signal, EEG.T, atol=1e-9)
    assert (recording.sfreq, count_events([recording])) == (500, {"1": 2, "2": 1})
    assert recording.channels[:2] == ("Fp1" if name == "a.easy" else "ch1", "ch2")


def test_a_ganglions_loss_is_counted_in_the_values_that_its_counter_takes():
    counter = np.tile(np.r_[0, np.repeat(np.arange(101, 201), 2)], 8).astype(float)
    skips = find_skips(np.delete(counter, [402, 1006, 1007, 1008, 1009]))
    assert (skips.lost.tolist(), skips.cycle) == ([1, 4], 201)
