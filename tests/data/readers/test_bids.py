"""BIDS roots, Mobile BCI among them."""

import mne
import mne_bids
import numpy as np
import pytest
from numpy.testing import assert_allclose

from eegrepro.data import InputError
from eegrepro.data.events import count_events
from eegrepro.data.inspection import inspect_path
from eegrepro.data.readers import read_recording
from eegrepro.data.sources import open_dataset

EVENTS = "onset\tduration\ttrial_type\n1.5\t0.25\tcafé\n2.0\tn/a\tn/a\n3.25\t0\tthé\n"


def test_a_root_written_by_mne_bids_is_read(write, tmp_path, truth):
    raw = mne.io.read_raw_edf(write("source.edf"), verbose="error")
    raw.set_channel_types({"C3": "eog"}, verbose="error")
    raw.annotations.rename({"1": "left", "2": "right"})
    root = tmp_path / "root"
    for subject, session in (("01", "a"), ("01", "b"), ("02", "a")):
        place = mne_bids.BIDSPath(subject, session, "grasp", datatype="eeg", root=root)
        mne_bids.write_raw_bids(raw, place, verbose="error")
    write("root/derivatives/clean/sub-03/eeg/sub-03_task-grasp_eeg.edf")
    dataset = open_dataset(root)
    assert (dataset.subjects, dataset.classes) == (("01", "02"), ("left", "right"))
    first, second = dataset.load("01")
    assert (first.session, second.session, first.condition, first.channels) == (
        "a",
        "b",
        "grasp",
        ("Fz", "C4"),
    )
    assert_allclose(first.signal, truth.signal[[0, 2]], atol=0.01)
    assert [event[:2] for event in first.events] == [(100, "left"), (250, "right"), (400, "left")]
    assert any(path.name.endswith("events.tsv") for path in dataset.files("02"))

    (root / "dataset.toml").write_text(inspect_path(root)["dataset_toml"])
    described = open_dataset(root)
    assert (described.subjects, count_events(described.load("01"))) == (("01", "02"), {"left": 4, "right": 2})


@pytest.fixture
def read_with(write):
    def read(events, encoding="utf-8"):
        path = write("sub-1/eeg/sub-1_task-x_eeg.edf")
        path.with_name("sub-1_task-x_events.tsv").write_text(events, encoding)
        return read_recording(path)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (EVENTS, "utf-8-sig"),
        (EVENTS, "utf-16"),
        (EVENTS.replace("\t", ";").replace(".", ","), "cp1252"),
        (EVENTS.replace("\t", ","), "utf-8"),
        (EVENTS.replace("trial_type", "Trial Type ").replace("n/a", "N/A"), "utf-8"),
        ("Events of run 1\n\n" + EVENTS.replace("\n", "\t\n\n"), "utf-8"),
    ],
)
def test_events_tsv_as_people_save_it(read_with, text, encoding):
    assert [event[:3] for event in read_with(text, encoding).events] == [(150, "café", 25), (325, "thé", 0)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header with a column 'onset'"),
        (EVENTS.replace("3.25", "#REF!"), "onset '#REF!' is not a number"),
        (EVENTS[:-6], "line 4 has 2 columns, not 3"),
        (EVENTS.replace("3.25", "0:03"), "onset '0:03' is not a number of seconds"),
    ],
)
def test_a_faulty_events_tsv_is_refused(read_with, text, message):
    with pytest.raises(InputError, match=f"events.tsv: .*{message}"):
        read_with(text)


def test_events_without_an_onset_are_counted(read_with):
    assert "Left out 1 events" in read_with(EVENTS.replace("3.25", "n/a")).notes[0]


def test_onsets_in_samples_are_noticed(read_with, truth):
    recording = read_with("onset\tvalue\n100\t7\n250\t7\n")
    assert [event[:2] for event in recording.events] == truth.cues
    assert "not in seconds" in recording.notes[0]


def test_mobile_bci_gives_its_conditions_and_its_markers(write, tmp_path, truth):
    signal = np.vstack([truth.signal, truth.signal])
    for session, task in [*((f"0{n}", "ERP") for n in range(1, 6)), ("02", "SSVEP")]:
        stem = f"sub-07/ses-{session}/eeg/sub-07_ses-{session}_task-{task}"
        write(f"{stem}_eeg.vhdr", signal=signal, names=["Fp1", "Cz", "PO7", "L1", "HEOGL", "HaccX"])
        (tmp_path / f"{stem}_events.tsv").write_text("onset\tduration\tvalue\n101\t1\t1\n251\t1\t2\n")
    dataset = open_dataset(tmp_path)
    recordings = dataset.load("07")
    assert (dataset.name, dataset.classes) == ("mobile-bci", ("nontarget", "target"))
    assert [one.condition for one in recordings] == ["standing", "0.8 m/s", "1.6 m/s", "2.0 m/s"]
    assert recordings[0].channels == ("Fp1", "Cz", "PO7")
    assert [event[:2] for event in recordings[0].events] == [
        (100, "nontarget"),
        (250, "target"),
        (400, "nontarget"),
    ]


def test_sidecars_are_inherited_and_the_nearest_wins(write, tmp_path):
    first, second = (write(f"sub-{n}/ses-a/eeg/sub-{n}_ses-a_task-x_eeg.edf") for n in (1, 2))
    (tmp_path / "task-x_events.tsv").write_text(EVENTS, "utf-8")
    (tmp_path / "task-y_events.tsv").write_text("onset\ttrial_type\n1\tother task\n")
    (tmp_path / "sub-2/sub-2_task-x_events.tsv").write_text("onset\ttrial_type\n1\town\n")
    (tmp_path / "channels.tsv").write_text("name\ttype\tstatus\nFz\tEOG\tgood\nC3\tEEG\tbad\nC4\tEEG\tn/a\n")
    assert count_events([read_recording(first)]) == {"café": 1, "thé": 1}
    assert count_events([read_recording(second)]) == {"own": 1}
    assert read_recording(first).channels == ("C4",)
    assert "marked as bad, and left out: C3" in read_recording(first).notes[0]


def test_value_gives_the_classes_where_all_trials_have_one_type(read_with, tmp_path):
    events = "onset\ttrial_type\tvalue\n" + "".join(f"{n}\tcue\t{11 + n % 2}\n" for n in range(4))
    assert count_events([read_with(events)]) == {"cue/11": 2, "cue/12": 2}
    with_responses = read_with(events + "5\tresponse\t1\n")
    assert count_events([with_responses]) == {"cue": 4, "response": 1}
    assert 'events = "value"' in with_responses.notes[0]
    for code, count in (("cue", 4), ("cue/11", 2)):
        (tmp_path / "dataset.toml").write_text(f'files = "**/*.edf"\n[classes]\na = "{code}"')
        assert count_events(open_dataset(tmp_path).load("1")) == {"a": count}
