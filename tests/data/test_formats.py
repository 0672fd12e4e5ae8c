"""Every format gives the same recording, and a bad file gives one message."""

import io
import os
import shutil
import struct
import tracemalloc
import zipfile
import zlib

import edfio
import h5py
import mne
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from eegrepro.data import InputError
from eegrepro.data.preprocessing.cutting import cut_trials
from eegrepro.data.readers import ReadOptions, list_channels, read_recording
from eegrepro.data.sources import open_recordings

with_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def cues(recording):
    return [(event.sample, event.name.removeprefix("Stimulus/S").strip()) for event in recording.events]


def signal_file(path):
    return path.with_suffix({".vhdr": ".eeg", ".set": ".fdt"}.get(path.suffix, path.suffix))


def test_every_format_gives_the_same_recording(any_format, truth):
    recording = read_recording(any_format)
    assert (recording.channels, recording.sfreq, cues(recording)) == (truth.names, truth.sfreq, truth.cues)
    assert_allclose(recording.signal, truth.signal, atol=0.01)
    assert list(recording.segments) == [(0, 600)]
    assert list_channels(any_format) == truth.names


def test_channels_come_in_the_order_asked_for_however_spelt(any_format, truth):
    recording = read_recording(any_format, channels=["EEG c4-REF", " FZ."])
    assert_allclose(recording.signal, truth.signal[[2, 0]], atol=0.01)
    with pytest.raises(InputError, match="channel 'Oz' is missing.* It has: Fz, C3, C4"):
        read_recording(any_format, channels=["Oz"])


def test_suffixes_may_be_in_capitals(any_format, truth):
    for path in list(any_format.parent.iterdir()):
        path.rename(path.with_suffix(path.suffix.upper()))
    (recording,) = open_recordings(any_format.parent)
    assert_allclose(recording.signal, truth.signal, atol=0.01)


def test_an_empty_file_is_refused(any_format):
    any_format.write_bytes(b"")
    with pytest.raises(InputError, match="is empty"):
        read_recording(any_format)


def test_a_cut_off_file_is_refused(any_format):
    path = signal_file(any_format)
    whole = path.read_bytes()
    end = whole.index(b"\n", 5000) - 4 if path.suffix in (".csv", ".tsv") else len(whole) // 2 + 1
    path.write_bytes(whole[:end])
    with pytest.raises(InputError, match=f"{path.name}: .*cut off"):
        read_recording(any_format)


@with_files
@given(
    damage=st.lists(
        st.tuples(st.integers(0, 1200), st.binary(min_size=1, max_size=4)), min_size=1, max_size=3
    )
)
def test_a_damaged_header_is_read_or_refused_but_never_crashes(any_format, damage):
    whole = any_format.read_bytes()
    damaged = bytearray(whole)
    for position, noise in damage:
        damaged[position % len(whole) : position % len(whole) + len(noise)] = noise
    any_format.write_bytes(damaged)
    try:
        recording = read_recording(any_format)
        assert len(recording.signal) == len(recording.channels)
    except InputError as error:
        assert any_format.stem in str(error)
    finally:
        any_format.write_bytes(whole)


@pytest.mark.parametrize(
    ("real", "given", "message"),
    [
        (".bdf", ".edf", "wrong suffix: it holds BDF. Rename it to .bdf"),
        (".edf", ".csv", "wrong suffix: it holds EDF"),
        (".mat", ".npz", "wrong suffix: it holds MAT"),
        (".npz", ".mat", "wrong suffix: it is a zip archive"),
        (".vhdr", ".txt", "wrong suffix: it holds BrainVision"),
        (".csv", ".edf", "cannot be read as EDF.*wrong suffix"),
        (".csv", ".xyz", "suffix that is not known"),
        (".mat", ".set", "holds no EEGLAB data set"),
    ],
)
def test_a_wrong_suffix_is_named(write, real, given, message):
    path = write(f"a{real}")
    with pytest.raises(InputError, match=message):
        read_recording(path.rename(path.with_suffix(given)))


@pytest.mark.parametrize(("header", "part"), [("a.vhdr", "a.eeg"), ("a.vhdr", "a.vmrk"), ("a.set", "a.fdt")])
def test_a_sidecar_is_needed_and_is_no_recording(write, tmp_path, header, part):
    path = write(header)
    with pytest.raises(InputError, match=f"only a part of a recording. Give its {path.suffix}"):
        read_recording(tmp_path / part)
    (tmp_path / part).unlink()
    with pytest.raises(InputError, match=f"sidecar file {part} is missing"):
        read_recording(path)


