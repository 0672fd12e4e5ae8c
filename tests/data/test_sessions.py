"""The order of sessions."""

from datetime import datetime, timedelta

import edfio
import numpy as np
import pytest

from eegrepro.data.folders.sessions import in_time_order
from eegrepro.data.inspection import inspect_path
from eegrepro.data.preprocessing.cutting import cut_trials
from eegrepro.data.readers import read_recording
from eegrepro.data.recording import Recording
from eegrepro.data.sources import open_dataset
from eegrepro.data.splits import by_session

DAY = datetime(2024, 3, 1, 10)


def ordered(names, starts=None, files=None):
    """Of recordings of a minute."""
    recordings = [
        Recording(signal=np.zeros((1, 60)), sfreq=1, channels=("Cz",), session=name, started=start, name=file)
        for name, start, file in zip(
            names, starts or [None] * len(names), files or [""] * len(names), strict=True
        )
    ]
    recordings, note = in_time_order(recordings)
    return [recording.session for recording in recordings], note


def split_sessions(folder, subject):
    dataset = open_dataset(folder)
    trials = cut_trials(dataset.load(subject), dataset.classes, tmin=0, tmax=1)
    split = by_session(trials)
    return set(trials.session[split.train]), set(trials.session[split.test])


@pytest.mark.parametrize(
    "names",
    [
        "pre post follow-up",
        "Train Test",
        "pretest posttest",
        "pre_test post_test",
        "calibration online",
        "day1_pre day1_post day2_pre",
        "2 10 11",
        "S2 S10",
        "1rest 2after",
        "first second third fourth",
        "IV V IX",
        "T E",
        "28-01-2024 03-02-2024",
        "20231230 20240102",
        "30Jan 2Feb",
        "March April",
    ],
)
def test_the_usual_names_tell_the_order(names):
    assert ordered(sorted(names.split())) == (names.split(), "")


@pytest.mark.parametrize("names", ["A B", "drug placebo", "pre week1 post", "02-01-2024 01-02-2024"])
def test_other_names_are_a_guess_that_is_owned_up_to(names):
    order, note = ordered(sorted(names.split()))
    assert order == names.split()
    assert "a guess" in note


def test_dates_go_before_names_unless_they_cannot_be_true():
    earlier = DAY - timedelta(days=1)
    assert ordered(["drug", "placebo"], [DAY, earlier]) == (["placebo", "drug"], "")
    assert ordered(["a", "b"], files=["a/2024-03-01.csv", "b/2024-02-01.csv"]) == (["b", "a"], "")
    order, note = ordered(["1", "2"], [DAY, earlier])
    assert order == ["2", "1"]
    assert "By their dates" in note
    converted = [DAY, DAY - timedelta(seconds=2)]
    assert ordered(["1", "2"], converted) == (["1", "2"], "")
    assert ordered(["test", "train"], [earlier, DAY]) == (["train", "test"], "")


def test_every_session_that_is_called_test_is_tested(write, tmp_path):
    for name in ("test1", "test2", "train1", "train2"):
        write(f"{name}.edf")
    (tmp_path / "dataset.toml").write_text('files = "{session}.edf"')
    assert split_sessions(tmp_path, "1") == ({"train1", "train2"}, {"test1", "test2"})


@pytest.mark.parametrize("source", ["header", "sessions", "scans"])
def test_splitting_and_inspect_follow_the_dates_of_a_bids_root(write, tmp_path, source):
    days = {"drug": DAY, "placebo": DAY - timedelta(days=40)}
    for session, day in days.items():
        path = write(f"sub-1/ses-{session}/eeg/sub-1_ses-{session}_eeg.edf")
        if source == "header":
            edf = edfio.read_edf(path, lazy_load_data=False)
            edf.startdate = day.date()
            edf.write(path)
        if source == "scans":
            table = path.parents[1] / f"sub-1_ses-{session}_scans.tsv"
            table.write_text(f"filename\tacq_time\neeg/{path.name}\t{day.isoformat()}.000000Z\n")
    if source == "sessions":
        rows = "".join(f"ses-{session}\t{day.isoformat()}\n" for session, day in days.items())
        (tmp_path / "sub-1/sub-1_sessions.tsv").write_text("session_id\tacq_time\n" + rows)
    assert split_sessions(tmp_path, "1") == ({"placebo"}, {"drug"})
    summary = inspect_path(tmp_path)
    assert [file["session"] for file in summary["files"]] == ["placebo", "drug"]
    assert not any("guess" in warning for warning in summary["warnings"])


def test_tables_and_brainvision_give_their_dates(write, tmp_path):
    (tmp_path / "a.csv").write_text(
        "time,Cz\n" + "".join(f"{1709287200 + i / 100},{i % 7}\n" for i in range(99))
    )
    markers = write("a.vhdr").with_suffix(".vmrk")
    markers.write_text(markers.read_text().replace(",,1,1,0", ",,1,1,0,20240301100000000000"))
    assert [read_recording(tmp_path / name).started for name in ("a.csv", "a.vhdr")] == [DAY, DAY]
