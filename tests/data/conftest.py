"""One small recording, written in each format by code that shares nothing with our readers."""

import struct
from types import SimpleNamespace

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat

NAMES = ["Fz", "C3", "C4"]
SFREQ = 100
CUES = [(100, "1"), (250, "2"), (400, "1")]
SIGNAL = np.random.default_rng(0).normal(0, 20, (3, 600)).round(1)  # microvolts
TRIGGER = np.zeros(600, int)
TRIGGER[[sample for sample, _ in CUES]] = [int(code) for _, code in CUES]


def write_edf(path, signal=SIGNAL, names=NAMES, sfreq=SFREQ, cues=CUES, seconds=None):
    File, Signal = (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    signals = [
        Signal(row, sfreq, label=name, physical_dimension="uV", physical_range=(-200, 200))
        for row, name in zip(signal, names, strict=True)
    ]
    lengths = seconds or [None] * len(cues)
    notes = [
        edfio.EdfAnnotation(at / sfreq, length, name)
        for (at, name), length in zip(cues, lengths, strict=True)
    ]
    File(signals, annotations=notes).write(path)


def write_gdf(path, signal=SIGNAL, names=NAMES, sfreq=SFREQ, cues=CUES):
    """Version 1.25, in records of a second, with 0.01 µV to a step."""
    count, n_records = len(signal), signal.shape[1] // sfreq
    header = b"GDF 1.25" + b"X X".ljust(160) + b"2020010100000000"
    header += struct.pack("<q44xqIII", 256 * (count + 1), n_records, 1, 1, count)
    header += b"".join(name.encode().ljust(16) for name in names) + b" " * 80 * count + b"uV      " * count
    for code, value in (("d", -320), ("d", 320), ("q", -32000), ("q", 32000)):
        header += struct.pack(f"<{code}", value) * count
    header += (
        b" " * 80 * count
        + struct.pack("<I", sfreq) * count
        + struct.pack("<I", 3) * count
        + bytes(32 * count)
    )
    records = np.round(signal * 100).astype("<i2").reshape(count, n_records, sfreq).transpose(1, 0, 2)
    table = b"\1" + sfreq.to_bytes(3, "little") + struct.pack("<I", len(cues))
    table += np.array([at + 1 for at, _ in cues], "<u4").tobytes()
    table += np.array([int(code) for _, code in cues], "<u2").tobytes()
    path.write_bytes(header + records.tobytes() + table)


def write_fif(path):
    info = mne.create_info([*NAMES, "STI 014"], SFREQ, ["eeg"] * 3 + ["stim"])
    mne.io.RawArray(np.vstack([SIGNAL * 1e-6, TRIGGER]), info, verbose="error").save(path, verbose="error")


def write_brainvision(path, signal=SIGNAL, names=NAMES, cues=CUES):
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        *("[Common Infos]", f"DataFile={path.stem}.eeg", f"MarkerFile={path.stem}.vmrk", "DataFormat=BINARY"),
        *(
            "DataOrientation=MULTIPLEXED",
            f"NumberOfChannels={len(names)}",
            f"SamplingInterval={10**6 // SFREQ}",
        ),
        *("[Binary Infos]", "BinaryFormat=INT_16", "[Channel Infos]"),
        *(f"Ch{number}={name},,0.1,µV" for number, name in enumerate(names, 1)),
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    lines = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        "[Marker Infos]",
        "Mk1=New Segment,,1,1,0",
    ]
    lines += [f"Mk{number}=Stimulus,S{code:>3},{at + 1},1,0" for number, (at, code) in enumerate(cues, 2)]
    path.with_suffix(".vmrk").write_text("\n".join(lines) + "\n")
    np.round(signal.T * 10).astype("<i2").tofile(path.with_suffix(".eeg"))


def write_eeglab(path, cues=CUES):
    eeg = {"nbchan": 3, "pnts": 600, "trials": 1, "srate": SFREQ, "xmin": 0, "data": f"{path.stem}.fdt"}
    eeg["chanlocs"] = np.array([(name,) for name in NAMES], [("labels", object)])
    eeg["event"] = np.array([(code, at + 1.0) for at, code in cues], [("type", object), ("latency", object)])
    savemat(path, {"EEG": eeg}, appendmat=False)
    SIGNAL.T.astype("<f4").tofile(path.with_suffix(".fdt"))


def write_table(path):
    rows = [["time", *NAMES, "marker"]]
    rows += [[f"{i / SFREQ:.2f}", *map(str, SIGNAL[:, i]), str(TRIGGER[i])] for i in range(600)]
    path.write_text("".join(("\t" if path.suffix == ".tsv" else ",").join(row) + "\n" for row in rows))


_ARRAYS = {"X": SIGNAL, "y": TRIGGER, "sfreq": SFREQ, "ch_names": NAMES}
WRITERS = {
    ".edf": write_edf,
    ".bdf": write_edf,
    ".gdf": write_gdf,
    ".fif": write_fif,
    ".vhdr": write_brainvision,
    ".set": write_eeglab,
    ".csv": write_table,
    ".tsv": write_table,
    ".mat": lambda path: savemat(path, _ARRAYS),
    ".npz": lambda path: np.savez(path, **_ARRAYS),
}


@pytest.fixture(scope="session")
def truth():
    """What `write` writes, unless it is told otherwise."""
    return SimpleNamespace(signal=SIGNAL, names=tuple(NAMES), sfreq=SFREQ, cues=CUES, trigger=TRIGGER)


@pytest.fixture
def write(tmp_path):
    """Writes a recording below `tmp_path`, in the format of its suffix."""

    def write(name, **changes):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        WRITERS[path.suffix](path, **changes)
        return path

    return write


@pytest.fixture(params=WRITERS)
def any_format(request, write):
    return write(f"données brutes/séance 1{request.param}")
