"""The exports of headsets, written here as their programs lay them out."""

import re
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from eegrepro.data import InputError
from eegrepro.data.readers import ReadOptions, read_recording

with_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])

N = 600
EEG = (np.random.default_rng(0).normal(0, 20, (N, 16)) + 800).round(2)
MARKS = {100: 1, 350: 2, 351: 1}
CUES = [(sample, str(code)) for sample, code in MARKS.items()]
EPOC = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split()
MUSE = ["TP9", "AF7", "AF8", "TP10"]


def table(head, row, joint=","):
    return "".join(line + "\n" for line in [*head, *(joint.join(map(str, row(i))) for i in range(N))])


def unix(i, sfreq):
    """Twelve samples arrive together."""
    return round(1.7e9 + (i // 12 * 12) / sfreq + i % 12 * 1e-4, 6)


def date(i, sfreq):
    return datetime.fromtimestamp(unix(i, sfreq), UTC).strftime("%Y-%m-%d %H:%M:%S.%f")[:-3]


def early_openbci(count, sfreq, tail, stated=False):
    head = ["%OpenBCI Raw EEG Data", f"%Number of channels = {count}" if stated else "%"]
    head += [f"%Sample Rate = {sfreq}.0 Hz", "%First Column = SampleIndex", "%Other Columns = EEG data"]
    return table(head, lambda i: [i * (1 + count // 16) % 256, *EEG[i, :count], *tail(i)], ", ")


def board_row(i, count, width, sfreq):
    counter = i // 2 % 100 if count == 4 else i * (1 + count // 16) % 256
    return [float(counter), *EEG[i, :count], *[0.5] * (width - count - 3), unix(i, sfreq), MARKS.get(i, 0.0)]


def openbci(count, width, sfreq, marker):
    names = ["Sample Index", *(f"EXG Channel {k}" for k in range(count)), "Accel Channel 0"]
    names += [*["Other"] * (width - count - 4), "Timestamp", marker, "Timestamp (Formatted)"]
    head = ["%OpenBCI Raw EXG Data", f"%Number of channels = {count}", f"%Sample Rate = {sfreq} Hz"]
    return table(
        [*head, ", ".join(names)], lambda i: [*board_row(i, count, width, sfreq), date(i, sfreq)], ", "
    )


def unicorn_row(i, new):
    state = [i + 9000, 66.667] if new else [66.667, i + 9000]
    return [*EEG[i, :8], -0.036, 0.87, -0.468, 0.6, 1.3, 0.4, *state, 1, *[4.01] * new, MARKS.get(i, 0)]


def mind_monitor():
    names = [f"{kind}_{name}" for kind in ("Delta", "RAW") for name in MUSE]
    lines = [",".join(["TimeStamp", *names, "AUX_RIGHT", "HeadBandOn", "Battery", "Elements"])]
    for i in range(N):
        if event := "/muse/event/connected Muse-1" if i == 0 else MARKS.get(i):
            lines.append(f"{date(i, 256)}{',' * 12}{event}")
        powers = [""] * 4 if i < 20 else [0.5, "-Infinity", 0.1, 0.2]
        lines.append(",".join(map(str, [date(i, 256), *powers, *EEG[i, :5], 1, 85.0])))
    return "\n".join(lines) + "\n"


def emotiv_pro():
    names = ["Timestamp", "EEG.Counter", "EEG.Interpolated", *(f"EEG.{name}" for name in EPOC), "MarkerIndex"]
    names += ["MarkerValueInt", "EEG.MarkerHardware", "CQ.AF3", *(f"POW.{k}.Theta" for k in range(70))]
    head = [
        "title:a, start timestamp:1.7e9, channels:91, sampling rate:eeg_256;mot_32;pow_8",
        ",".join(names),
    ]

    def row(i):
        marks = [i, MARKS[i]] if i in MARKS else ["", ""]
        return [1.7e9 + i / 256, i % 256, 0, *EEG[i, :14], *marks, 0, 4, *[0.3 if i % 32 == 31 else ""] * 70]

    return table(head, row)


def openvibe_row(i):
    """Events stand in the last row of their block, with their own times."""
    block = [sample for sample in MARKS if sample // 32 == i // 32 and i % 32 == 31]
    cells = ([MARKS[s] for s in block], [f"{s / 512:.10f}" for s in block], ["0.0000000000"] * len(block))
    return [f"{i / 512:.10f}", i // 32, *EEG[i, :3], *(":".join(map(str, cell)) for cell in cells)]


ACCEL = [0.04, 0.42, 0.238]
EEG_8 = ",".join(f"EEG {k}" for k in range(1, 9))
# The text, the number of EEG channels, the rate and the events.
EXPORTS = {
    "OpenBCI 2": (early_openbci(8, 250, lambda i: ACCEL * (i % 10 == 0)), 8, 250, []),
    "OpenBCI 2, Daisy": (early_openbci(16, 125, lambda i: ACCEL), 16, 125, []),
    "OpenBCI 2, decimal commas": (
        re.sub(r"(\d)\.(\d)", r"\1,\2", early_openbci(8, 250, lambda i: ACCEL)),
        8,
        250,
        [],
    ),
    "OpenBCI 3, Ganglion": (early_openbci(4, 200, lambda i: [*ACCEL, date(i, 200)[11:]]), 4, 200, []),
    "OpenBCI 4, markers": (
        early_openbci(8, 250, lambda i: [MARKS.get(i, 0), date(i, 250)[11:], int(unix(i, 250) * 1e3)], True),
        *(8, 250, CUES),
    ),
    "OpenBCI 5, Daisy": (openbci(16, 32, 125, "Other"), 16, 125, CUES),
    "OpenBCI 6, Ganglion": (openbci(4, 15, 200, "Marker Channel"), 4, 200, CUES),
    "BrainFlow, Cyton": (table([], lambda i: board_row(i, 8, 24, 250), "\t"), 8, 250, CUES),
    "BrainFlow, Cyton with WiFi": (table([], lambda i: board_row(i, 8, 24, 1000), "\t"), 8, 1000, CUES),
    "BrainFlow, Daisy": (table([], lambda i: board_row(i, 16, 32, 125), "\t"), 16, 125, CUES),
    "BrainFlow, Muse": (table([], lambda i: board_row(i, 4, 8, 256), "\t"), 4, 256, CUES),
    "BrainFlow, BrainBit": (table([], lambda i: board_row(i, 4, 12, 250), "\t"), 4, 250, CUES),
    "BrainFlow, Crown": (table([], lambda i: board_row(i, 8, 12, 256), "\t"), 8, 256, CUES),
    "BrainFlow, NTL": (table([], lambda i: board_row(i, 8, 25, 250), "\t"), 8, 250, CUES),
    "BrainFlow, Ganglion with WiFi": (table([], lambda i: board_row(i, 4, 25, 200), "\t"), 4, 200, CUES),
    "BrainFlow, AAVAA": (table([], lambda i: board_row(i, 8, 17, 250), "\t"), 8, 250, CUES),
    "BrainFlow, BrainAlive": (
        table([], lambda i: [*board_row(i, 8, 17, 250)[:-2], MARKS.get(i, 0), unix(i, 250)], "\t"),
        *(8, 250, CUES),
    ),
    "BrainFlow before markers": (table([], lambda i: board_row(i, 4, 15, 200)[:-1]), 4, 200, []),
    "BrainFlow through pandas": (
        table([",".join(["", *map(str, range(24))])], lambda i: [i, *board_row(i, 8, 24, 250)]),
        *(8, 250, CUES),
    ),
    "BrainFlow, Unicorn": (
        table([], lambda i: [*unicorn_row(i, False)[:-1], unix(i, 250), MARKS.get(i, 0)], "\t"),
        *(8, 250, CUES),
    ),
    "Unicorn": (
        table(
            [f"{EEG_8},ACC X,ACC Y,ACC Z,GYR X,GYR Y,GYR Z,CNT,BAT,VALID,DT,STATUS"],
            lambda i: unicorn_row(i, True),
        ),
        *(8, 250, CUES),
    ),
    "Unicorn, EEG alone": (table([EEG_8], lambda i: EEG[i, :8]), 8, 250, []),
    "Unicorn, no header": (table([], lambda i: unicorn_row(i, False)), 8, 250, CUES),
    "Unicorn, no header, no trigger": (table([], lambda i: unicorn_row(i, True)[:-1]), 8, 250, []),
    "Mind Monitor": (mind_monitor(), 4, 256, [(0, "/muse/event/connected Muse-1"), *CUES]),
    "muse-lsl": (
        table(
            [f"timestamps,{','.join(MUSE)},Right AUX,Marker0"],
            lambda i: [f"{1.7e9 + i / 255.9:.3f}", *EEG[i, :5], MARKS.get(i, 0)],
        ),
        *(4, 256, CUES),
    ),
    "Emotiv": (
        table(
            [f"title:a, sampling:128, labels:COUNTER  INTERPOLATED {' '.join(EPOC)} CQ_01 GYROZ MARKER ,"],
            lambda i: [i % 129, 0, *EEG[i, :14], 4, 1700, MARKS.get(i, 0)],
            ", ",
        ),
        *(14, 128, CUES),
    ),
    "EmotivPRO": (emotiv_pro(), 14, 256, CUES),
    "OpenViBE": (
        table(["Time:512Hz,Epoch,C3,Cz,C4,Event Id,Event Date,Event Duration"], openvibe_row),
        3,
        512,
        CUES,
    ),
    "OpenViBE, no names": (
        table(["Time:512Hz,Epoch,,,,Event Id,Event Date,Event Duration"], openvibe_row),
        3,
        512,
        CUES,
    ),
    "OpenViBE 1": (
        table(
            ["Time (s);C3;C4;Sampling Rate"], lambda i: [f"{i / 512:e}", *EEG[i, :2], "" if i else 512], ";"
        ),
        *(2, 512, []),
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(text, **asked):
        (tmp_path / "a.csv").write_text(text, newline="\r\n")
        return read_recording(tmp_path / "a.csv", **asked)

    return read


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_eeg_alone_with_its_rate_and_markers(read, name):
    text, count, sfreq, cues = EXPORTS[name]
    recording = read(text)
    assert_array_equal(recording.signal, EEG[:, :count].T)
    assert (recording.sfreq, recording.segments) == (sfreq, [(0, N)])
    assert [event[:2] for event in recording.events] == cues


@pytest.mark.parametrize("name", [name for name in EXPORTS if not re.search("Mind|muse|ViBE|alone", name)])
def test_a_few_lost_samples_are_a_gap(read, name):
    lines = EXPORTS[name][0].splitlines(keepends=True)
    assert read("".join(lines[:-200] + lines[-194:])).segments == [(0, 400), (400, N - 6)]


@pytest.mark.parametrize(
    "name", ["OpenBCI 3, Ganglion", "OpenBCI 5, Daisy", "BrainFlow, Cyton", "Mind Monitor"]
)
def test_a_last_line_that_the_program_never_finished_is_left_out(read, name):
    recording = read(EXPORTS[name][0][:-40])
    assert recording.signal.shape[1] == N - 1
    assert any("cut off" in note for note in recording.notes)


@pytest.mark.parametrize("name", ["OpenBCI 2", "BrainFlow, Cyton", "Emotiv", "Unicorn, no header"])
def test_a_damaged_first_row_is_not_taken_for_a_header(read, name):
    with pytest.raises(InputError, match="has '#DIV/0!' in column"):
        read(EXPORTS[name][0].replace(str(EEG[0, 0]), "#DIV/0!", 1))


def test_other_columns_can_still_be_asked_for(read):
    assert_array_equal(read(EXPORTS["muse-lsl"][0], channels=["Right AUX"]).signal[0], EEG[:, 4])
    by_hand = ReadOptions(channels=("ch3", "ch10"), events="ch24", sfreq=250)
    recording = read(EXPORTS["BrainFlow, Cyton"][0], options=by_hand)
    assert (recording.signal[:, 0].tolist(), len(recording.events)) == ([EEG[0, 1], 0.5], 3)


def test_labels_that_someone_added_go_before_the_programs_markers(read):
    text = EXPORTS["Unicorn"][0].replace("\n", ",left\n").replace("STATUS,left", "STATUS,label")
    assert [event[:2] for event in read(text).events] == [(0, "left")]


def test_samples_that_the_program_filled_in_are_counted(read):
    assert "2 samples were lost" in read(EXPORTS["Unicorn"][0].replace("66.667,1,", "66.667,0,", 2)).notes[-1]


def test_early_openvibe_finds_its_list_of_events(read, tmp_path):
    (tmp_path / "a-stimulations.csv").write_text("Time (s);Identifier;Duration\n5.0e-001;769;0.0e+000\n")
    (tmp_path / "b-stimulations.csv").write_text("Time (s);Identifier;Duration\n1;770;0\n")
    assert [event[:2] for event in read(EXPORTS["OpenViBE 1"][0]).events] == [(256, "769")]


def test_a_headsets_edf_gives_its_eeg_alone(write):
    names = ["COUNTER", "INTERPOLATED", "AF3", "T7", "RAW_CQ", "CQ_AF3"]
    assert read_recording(write("a.edf", signal=EEG[:, :6].T - 800, names=names)).channels == ("AF3", "T7")


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("Time:2x4,End Time,a,b", "features or spectra"),
        ("Time (s),Identifier,Duration", "list of events"),
        ("latency,duration,type,timestamp", "list of events"),
        ("TimeStamp,Delta_TP9,Alpha_TP9", "no raw EEG"),
        ("time,channel,ch_type,value", "long_format=False"),
    ],
)
def test_an_export_without_a_signal_is_refused_for_that(read, header, cause):
    with pytest.raises(InputError, match=cause):
        read(table([header], lambda i: [i] * len(header.split(","))))


@settings(with_files, max_examples=50)
@given(
    st.sampled_from(sorted(EXPORTS)),
    st.integers(0, 2500),
    st.integers(0, 40),
    st.text('0.,:;\t\n"x-', max_size=3),
)
def test_a_damaged_export_is_read_or_refused_but_never_crashes(read, name, place, length, noise):
    text = EXPORTS[name][0][:5000]
    try:
        recording = read(text[:place] + noise + text[place + length :])
    except InputError as error:
        assert "a.csv" in str(error)
    else:
        assert len(recording.signal) == len(recording.channels)


def test_the_limit_on_size_holds(read, monkeypatch):
    monkeypatch.setattr("eegrepro.data.readers.stored.MAX_VALUES", 1000)
    with pytest.raises(InputError, match="over the limit"):
        read(EXPORTS["Mind Monitor"][0])