def test_a_renamed_brainvision_set_finds_its_own_files(write, tmp_path, truth):
    write("old.vhdr")
    for path in list(tmp_path.iterdir()):
        shutil.copy(path, path.with_stem("new"))
    write("old.vhdr", signal=-truth.signal)
    assert_allclose(read_recording(tmp_path / "new.vhdr").signal, truth.signal)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_brainvision_header_may_have_any_encoding(write, truth, encoding):
    path = write("é.vhdr", names=["Fz", "Réf", "C4"])
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    recording = read_recording(path)
    assert recording.channels == ("Fz", "Réf", "C4")
    assert_allclose(recording.signal, truth.signal)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.1", "0,1", "decimal comma"),
        ("Ch3=", ";", "no Ch3"),
        ("SamplingInterval", ";", "no SamplingInterval"),
    ],
)
def test_a_faulty_brainvision_header_is_explained(write, old, new, message):
    path = write("a.vhdr")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message):
        read_recording(path)


def test_no_trial_spans_a_gap_in_edf_plus_d(write, truth):
    path = write("a.edf", cues=[(100, "a"), (280, "a"), (450, "a")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+4.5\x14a", b"+8.5\x14a")
    for second in (5, 4, 3):  # recording paused for 4 s after the third record
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 4))
    path.write_bytes(content)
    recording = read_recording(path)
    assert recording.segments == [(0, 300), (300, 600)]
    trials = cut_trials([recording], ("a",), tmin=0, tmax=0.5)
    assert_allclose(trials.x, [truth.signal[:, 100:150], truth.signal[:, 450:500]], atol=0.01)
    assert "dropped 1 of 3 trials that reach past a gap" in trials.notes[0]


@pytest.mark.parametrize(
    ("name", "at", "join"), [("a.edf", 300, "New Segment"), ("a.set", 299.5, "boundary")]
)
def test_a_join_is_a_gap_and_no_event(write, name, at, join):
    recording = read_recording(write(name, cues=[(100, "1"), (at, join)]))
    assert (recording.segments, cues(recording)) == ([(0, 300), (300, 600)], [(100, "1")])


def test_joined_fif_files_keep_their_gap(write, tmp_path):
    raws = [mne.io.read_raw_fif(write(name), verbose="error") for name in ("a.fif", "b.fif")]
    mne.concatenate_raws(raws, verbose="error").save(tmp_path / "both.fif", verbose="error")
    assert read_recording(tmp_path / "both.fif").segments == [(0, 600), (600, 1200)]


def test_fif_epochs_are_cut_trials(write, tmp_path, truth):
    raw = mne.io.read_raw_fif(write("a.fif"), verbose="error")
    events = mne.find_events(raw, verbose="error")
    epochs = mne.Epochs(raw, events, {"x": 1, "y": 2}, -0.1, 0.4, baseline=None, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    trials = cut_trials([read_recording(tmp_path / "a-epo.fif")], ("x", "y"), tmin=0, tmax=0.3)
    assert_allclose(trials.x, [truth.signal[:, at : at + 30] for at, _ in truth.cues], atol=1e-3)
    assert trials.y.tolist() == [0, 1, 0]


def test_edf_channels_keep_their_units_and_slow_ones_are_resampled(tmp_path):
    def wave(sfreq):
        return np.sin(2 * np.pi * 3 * np.arange(4 * sfreq) / sfreq)

    signals = [
        edfio.EdfSignal(wave(200), 200, label="fast", physical_dimension="mV"),
        edfio.EdfSignal(wave(50), 50, label="slow", physical_dimension="uV"),
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    recording = read_recording(tmp_path / "a.edf")
    assert_allclose(recording.signal[0], 1000 * wave(200), atol=0.1)
    assert_allclose(recording.signal[1, 50:-50], wave(200)[50:-50], atol=0.01)
    assert "from a lower rate: slow" in recording.notes[0]


def test_bdf_triggers_ignore_the_amplifiers_state(tmp_path, truth):
    status = truth.trigger + 0x100000 * (1 + (np.arange(600) > 300))
    whole = (-(2**23), 2**23 - 1)
    signals = [
        edfio.BdfSignal(truth.signal[0], 100, label="Fz"),
        edfio.BdfSignal(status.astype(float), 100, label="Status", physical_range=whole, digital_range=whole),
    ]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    recording = read_recording(tmp_path / "a.bdf")
    assert (recording.channels, cues(recording)) == (("Fz",), truth.cues)


@pytest.mark.parametrize("axes", [(0, 1, 2), (1, 2, 0), (2, 1, 0)])
def test_the_axes_of_cut_trials_follow_from_labels_and_names(tmp_path, axes):
    x = np.random.default_rng(0).normal(0, 10, (5, 2, 40))
    savemat(
        tmp_path / "a.mat", {"X": x.transpose(axes), "y": [1, 2, 1, 2, 2], "fs": 40, "ch_names": ["C3", "C4"]}
    )
    trials = cut_trials([read_recording(tmp_path / "a.mat")], ("1", "2"), tmin=0, tmax=1)
    assert_array_equal(trials.x, x.astype(np.float32))
    assert trials.y.tolist() == [0, 1, 0, 1, 1]


def write_mat73(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
        for array in file.values():
            array.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def test_mat_version_7_3_is_read(tmp_path, truth):
    arrays = {"X": truth.signal.T, "y": truth.trigger[:, None].astype(float), "sfreq": [[100.0]]}
    recording = read_recording(write_mat73(tmp_path / "a.mat", lambda file: file.update(arrays)))
    assert_array_equal(recording.signal, truth.signal)
    assert cues(recording) == truth.cues


@pytest.mark.parametrize(
    ("scale", "unit", "notes"), [(1e-6, "", 1), (1e-6, "V", 0), (1e-3, "mV", 0), (1, "", 0)]
)
def test_arrays_become_microvolts(tmp_path, truth, scale, unit, notes):
    np.savez(tmp_path / "a.npz", X=truth.signal * scale, sfreq=100)
    recording = read_recording(tmp_path / "a.npz", options=ReadOptions(unit=unit))
    assert_allclose(recording.signal, truth.signal)
    assert len(recording.notes) == notes


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"data": np.ones((2, 9)), "sfreq": 9}, "no variable 'X'. It has: data, sfreq"),
        ({"X": np.ones((2, 9))}, "does not give its sampling rate"),
        ({"X": np.ones((2, 9)), "sfreq": 0}, "sampling rate of 0 Hz"),
        ({"X": np.ones((4, 2, 9)), "y": [1, 2, 1], "sfreq": 9}, "there are 4 trials"),
        ({"X": np.ones((2, 9)), "ch_names": ["a"], "sfreq": 9}, "2 channels, but 1 names"),
        ({"X": np.ones((2, 2, 2, 9)), "sfreq": 9}, "must be numbers, as"),
    ],
)
def test_faulty_arrays_are_explained(tmp_path, arrays, message):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(InputError, match=message):
        read_recording(tmp_path / "a.npz")


