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
