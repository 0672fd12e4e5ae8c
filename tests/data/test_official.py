"""The official layouts, on small files made to their descriptions."""

import hashlib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from eegrepro.data import InputError
from eegrepro.data.events import count_events
from eegrepro.data.official import REMOTES, stanford_checksums
from eegrepro.data.official.bci2a_checksums import CHECKSUMS
from eegrepro.data.preprocessing.cutting import cut_trials
from eegrepro.data.sources import open_dataset, open_recordings

RUN = np.random.default_rng(0).normal(0, 10, (25, 3000)).round(2)
STARTS, LABELS = [0, 1200], [[4, 1], [2, 3]]  # of two trials in each of two runs
TRIALS = [RUN[:22, start + 500 : start + 750] for start in STARTS] * 2


def write_mat_session(path, baselines=3):
    def run(starts, labels):
        return {"X": RUN.T, "trial": np.c_[starts] + 1, "y": np.c_[labels], "fs": 250, "artifacts": []}

    runs = [run([], [])] * baselines + [run(STARTS, labels) for labels in LABELS]
    savemat(path, {"data": np.array(runs, object)})


@pytest.fixture
def mat_folder(tmp_path):
    write_mat_session(tmp_path / "A04T.mat", baselines=1)
    write_mat_session(tmp_path / "A04E.mat")
    return tmp_path


@pytest.fixture
def gdf_folder(tmp_path, write):
    signal = np.hstack([RUN, np.full((25, 250), -320.0), RUN])
    for session in "TE":
        cues = []
        for offset, labels in zip((0, 3250), LABELS, strict=True):
            cues.append((offset, 32766))
            for start, label in zip(STARTS, labels, strict=True):
                cues += [
                    (offset + start, 768),
                    (offset + start + 500, 768 + label if session == "T" else 783),
                ]
        names = ["EEG-Fz", *["EEG"] * 21, "EOG-left", "EOG-central", "EOG-right"]
        write(f"A04{session}.gdf", signal=signal, names=names, sfreq=250, cues=cues)
    (tmp_path / "true_labels").mkdir()
    savemat(tmp_path / "true_labels/A04E.mat", {"classlabel": np.c_[np.ravel(LABELS)]})
    return tmp_path


@pytest.mark.parametrize("form", ["mat_folder", "gdf_folder"])
def test_2a_gives_the_same_trials_in_both_forms(request, form):
    dataset = open_dataset(request.getfixturevalue(form))
    recordings = dataset.load("4")
    trials = cut_trials(recordings, dataset.classes, tmin=0, tmax=1)
    assert dataset.classes == ("left hand", "right hand", "feet", "tongue")
    assert (trials.y.tolist(), trials.session.tolist()) == ([3, 0, 1, 2] * 2, list("TTTTEEEE"))
    assert_allclose(trials.x, TRIALS * 2, atol=1e-4)
    assert (trials.channels[7], trials.channels[21], dataset.test_sessions) == ("C3", "POz", ("E",))
    assert [stop - start for start, stop in recordings[0].segments] == [3000, 3000]


@pytest.mark.parametrize("session", "TE")
def test_2a_needs_both_sessions(mat_folder, session):
    (mat_folder / f"A04{session}.mat").unlink()
    with pytest.raises(InputError, match=f"subject 4 has no file of session {session}"):
        open_dataset(mat_folder).load("4")


def test_2a_needs_its_labels_to_train_but_not_to_predict(gdf_folder):
    assert count_events(open_recordings(gdf_folder / "A04E.gdf"))["feet"] == 1
    savemat(gdf_folder / "true_labels/A04E.mat", {"classlabel": np.ones((3, 1))})
    with pytest.raises(InputError, match="3 labels for 4 cues"):
        open_dataset(gdf_folder).load("4")
    (gdf_folder / "true_labels/A04E.mat").unlink()
    with pytest.raises(InputError, match="A04E.gdf: its labels are missing"):
        open_dataset(gdf_folder).load("4")
    assert [event.sample for event in open_recordings(gdf_folder / "A04E.gdf")[0].events] == [
        500,
        1700,
        3750,
        4950,
    ]


def test_2a_is_official_only_when_every_checksum_agrees(mat_folder, monkeypatch):
    def accept(name):
        monkeypatch.setitem(CHECKSUMS, name, hashlib.sha256((mat_folder / name).read_bytes()).hexdigest())
        return open_dataset(mat_folder)

    partly = accept("A04T.mat")
    assert (partly.official, partly.notes) == (
        "",
        ("Not the official data, because the checksum differs: A04E.mat.",),
    )
    wholly = accept("A04E.mat")
    assert (wholly.official, wholly.notes) == ("bci2a", ())


