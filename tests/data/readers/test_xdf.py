"""XDF, written here from its specification."""

import struct

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from eegrepro.data import InputError
from eegrepro.data.inspection import inspect_path
from eegrepro.data.readers import ReadOptions, read_recording

SIGNAL = np.random.default_rng(0).normal(0, 20, (1000, 3)).astype("<f4")
TIMES = 500 + np.arange(1000) / 100
CHANNELS = [("C3", "EEG", "microvolts"), ("C4", "EEG", "mV"), ("x", "Accelerometer", "g")]


def sized(content):
    return b"\4" + struct.pack("<I", len(content)) + content


def stream(number, name, kind, sfreq, times, rows, channels=(), offset=0.0):
    """`offset` is what must be added to its times to give the recorder's."""

    def chunk(tag, content):
        return sized(struct.pack("<HI", tag, number) + content)

    text = not isinstance(rows, np.ndarray)
    described = "".join(
        "<channel><label>{}</label><type>{}</type><unit>{}</unit></channel>".format(*c) for c in channels
    )
    facts = {
        "name": name,
        "type": kind,
        "channel_count": 1 if text else rows.shape[1],
        "nominal_srate": sfreq,
    }
    facts |= {"channel_format": "string" if text else "float32", "desc": f"<channels>{described}</channels>"}
    header = "<info>" + "".join(f"<{key}>{value}</{key}>" for key, value in facts.items()) + "</info>"
    samples = [
        b"\10" + struct.pack("<d", time - offset) + (sized(row.encode()) if text else row.tobytes())
        for time, row in zip(times, rows, strict=True)
    ]
    parts = [samples[first : first + 100] for first in range(0, len(samples), 100)]
    return b"".join(
        [chunk(2, header.encode())]
        + [chunk(4, struct.pack("<dd", time - offset, offset)) for time in (500, 505, 510)]
        + [chunk(3, b"\4" + struct.pack("<I", len(part)) + b"".join(part)) for part in parts]
    )


def eeg(times=TIMES, number=1, name="amp", sfreq=100):
    return stream(number, name, "EEG", sfreq, times, SIGNAL, CHANNELS, offset=-40)


CUES = stream(9, "cues", "Markers", 0, [499, 501, 508], ["early", "left", "right"], offset=300)


@pytest.fixture
def xdf(tmp_path):
    def write(*streams):
        (tmp_path / "a.xdf").write_bytes(b"XDF:" + sized(b"\1\0<info/>") + b"".join(streams))
        return tmp_path / "a.xdf"

    return write


def cues(recording):
    return [event[:2] for event in recording.events]


@pytest.mark.parametrize("sfreq", [100, 0])
def test_markers_from_another_clock_find_their_samples(xdf, sfreq):
    gaze = stream(2, "gaze", "Gaze", 0, TIMES, SIGNAL)
    recording = read_recording(xdf(CUES, gaze, eeg(sfreq=sfreq)))
    assert (recording.channels, recording.sfreq) == (("C3", "C4"), 100)
    assert_allclose(recording.signal, SIGNAL.T[:2] * [[1], [1000]])
    assert cues(recording) == [(100, "left"), (800, "right")]
    assert "Left out 1 of 3 markers" in recording.notes[-1]


def test_a_short_gap_moves_no_marker(xdf):
    jitter = np.random.default_rng(0).normal(0, 0.01, 1000)
    recording = read_recording(xdf(eeg(TIMES + (TIMES >= 505) + jitter), CUES))
    assert (recording.segments, cues(recording)) == ([(0, 500), (500, 1000)], [(100, "left"), (700, "right")])


def test_every_marker_stream_counts_unless_one_is_named(xdf):
    path = xdf(eeg(), CUES, stream(3, "keys", "Markers", 0, [502, 503], np.full((2, 1), 7, "<f4")))
    assert [name for _, name in cues(read_recording(path))] == ["left", "7", "7", "right"]
    assert cues(read_recording(path, options=ReadOptions(events="keys"))) == [(200, "7"), (300, "7")]


def test_of_several_eeg_streams_the_user_chooses_one(xdf, tmp_path):
    path = xdf(eeg(), eeg(TIMES + 0.5, 2, "other"), CUES)
    with pytest.raises(InputError, match="'amp' .3 channels, 100 Hz., 'other'.*`signal = \"amp\"`"):
        read_recording(path)
    offered = inspect_path(tmp_path)
    assert any("'other'" in warning for warning in offered["warnings"])
    (tmp_path / "dataset.toml").write_text(offered["dataset_toml"].replace('"amp"', '"other"'))
    assert cues(read_recording(path))[0] == (50, "left")


def test_a_stream_without_samples_is_no_rival_and_no_recording(xdf):
    empty = stream(2, "off", "EEG", 100, [], SIGNAL[:0])
    assert read_recording(xdf(empty, eeg())).signal.shape == (2, 1000)
    with pytest.raises(InputError, match="no stream with samples of EEG, only: off, cues"):
        read_recording(xdf(empty, CUES))


def test_a_recording_that_was_cut_off_keeps_its_whole_chunks(xdf):
    recording = read_recording(xdf(eeg()[:-5]))
    assert recording.signal.shape[1] == 900
    assert "cut off" in recording.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"\4" + struct.pack("<I", 100), b"\4" + struct.pack("<I", 2**31), "its header claims"),
        (b"3</channel_count><nominal_srate>100", b"9999</channel_count><nominal_srate>", "over the limit"),
        (b"<info><name>amp</name><type>EEG</type>", b'<!DOCTYPE a [<!ENTITY b "cccc">]><info>'[:38], "XDF"),
    ],
)
def test_claims_are_checked_before_memory_is_taken(xdf, old, new, message):
    with pytest.raises(InputError, match=message):
        read_recording(xdf(eeg().replace(old, new, 1)))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=40)
@given(st.integers(0, 900), st.binary(min_size=1, max_size=4))
def test_damage_is_read_or_refused_but_never_crashes(xdf, place, noise):
    content = eeg()
    try:
        assert read_recording(xdf(content[:place] + noise + content[place + len(noise) :])).sfreq > 0
    except InputError as error:
        assert "a.xdf" in str(error)
