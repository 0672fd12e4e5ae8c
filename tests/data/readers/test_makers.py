"""The formats of amplifiers' makers, written here from their layouts."""

import struct
import sys
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eegrepro.data import InputError
from eegrepro.data.inspection import inspect_path
from eegrepro.data.readers import ReadOptions, read_recording


def cues(recording):
    return [event[:2] for event in recording.events]


def write_bci2000(path, truth):
    """Its states are Running, StimulusCode and StimulusType, packed without regard to bytes."""
    lines = [
        "[ State Vector Definition ]",
        *("Running 1 0 0 0", "StimulusCode 8 0 0 1", "StimulusType 1 0 1 1"),
        "[ Parameter Definition ]",
        "Source:Signal%20Properties int SamplingRate= 100Hz 256Hz 1 % // the rate",
        "Source list ChannelNames= 3 Fz C3 C4 % % %",
        "Source floatlist SourceChOffset= 3 5 5 5 0 % %",
        "Source floatlist SourceChGain= 3 0.1 0.1muV 0.0001mV 1 % %",
        "Storage string StorageTime= Fri%20Mar%2001%2010:00:00%202024 % % %",
    ]
    first = "BCI2000V= 1.1 HeaderLen= 1000 SourceCh= 3 StatevectorLen= 2 DataFormat= int32"
    rows = np.zeros(600, [("x", "<i4", 3), ("states", "<u2")])
    rows["x"] = np.round(truth.signal.T * 10) + 5
    rows["states"] = 1 + (truth.trigger << 1) + ((truth.trigger == 2) << 9)
    path.write_bytes("\r\n".join([first, *lines, ""]).encode().ljust(1000) + rows.tobytes())


def write_neuroscan(path, truth, dtype):
    signal = np.round(truth.signal.T * 10).astype(dtype)
    start = 900 + 75 * 3
    header = bytearray(start)
    struct.pack_into("<H4xH", header, 370, 3, 100)
    struct.pack_into("<i", header, 886, start + signal.nbytes)
    for number, name in enumerate(truth.names):
        struct.pack_into("<10s9xff", header, 900 + 75 * number, name.encode(), number + 1, number**2)
        struct.pack_into("<f8xf", header, 900 + 75 * number + 59, 20.48, 1)
    events = [
        struct.pack("<HBBi", int(code), 0, 0, start + (at + 1) * signal[0].nbytes) for at, code in truth.cues
    ]
    path.write_bytes(
        header + signal.tobytes() + struct.pack("<Bii", 1, 8 * len(events), 0) + b"".join(events)
    )


def write_egi(path, truth):
    header = struct.pack(">i6hi5hih", 4, 2024, 3, 1, 10, 0, 0, 0, 100, 3, 1, 0, 0, 600, 2) + b"DIN1DIN2"
    rows = np.vstack([truth.signal, truth.trigger == 1, truth.trigger == 2]).T
    path.write_bytes(header + rows.astype(">f4").tobytes())


def write_nihon_kohden(path, truth):
    """One block of FZ, C3 and C4, each a word about 32768, and the word of the marks."""
    header = bytearray(6300)
    header[:16] = header[129:145] = b"EEG-1100A V01.00"
    struct.pack_into("<BI", header, 145, 1, 1024)
    struct.pack_into("<BI", header, 1024 + 17, 1, 6142)
    struct.pack_into("<B25xHI6xB", header, 6142, 1, 100, 60, 3)
    header[6142 + 39 :] = b"".join(struct.pack("<B9x", code) for code in (16, 4, 5))
    words = np.vstack([np.round(truth.signal / 0.09765625), np.zeros(600)]) + 32768
    path.write_bytes(header + words.T.astype("<u2").tobytes())


