"""Mobile BCI, whose subject 07 has another rate and other channels than the rest."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eegrepro.data import InputError
from eegrepro.data.inspection import inspect_path
from eegrepro.data.preprocessing.cutting import cut_trials
from eegrepro.data.sources import open_dataset

AMPLITUDES = {"Fp1": 10, "Cz": 20, "Pz": 30, "PO7": 40}
USUAL = [*AMPLITUDES, "HEOGL", "L1", "R1"]
N_TRIALS = 60


def wave(sfreq, seconds):
    return np.sin(2 * np.pi * 5 * np.arange(seconds * sfreq) / sfreq)


@pytest.fixture
def write_subject(write):
    def write_subject(subject, sfreq, names):
        signal = np.outer([AMPLITUDES.get(name, 99) for name in names], wave(sfreq, N_TRIALS + 2))
        cues = [((trial + 1) * sfreq, "1" if trial % 3 else "2") for trial in range(N_TRIALS)]
        for session in ("02", "03"):
            stem = f"mobile/sub-{subject}/ses-{session}/eeg/sub-{subject}_ses-{session}_task-ERP"
            header = write(f"{stem}_eeg.vhdr", signal=signal, names=names, cues=cues)
            header.write_bytes(header.read_bytes().replace(b"val=10000", b"val=%d" % (10**6 // sfreq)))
            rows = "".join(f"{sample}\t1\t{code}\n" for sample, code in cues)
            header.with_name(header.name[:-8] + "events.tsv").write_text(f"onset\tduration\tvalue\n{rows}")
        return header.parents[3]

    return write_subject


@pytest.fixture
def root(write_subject):
    write_subject("06", 500, USUAL)
    write_subject("07", 100, ["L1", "PO7", "Pz", "Cz", "Fp1", "HaccX", "LgyroZ"])
    return write_subject("08", 500, USUAL)


def test_each_subject_gives_the_same_scalp_channels_at_its_own_rate(root):
    dataset = open_dataset(root)
    for subject, sfreq in {"06": 500, "07": 100, "08": 500}.items():
        trials = cut_trials(dataset.load(subject), dataset.classes, tmin=0, tmax=1)
        assert (trials.sfreq, trials.channels, trials.notes) == (sfreq, tuple(AMPLITUDES), ())
        assert trials.y.tolist() == [1, 0, 0] * 40
        assert_allclose(trials.x, [np.outer(list(AMPLITUDES.values()), wave(sfreq, 1))] * 120, atol=0.06)
    assert inspect_path(root)["trials"]["07"] == {"nontarget": 80, "target": 40}


def test_a_scalp_channel_that_one_subject_lacks_stays_for_the_others(root, write_subject):
    write_subject("07", 100, ["Cz", "Pz", "PO7", "HaccX"])
    dataset = open_dataset(root)
    odd = dataset.load("07")[0]
    assert (odd.channels, dataset.load("08")[0].channels) == (("Cz", "Pz", "PO7"), tuple(AMPLITUDES))
    assert odd.notes[0].startswith("Subject 07 is read without Fp1")
    with pytest.raises(InputError, match="sub-07.* channel 'Fp1' is missing"):
        open_dataset(root, channels=["Fp1", "Cz"]).load("07")


def test_paper2_plans_on_every_subject(root, planned):
    jobs = planned("paper2", open_dataset(root), "xdawn")
    assert [(job.id.subject, job.id.condition) for job, _ in jobs] == [
        (subject, condition) for subject in ("06", "07", "08") for condition in ("standing", "0.8 m/s")
    ]
    for _, trials in jobs:  # the same waves, whatever the rate that they were recorded at
        assert_allclose(trials.x[5:-5], jobs[0][1].x[5:-5], atol=0.5)
