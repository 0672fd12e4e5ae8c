import hashlib
import http.server
import threading
from dataclasses import replace

import mne
import numpy as np
import pytest
import requests
from moabb.datasets import BNCI2014_001
from moabb.datasets.fake import FakeDataset
from scipy.io import savemat

from eegrepro.data import InputError
from eegrepro.data.official import from_moabb
from eegrepro.data.official.bci2a_checksums import CHECKSUMS
from eegrepro.data.preprocessing.cutting import cut_trials
from eegrepro.data.sources import open_dataset
from eegrepro.data.splits import by_session
from eegrepro.decoders.paradigm import paradigm_of

pytestmark = [pytest.mark.trains, pytest.mark.filterwarnings("ignore")]
GRAZ = "MNE-bnci-data/~bci/database"


def test_the_fake_data_set_is_labelled_simulated_and_is_the_same_each_time():
    dataset = open_dataset("moabb:FakeDataset")
    recordings = dataset.load("2")
    assert (dataset.simulated, dataset.evoked, len(dataset.subjects)) == (True, False, 10)
    assert [one.name for one in recordings] == ["2/0/0", "2/0/1", "2/1/0", "2/1/1"]
    assert recordings[0].channels == ("C3", "Cz", "C4")
    assert recordings[0].signal.std() == pytest.approx(20, rel=0.02)  # microvolts
    np.testing.assert_array_equal(open_dataset("moabb:FakeDataset").load("2")[0].signal, recordings[0].signal)


@pytest.mark.parametrize(
    ("interval", "delay", "window"), [([2, 3], 256, (0, 1)), ([-0.6, 0.4], 0, (-0.6, 0.4))]
)
def test_an_event_lies_at_the_cue_or_the_stimulus(interval, delay, window):
    source = FakeDataset(n_subjects=1, n_sessions=1, n_runs=1, n_events=6, seed=0)
    source.interval = interval
    raw = source._get_single_subject_data(1)["0"]["0"]
    triggers = mne.find_events(raw, verbose="error")[1:, 0]
    dataset = from_moabb.as_dataset("fake", source)
    (recording,) = dataset.load("1")
    assert dataset.window == window
    assert [event.sample for event in recording.events][-5:] == list(triggers + delay)


def test_offline_forbids_a_download_and_certificates_are_checked(monkeypatch):
    server = http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    source, checked = FakeDataset(), []
    source.get_data = lambda _: requests.get(
        f"http://127.0.0.1:{server.server_port}", verify=False, timeout=9
    )
    monkeypatch.setattr(requests.adapters.HTTPAdapter, "cert_verify", lambda *given: checked.append(given[3]))
    with server, pytest.raises(InputError, match="EEGREPRO_OFFLINE forbids"):
        try:
            from_moabb.as_dataset("fake", source).load("1")
        finally:
            server.shutdown()
    assert checked == [True]


def test_other_names_and_paradigms_are_refused():
    with pytest.raises(InputError, match="Unknown MOABB data set"):
        open_dataset("moabb:Nothing")
    with pytest.raises(InputError, match="paradigm is ssvep"):
        from_moabb.as_dataset("fake", FakeDataset(paradigm="ssvep"))


@pytest.fixture
def downloads(tmp_path, monkeypatch):
    """MOABB's folder, and a home of its own."""
    for name in (
        "MNE_DATA",
        "MNE_DATASETS_BNCI_PATH",
        "MNE_DATASETS_KANESHIRO2015_PATH",
        "_MNE_FAKE_HOME_DIR",
    ):
        monkeypatch.setenv(name, str(tmp_path))
    return tmp_path


