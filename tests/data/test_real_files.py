"""Files as real programs write them. These tests need EEGREPRO_TEST_DATA."""

import csv

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from eegrepro.data import InputError
from eegrepro.data.events import count_events
from eegrepro.data.inspection import inspect_path
from eegrepro.data.official.bci2a_checksums import CHECKSUMS
from eegrepro.data.readers import read_recording
from eegrepro.data.sources import open_dataset
from eegrepro.data.units import typical_amplitude


@pytest.fixture(scope="module")
def formats(real_data):
    return real_data / "formats"


def test_every_file_has_its_expected_size(formats):
    _, *rows = csv.reader((formats / "expected.csv").read_text().splitlines())
    assert len(rows) > 30
    for name, n_channels, sfreq, n_samples, n_epochs in rows:
        found = inspect_path(formats / name)
        sizes = len(found["channels"]), found["sfreq"], found["n_samples"], found["n_epochs"]
        assert sizes == (
            int(n_channels),
            float(sfreq),
            int(n_samples),
            int(n_epochs) if n_epochs else None,
        ), name


@pytest.mark.parametrize(
    "name",
    [
        "bdf/Newtest17-256.bdf",
        "brainvision/bv_export_bv_txt_bin_vector_16bit.vhdr",
        "brainvision/bv_export_bv_txt_txt_multi.vhdr",
        "brainvision/test_NO.vhdr",
        "brainvision/test_VAmp.ahdr",
        "brainvision/test_old_layout_latin1_software_filter.vhdr",
        "edf/bv_export_edf+.edf",
        "eeglab/bv_export_bv_txt_bin_multi3.set",
        "eeglab/test_raw_h5.set",
    ],
)
def test_values_agree_with_mne_where_it_is_right(formats, name):
    ours = read_recording(formats / name)
    theirs = mne.io.read_raw(formats / name, verbose="error").get_data([0, 1, 2, 3])
    assert_allclose(ours.signal[:4], theirs * 1e6, rtol=1e-5, atol=1e-3)


def test_one_recording_is_the_same_in_three_formats(formats):
    names = "brainvision/bv_export_bv_txt_bin_multi.vhdr", "eeglab/bv_export_bv_txt_bin_multi.set"
    first, *others = (read_recording(formats / name) for name in (*names, "edf/bv_export_edf+.edf"))
    for other in others:
        assert_allclose(other.signal[:, :4700], first.signal[:, :4700], atol=1)
        assert_allclose([e.sample for e in other.events], [e.sample for e in first.events], atol=1)


def test_the_gaps_of_edf_plus_d_are_kept(formats):
    assert len(read_recording(formats / "edf/edfPlusD.edf").segments) == 6
    assert len(read_recording(formats / "edf/edfPlusC.edf").segments) == 1


def test_annotations_may_be_latin_1_or_utf_8(formats):
    assert "Rücken" in inspect_path(formats / "edf/latin1_annotations.edf")["events"]
    assert "仰卧" in inspect_path(formats / "edf/test_utf8_annotations.edf")["events"]


def test_a_hypnogram_is_refused_by_name(formats):
    with pytest.raises(InputError, match="only annotations and no signal"):
        read_recording(formats / "edf/SC4001EC-Hypnogram.edf")


def test_bdf_triggers_come_from_the_status_channel(formats):
    path = formats / "bdf/Newtest17-256.bdf"
    raw = mne.io.read_raw(path, verbose="error")
    theirs = mne.find_events(raw, mask=0xFFFF, verbose="error")
    assert [(e.sample, int(e.name)) for e in read_recording(path).events] == [
        (at, code) for at, _, code in theirs
    ]


def test_analyzers_padding_is_left_out(formats):
    ((_, stop),) = read_recording(formats / "edf/bv_export_edf.edf").segments
    assert stop == 4721  # the samples that agree with the BrainVision export


def test_a_gdf_file_in_microvolts_is_not_taken_for_volts(formats):
    assert 1 < typical_amplitude(read_recording(formats / "gdf/biosig_erds_sample.gdf").signal) < 100


def test_segmented_exports_keep_their_segments_as_binary_or_text(formats):
    binary, text = (
        read_recording(formats / f"brainvision/bv_segexport_{kind}.vhdr") for kind in ("bin", "ascii")
    )
    assert binary.segments == text.segments == [(start, start + 256) for start in range(0, 3072, 256)]
    assert_allclose(text.signal, binary.signal, atol=0.01)


@pytest.mark.parametrize(
    ("name", "subject", "counts"),
    [
        ("bci2b", "9", {"left": 300, "right": 300}),
        ("p300-speller", "3", {"nontarget": 1050, "target": 150}),
        ("eegmmidb", "1", {"left fist": 23, "right fist": 22, "both fists": 21, "feet": 24}),
    ],
)
def test_data_sets_have_their_trials(real_data, name, subject, counts):
    assert count_events(open_dataset(real_data / name).load(subject)) == counts


def test_a_headbands_csv_is_read_as_numpy_reads_it(real_data):
    path = min((real_data / "p300-muse").glob("*/*/*.csv"))
    table, recording = np.loadtxt(path, delimiter=",", skiprows=1), read_recording(path)
    assert_allclose(recording.signal, table[:, 1:5].T)
    assert [event.sample for event in recording.events] == np.flatnonzero(table[:, -1]).tolist()
    assert len(recording.segments) == 1


def test_our_2a_checksums_are_the_published_ones(real_data):
    lines = [
        line for path in real_data.glob("bci2a-facts/*.sha256") for line in path.read_text().splitlines()
    ]
    assert {name: digest for digest, name in map(str.split, lines)} == CHECKSUMS
