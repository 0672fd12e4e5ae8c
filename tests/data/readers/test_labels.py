"""Labels in columns, cells and paths, and what MNE's files say about channels and spans."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from eegrepro.data import InputError
from eegrepro.data.events import count_events
from eegrepro.data.preprocessing.cutting import cut_trials
from eegrepro.data.readers import read_recording
from eegrepro.data.recording import Event, Recording
from eegrepro.data.sources import open_dataset, open_recordings

NOISE = np.random.default_rng(0).normal(0, 20e-6, (4, 2000))


@pytest.fixture
def labelled(tmp_path):
    """A table in which each label is held for 50 samples."""

    def write(labels, classes="", column="label"):
        count = 50 * len(labels)
        columns = {"time": np.arange(count) / 100, "Fz": NOISE[0, :count], column: np.repeat(labels, 50)}
        pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
        (tmp_path / "dataset.toml").write_text(f'files = "*.csv"\n[classes]\n{classes}')
        (recording,) = open_dataset(tmp_path).load("1")
        return recording

    return write


def names(recording):
    return [event.name for event in recording.events]


def test_zero_is_a_class_where_a_class_names_it(labelled):
    recording = labelled([0, 1, 0, 2], "left = 0\nright = 1", "marker")
    assert [event[:2] for event in recording.events] == [(0, "left"), (50, "right"), (100, "left")]


def test_unnamed_zero_is_a_class_unless_it_only_lies_between_the_others(labelled):
    assert names(labelled([0, 1, 0, 1])) == ["0", "1", "0", "1"]
    assert names(labelled([1, 2, 0, 1])) == ["1", "2", "0", "1"]
    assert names(labelled([0, 1, 0, 1], column="trigger")) == ["1", "1"]
    resting = labelled([0, 1, 0, 2, 0])
    assert names(resting) == ["1", "2"]
    assert any("0 is taken as no event" in note for note in resting.notes)


def test_letter_case_matters_only_where_classes_differ_by_it(labelled):
    labels = ["left", "right", "Left", "right", "left"]
    assert names(labelled(labels, 'a = "left"\nb = "right"')) == ["a", "b", "a", "b", "a"]
    assert names(labelled(labels)) == ["left", "right", "left", "right", "left"]
    assert names(labelled(labels, 'a = "left"\nb = "Left"')) == ["a", "b", "a"]
    assert names(labelled(["left", "Left", "right"])) == ["left", "right"]
    assert names(labelled(["a", "A", "b"], 'a = "a"\nb = "b"')) == ["a", "b"]


def test_a_cell_may_hold_several_events(labelled):
    assert names(labelled(["769:781", "left", "left|blink", "cue: go"])) == (
        ["769", "781", "left", "left", "blink", "cue: go"]
    )
    assert names(labelled(["1:2", "1"], 'both = "1:2"\none = 1')) == ["both", "one"]


def raw(kinds=("eeg", "eeg", "eog", "stim")):
    signal = NOISE.copy()
    signal[3] = 0
    signal[3, 200::200] = [1, 1, 2, 0, 2, 2, 1, 1, 2]
    return mne.io.RawArray(
        signal, mne.create_info(["C3", "C4", "eye", "Cues 1"], 100, kinds), verbose="error"
    )


def epochs():
    events = mne.find_events(raw(), verbose="error")
    return mne.Epochs(raw(), events, {"left": 1, "right": 2}, -0.2, 0.79, None, picks="eeg", verbose="error")


@pytest.mark.parametrize("form", [{}, {"time_format": "ms"}, {"index": ["condition", "epoch", "time"]}])
def test_mnes_data_frame_of_epochs_gives_them_back(tmp_path, form):
    theirs = epochs()
    theirs.to_data_frame(**form, verbose="error").to_csv(tmp_path / "a.csv")
    trials = cut_trials([read_recording(tmp_path / "a.csv")], ("left", "right"), tmin=-0.2, tmax=0.8)
    assert_allclose(trials.x, theirs.get_data(verbose="error") * 1e6, rtol=1e-6)
    assert (trials.y + 1).tolist() == theirs.events[:, 2].tolist()


def test_trials_of_unequal_length_stay_apart_though_their_class_repeats(tmp_path):
    times = np.r_[np.arange(90), np.arange(100), np.arange(80)] / 100
    pd.DataFrame({"time": times, "Fz": NOISE[0, :270], "class": "left"}).to_csv(tmp_path / "a.csv")
    assert [event.sample for event in read_recording(tmp_path / "a.csv").events] == [0, 90, 190]


def test_mnes_data_frame_of_a_recording_keeps_its_trigger_channel(tmp_path):
    raw().rename_channels({"Cues 1": "STI 014"}).to_data_frame().to_csv(tmp_path / "a.csv")
    assert count_events([read_recording(tmp_path / "a.csv")]) == {"1": 4, "2": 4}


@pytest.mark.parametrize("name", ["a.fif", "a.fif.gz"])
def test_fif_says_what_its_channels_are_under_any_name(tmp_path, name):
    source = raw()
    source.info["bads"] = ["C4"]
    source.save(tmp_path / name, verbose="error")
    recording = read_recording(tmp_path / name)
    assert (recording.channels, count_events([recording])) == (("C3",), {"1": 4, "2": 4})
    assert "left out: C4" in recording.notes[0]
    assert "yet read: C4" in read_recording(tmp_path / name, channels=["C4"]).notes[0]
    epochs().save(tmp_path / name, overwrite=True, verbose="error")
    assert count_events([read_recording(tmp_path / name)]) == {"left": 4, "right": 4}


def test_a_packed_fif_file_is_held_to_the_limit(tmp_path, monkeypatch):
    raw().save(tmp_path / "a.fif.gz", verbose="error")
    monkeypatch.setattr("eegrepro.data.readers.stored.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="would unpack"):
        read_recording(tmp_path / "a.fif.gz")


def test_an_average_is_refused_as_one(tmp_path):
    epochs().average().save(tmp_path / "a-ave.fif", verbose="error")
    with pytest.raises(InputError, match="an average over trials"):
        read_recording(tmp_path / "a-ave.fif")


def test_trials_in_bad_spans_are_dropped_as_mne_drops_them(tmp_path):
    source = raw().set_annotations(
        mne.Annotations([0, 6.5, 11], [4, 0.1, 1.01], ["BAD_cap", "bad blink", "BAD"])
    )
    source.save(tmp_path / "a.fif", verbose="error")
    theirs = mne.Epochs(
        source, mne.find_events(source, verbose="error"), None, 0, 0.99, None, verbose="error"
    )
    dataset = open_dataset(tmp_path / "a.fif")
    trials = cut_trials(dataset.load("1"), dataset.classes, tmin=0, tmax=1)
    assert dataset.classes == ("1", "2")
    assert (trials.start * 100).round().tolist() == theirs.drop_bad(verbose="error").events[:, 0].tolist()
    assert "dropped 3 of 8 trials that overlap a span annotated as bad" in trials.notes[0]


@given(st.lists(st.tuples(st.integers(0, 190), st.integers(1, 60)), max_size=5))
def test_no_trial_touches_a_bad_span_and_no_other_is_lost(spans):
    events = [Event(sample, "a") for sample in range(0, 300, 10)]
    bad = [(start, start + length) for start, length in spans]
    recording = Recording(signal=NOISE[:1], sfreq=10, channels=("C3",), events=events, bad_spans=bad)
    clear = [
        e.sample for e in events if all(stop <= e.sample or e.sample + 5 <= start for start, stop in bad)
    ]
    assert (cut_trials([recording], ("a",), tmin=0, tmax=0.5).start * 10).tolist() == clear


def test_a_path_may_give_the_class_and_trials_keep_the_order_of_their_numbers(write, tmp_path, truth):
    for name in ("left1", "right2", "left3", "right10"):
        write(f"{name}.edf", cues=[])
    (tmp_path / "dataset.toml").write_text('files = "{class}*.edf"\ntmin = -1')
    dataset = open_dataset(tmp_path)
    trials = cut_trials(dataset.load("1"), dataset.classes, tmin=0, tmax=2)
    assert (dataset.classes, trials.y.tolist()) == (("left", "right"), [0, 1, 0, 1])
    assert_allclose(trials.x[0], truth.signal[:, 100:300], atol=0.01)
    assert count_events(open_recordings(tmp_path / "right2.edf")) == {"right": 1}