def test_a_cut_off_2a_file_is_refused(mat_folder):
    (mat_folder / "A04E.mat").write_bytes((mat_folder / "A04E.mat").read_bytes()[:100_000])
    with pytest.raises(InputError, match="A04E.mat: is cut off"):
        open_dataset(mat_folder).load("4")


def test_eegmmidb_with_one_kind_of_run_is_a_task_of_two_classes(write, tmp_path):
    write("S001/S001R04.edf")
    dataset = open_dataset(tmp_path)
    assert (dataset.classes, dataset.official) == (("left fist", "right fist"), "")
    write("S001/S001R06.edf")
    dataset = open_dataset(tmp_path)
    assert (len(dataset.classes), dataset.official) == (4, "eegmmidb")


def test_eegmmidb_names_missing_runs_other_rates_and_short_trials(write, tmp_path):
    def wave(sfreq):
        return 50 * np.sin(2 * np.pi * 5 * np.arange(14 * sfreq) / sfreq)

    for run, sfreq, seconds in (
        (4, 160, [4.1, 4.1]),
        (6, 128, [5.1, 5.1]),
        (8, 160, [4.1, 3.5]),
        (3, 160, [4.1, 4.1]),
    ):
        signal, cues = np.outer([1, 2, 3], wave(sfreq)), [(sfreq, "T1"), (8 * sfreq, "T2")]
        names = ["Fcz.", "C3..", "Fp1."]
        write(f"S088/S088R{run:02}.edf", signal=signal, names=names, sfreq=sfreq, cues=cues, seconds=seconds)
    dataset = open_dataset(tmp_path, channels=["C3", "FCz"])
    trials = cut_trials(dataset.load("88"), dataset.classes, tmin=0, tmax=4)
    assert [dataset.classes[y] for y in trials.y] == [
        "left fist",
        "right fist",
        "both fists",
        "feet",
        "left fist",
    ]
    assert (trials.channels, trials.sfreq) == (("C3", "FCz"), 160)
    assert_allclose(trials.x, [np.outer([2, 1], wave(160)[:640])] * 5, atol=0.3)
    assert trials.notes == (
        "Subject 88 lacks runs 10, 12, 14.",
        "S088R06.edf: was recorded at 128 Hz and is resampled to 160 Hz.",
        "S088R08.edf: dropped 1 of 2 trials shorter than 4 s.",
    )


def test_the_stanford_set_gives_categories_and_images(tmp_path):
    x, images = np.random.default_rng(0).normal(size=(124, 32, 72)), np.arange(72, 0, -1)
    for name in ("S10.mat", "S2.mat"):
        labels = {"categoryLabels": (images - 1) // 12 + 1, "exemplarLabels": images}
        savemat(tmp_path / name, {"X_3D": x, "Fs": 62.5, **labels})
    dataset = open_dataset(tmp_path)
    trials = cut_trials(dataset.load("10"), dataset.classes, tmin=0, tmax=32 / 62.5)
    assert (dataset.subjects, dataset.official, trials.sfreq) == (("2", "10"), "stanford", 62.5)
    assert_allclose(trials.x, x.transpose(2, 0, 1), rtol=1e-6)
    assert trials.image.tolist() == [str(image) for image in images]
    assert {dataset.classes[y] for y in trials.y[(images > 12) & (images <= 24)]} == {"human face"}


def test_a_stanford_file_with_another_checksum_is_read_with_a_note(tmp_path, monkeypatch):
    labels = dict.fromkeys(["categoryLabels", "exemplarLabels"], np.arange(1, 7))
    savemat(path := tmp_path / "s1.MAT", {"X_3D": np.ones((4, 32, 6)), "Fs": 62.5, **labels}, appendmat=False)
    dataset = open_dataset(tmp_path)
    assert dataset.official == "stanford"
    assert "s1.MAT: the SHA-256 checksum differs" in dataset.load("1")[0].notes[0]
    monkeypatch.setitem(stanford_checksums.CHECKSUMS, "S1.mat", hashlib.sha256(path.read_bytes()).hexdigest())
    assert dataset.load("1")[0].notes == ()


def test_another_studys_s1_mat_is_not_taken_for_stanfords(write, tmp_path):
    write("S1.mat")
    with pytest.raises(InputError, match="no official layout"):
        open_dataset(tmp_path)


@pytest.mark.parametrize(("name", "count"), [("bci2a", 18), ("eegmmidb", 654), ("stanford", 10)])
def test_every_download_has_a_checksum(name, count):
    checksums = REMOTES[name].checksums()
    digests = {checksums[file] for files in REMOTES[name].files.values() for file in files}
    assert (len(digests), set(map(len, digests))) == (count, {64})