def write_graz(path, n_runs, n_channels, classes):
    rng = np.random.default_rng(list(path.name.encode()))
    runs = [
        {
            "X": rng.normal(0, 10, (8000, n_channels)),
            "trial": np.c_[[251, 2251, 4251, 6251]].astype(np.int32),
            "y": np.c_[rng.permutation(4) % len(classes) + 1],
            "fs": 250,
            "age": 22,
            "gender": "female",
            "classes": np.array(classes, object),
            "artifacts": np.c_[[0, 1, 0, 0]],
        }
        for _ in range(n_runs)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    savemat(path, {"data": np.array(runs, object)})


def trials_of(dataset, tmax):
    """Centred within each stretch, so that a difference in the stretches shows too."""
    trials = cut_trials(
        dataset.load("1"), dataset.classes, tmin=0, tmax=tmax, transform=lambda x, _: x - x.mean(1)[:, None]
    )
    return replace(trials, test_sessions=dataset.test_sessions)


def test_2b_opens_offline_and_tests_on_both_test_sessions(downloads):
    for name, n_runs in (("B01T.mat", 3), ("B01E.mat", 2)):
        write_graz(downloads / GRAZ / "004-2014" / name, n_runs, 6, ["left hand", "right hand"])
    dataset = open_dataset("moabb:BNCI2014_004")
    trials = trials_of(dataset, 4)
    assert set(trials.session[by_session(trials).test]) == set(dataset.test_sessions) == {"3test", "4test"}
    with pytest.raises(InputError, match="EEGREPRO_OFFLINE forbids"):
        dataset.load("2")


def test_2a_gives_the_trials_of_the_official_files_and_needs_their_checksums(downloads, monkeypatch):
    folder = downloads / GRAZ / "001-2014"
    unseen = open_dataset("moabb:BNCI2014_001")
    for name in ("A01T.mat", "A01E.mat"):
        write_graz(folder / name, 2, 25, ["left hand", "right hand", "feet", "tongue"])
    with pytest.raises(InputError, match="fail their checksums"):
        unseen.load("1")
    assert open_dataset("moabb:BNCI2014_001").official == ""
    for path in folder.iterdir():
        monkeypatch.setitem(CHECKSUMS, path.name, hashlib.sha256(path.read_bytes()).hexdigest())
    dataset = open_dataset("moabb:BNCI2014_001")
    theirs = trials_of(dataset, 4)
    ours = trials_of(open_dataset(folder), 4)
    assert (dataset.official, sorted(dataset.files("1"))) == ("bci2a", sorted(folder.iterdir()))
    np.testing.assert_array_equal(theirs.x, ours.x)
    assert (theirs.y.tolist(), theirs.channels) == (ours.y.tolist(), ours.channels)
    assert by_session(theirs).test.tolist() == by_session(ours).test.tolist()
    as_moabb_reads = replace(dataset, load=lambda subject: from_moabb._load("2a", BNCI2014_001(), subject))
    independent = trials_of(as_moabb_reads, 4)
    np.testing.assert_allclose(independent.x, ours.x, atol=1e-5)
    assert (independent.y.tolist(), independent.session.tolist()) == (
        ours.y.tolist(),
        theirs.session.tolist(),
    )


def test_kaneshiro_is_the_stanford_set_with_its_images(downloads):
    folder = downloads / "MNE-kaneshiro2015-data"
    folder.mkdir()
    images = np.arange(1, 73, 6)
    labels = {"categoryLabels": (images - 1) // 12 + 1, "exemplarLabels": images}
    savemat(
        folder / "S1.mat", {"X_3D": np.random.default_rng(0).normal(size=(124, 32, 12)), "Fs": 62.5, **labels}
    )
    dataset = open_dataset("moabb:Kaneshiro2015")
    theirs = trials_of(dataset, 0.512)
    ours = trials_of(open_dataset(folder), 0.512)
    assert (dataset.official, dataset.evoked) == ("stanford", True)
    assert replace(theirs, classes=ours.classes).digest() == ours.digest()


def test_the_interval_of_evoked_responses_is_their_window():
    source = FakeDataset(n_subjects=1, n_sessions=1, n_runs=1, paradigm="p300", seed=0)
    source.interval = [-0.6, 0.4]
    paradigm = paradigm_of(from_moabb.as_dataset("fake", source), "1")
    assert paradigm.window(0, 0.8) == {"tmin": -0.6, "tmax": 0.4}