def test_a_pickle_is_never_loaded(tmp_path):
    class Witness:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    np.savez(tmp_path / "a.npz", X=np.ones((2, 9)), sfreq=9, ch_names=np.array([Witness(), "b"], object))
    with pytest.raises(InputError, match="'ch_names' holds pickled"):
        read_recording(tmp_path / "a.npz")
    assert not (tmp_path / "ran").exists()


def patched(path, position, content):
    with path.open("r+b") as file:
        file.seek(position)
        file.write(content)
    return path


def boastful_npz(path, *, claimed_size=None):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (64, 10**7)}
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("X.npy", header.getvalue() + bytes(1000))
        archive.filelist[0].file_size = claimed_size or archive.filelist[0].file_size
    return path


def boastful_mat(path):
    element = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + bytes(1000))
    path.write_bytes(path.read_bytes()[:128] + 2 * (struct.pack("<II", 15, len(element)) + element))
    return path


def boastful_vhdr(path):
    path.write_text(path.read_text("utf-8").replace("DataFormat", "DataPoints=99999999\nDataFormat"), "utf-8")
    return path


def boastful_set(path):
    savemat(path, {"nbchan": 3, "pnts": 10**8, "srate": 100, "data": "a.fdt"}, appendmat=False)
    return path


@pytest.mark.parametrize(
    ("name", "inflate", "message"),
    [
        ("a.edf", lambda path: patched(path, 236, b"99999999"), "header claims"),
        ("a.edf", lambda path: patched(path, 252, b"9999"), "over the limit of 4,096"),
        ("a.gdf", lambda path: patched(path, 236, struct.pack("<q", 10**9)), "header claims"),
        ("a.fif", lambda path: patched(path, 44, struct.pack(">i", 2**31 - 1)), "header claims"),
        ("a.vhdr", boastful_vhdr, "header claims"),
        ("a.set", boastful_set, "header claims"),
        ("a.npz", boastful_npz, "header claims"),
        ("a.npz", lambda path: boastful_npz(path, claimed_size=2**33), "would unpack to 8.0 GiB"),
        ("a.mat", boastful_mat, "would unpack to 8.0 GiB"),
        (
            "a.mat",
            lambda path: write_mat73(
                path, lambda file: file.create_dataset("X", (2**24, 64), "f8", chunks=True)
            ),
            "would unpack to 8.0 GiB",
        ),
    ],
)
def test_a_claim_of_too_much_data_is_refused_before_memory_is_taken(write, name, inflate, message):
    path = write(name)
    read_recording(path)  # whatever the reader imports is now loaded
    inflate(path)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_recording(path)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


def test_a_file_over_the_limit_on_values_can_be_read_in_part(any_format, monkeypatch):
    monkeypatch.setattr("eegrepro.data.readers.stored.MAX_VALUES", 1500)
    with pytest.raises(InputError, match="over the limit of 1,500 values"):
        read_recording(any_format)
    assert read_recording(any_format, channels=["C3"]).signal.shape == (1, 600)