def write_nedf(path, truth):
    montage = "".join(f"<Channel>{name}</Channel>" for name in truth.names)
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion>"
        "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer>"
        "<EEGSettings><TotalNumberOfChannels>3</TotalNumberOfChannels>"
        "<EEGSamplingRate>100</EEGSamplingRate><NumberOfRecordsOfEEG>600</NumberOfRecordsOfEEG>"
        f"<EEGMontage>{montage}</EEGMontage></EEGSettings></nedf>"
    )
    steps = np.round(truth.signal.T * 1e-6 * 6 * 8388607 / 2.4).astype(">i4", order="C")
    rows = np.zeros(600, [("eeg", "u1", (3, 3)), ("trigger", ">i4")])
    rows["eeg"] = steps.view("u1").reshape(600, 3, 4)[..., 1:]
    rows["trigger"] = truth.trigger
    blocks = [bytes(6) + five.tobytes() for five in rows.reshape(-1, 5)]  # after the acceleration
    path.write_bytes(header.encode().ljust(10240, b"\0") + b"".join(blocks))


def test_nihon_kohden_keeps_the_midline(tmp_path, truth):
    write_nihon_kohden(tmp_path / "a.EEG", truth)
    recording = read_recording(tmp_path / "a.EEG")
    assert recording.channels == ("FZ", "C3", "C4")
    assert_allclose(recording.signal, truth.signal, atol=0.1)


def test_enobios_binary_file_has_its_triggers(tmp_path, truth):
    write_nedf(tmp_path / "a.nedf", truth)
    recording = read_recording(tmp_path / "a.nedf")
    assert_allclose(recording.signal, truth.signal, atol=0.1)
    assert (recording.channels, cues(recording)) == (truth.names, truth.cues)


def test_bci2000_has_its_gains_names_and_states(tmp_path, truth):
    write_bci2000(tmp_path / "a.dat", truth)
    recording = read_recording(tmp_path / "a.dat")
    assert_allclose(recording.signal, truth.signal)
    assert (recording.channels, recording.sfreq, cues(recording)) == (truth.names, 100, truth.cues)
    assert recording.started == datetime(2024, 3, 1, 10)
    flashes = read_recording(tmp_path / "a.dat", options=ReadOptions(events="StimulusType"))
    assert cues(flashes) == [(100, "0"), (250, "1"), (400, "0")]


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
def test_neuroscan_is_read_whatever_the_width_of_its_values(tmp_path, truth, dtype):
    write_neuroscan(tmp_path / "a.cnt", truth, dtype)
    recording = read_recording(tmp_path / "a.cnt")
    assert_allclose(recording.signal, truth.signal, atol=1e-3)
    assert (recording.channels, cues(recording)) == (truth.names, truth.cues)


def test_egi_gives_each_event_once(tmp_path, truth):
    write_egi(tmp_path / "a.raw", truth)
    recording = read_recording(tmp_path / "a.raw")
    assert_allclose(recording.signal, truth.signal, atol=1e-3)
    assert cues(recording) == [(at, f"DIN{code}") for at, code in truth.cues]


@pytest.mark.parametrize(
    ("files", "package"),
    [(["a.cnt"], "antio"), (["a.mff/signal1.bin"], "mffpy"), (["a.dat", "a.dap", "a.rs3"], "curryreader")],
)
def test_a_package_that_a_format_needs_is_named(tmp_path, monkeypatch, files, package):
    monkeypatch.setitem(sys.modules, package, None)
    for name in files:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(b"RIFF" + bytes(100))
    for path in (tmp_path, tmp_path / files[0].partition("/")[0]):
        with pytest.raises(InputError, match=f"pip install {package}"):
            inspect_path(path)


def test_a_folder_tells_recordings_from_the_parts_with_their_suffix(tmp_path, truth, write):
    write("a.vhdr")
    write_bci2000(tmp_path / "b.dat", truth)
    (tmp_path / "notes.dat").write_text("nothing")
    assert [file["file"] for file in inspect_path(tmp_path)["files"]] == ["a.vhdr", "b.dat"]
    with pytest.raises(InputError, match="none of the recordings that have this suffix") as refusal:
        read_recording(tmp_path / "notes.dat")
    assert "Give its" not in str(refusal.value)
