"""Trigger channels, against `mne.find_events`; and what else in an EDF file is no trial."""

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegrepro.data.markers.triggers import rising_events
from eegrepro.data.preprocessing.cutting import cut_trials
from eegrepro.data.readers import ReadOptions, read_recording

NOISE = np.random.default_rng(0).normal(0, 20, (2, 600))
# Two cues, in each of which a button is pressed twice.
PRESSES = np.repeat([0, 1, 129, 1, 129, 1, 0, 2, 130, 2, 130, 2], 50)


def read_bdf(tmp_path, status, *codes):
    whole = (-(2**23), 2**23 - 1)
    signals = [
        edfio.BdfSignal(NOISE[0], 100, label="Cz", physical_dimension="uV"),
        edfio.BdfSignal(status * 1.0, 100, label="Status", physical_range=whole, digital_range=whole),
    ]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    return read_recording(tmp_path / "a.bdf", options=ReadOptions(codes=codes))


@settings(max_examples=100)
@given(
    st.lists(st.tuples(st.sampled_from([0, 1, 2, 128, 129, 255]), st.integers(1, 4)), min_size=1),
    st.booleans(),
)
def test_any_trigger_channel_gives_the_events_of_mne(steps, idles):
    values = np.repeat(*zip(*steps, strict=True)) + 65280.0 * idles
    raw = mne.io.RawArray([values], mne.create_info(["STI"], 100, "stim"), verbose="error")
    theirs = mne.find_events(raw, shortest_event=1, verbose="error")
    ours, _ = rising_events(values, "STI", ())
    assert [[event.sample, int(event.name)] for event in ours] == theirs[:, ::2].tolist()


def test_biosemis_resting_value_is_no_event(tmp_path, truth):
    recording = read_bdf(tmp_path, 65280 + truth.trigger)
    assert [event[:2] for event in recording.events] == [(100, "65281"), (250, "65282"), (400, "65281")]
    assert not recording.notes


@pytest.mark.parametrize("form", ["channel", "column"])
def test_a_cue_goes_on_through_a_button(tmp_path, form):
    pd.DataFrame({"time": np.arange(600) / 100, "Cz": NOISE[0], "trigger": PRESSES}).to_csv(
        tmp_path / "a.csv"
    )
    recording = read_bdf(tmp_path, PRESSES) if form == "channel" else read_recording(tmp_path / "a.csv")
    assert [event[:3] for event in recording.events if len(event.name) == 1] == [
        (50, "1", 250),
        (350, "2", 250),
    ]


def test_a_channel_that_labels_every_sample_is_noted_and_can_be_named(tmp_path):
    labels = np.repeat([1, 3, 2, 1, 2, 1], 100)
    assert "1 is taken as the resting value" in read_bdf(tmp_path, labels).notes[0]
    assert [event.name for event in read_bdf(tmp_path, labels, "1", "2").events] == list("132121")


def test_codes_that_mne_passes_over_are_counted(tmp_path):
    notes = read_bdf(tmp_path, np.repeat([5, 0, 2, 1, 0, 0], 100)).notes
    assert "1 steps down" in notes[0]
    assert "5 is already there at the start" in notes[1]


@pytest.mark.parametrize("end", ["first", "last"])
def test_trials_that_reach_into_zeros_at_an_end_are_dropped(tmp_path, truth, end):
    signal = NOISE + 5000
    signal[:, slice(120) if end == "first" else slice(480, None)] = 0
    np.savez(tmp_path / "a.npz", X=signal, y=truth.trigger, sfreq=100)
    trials = cut_trials([read_recording(tmp_path / "a.npz")], ("1", "2"), tmin=0, tmax=1)
    assert (len(trials), trials.x.all()) == (2, True)
    assert f"The {end} 120 samples are flat padding" in trials.notes[0]


def test_a_time_stamp_that_no_zero_byte_closes_is_no_event(write):
    path = write("a.edf", cues=[(150, "eyes shut")], names=["C3", "C4", "POL $A1"])
    content = path.read_bytes()
    closed = b"+1\x14\x14\0+1.5\x14eyes shut\x14"
    assert closed in content
    path.write_bytes(content.replace(closed, closed.replace(b"\0", b"") + b"\0"))
    recording = read_recording(path)
    assert [event[:2] for event in recording.events] == [(150, "eyes shut")]
    assert recording.channels == ("C3", "C4")
