"""XDF, written here from its specification."""

import struct

import numpy as np
import pytest
import pyxdf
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


BOUNDARY = sized(b"\5\0" + bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4"))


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
        + [chunk(3, b"\4" + struct.pack("<I", len(part)) + b"".join(part)) + BOUNDARY for part in parts]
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
    recording = read_recording(xdf(eeg()[:-30]))
    assert recording.signal.shape[1] == 900
    assert "cut off" in recording.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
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


def markers_of_pyxdf(path):
    signal, markers = pyxdf.load_xdf(path)[0]
    nearest = np.abs(signal["time_stamps"] - markers["time_stamps"][:, None]).argmin(axis=1)
    return signal["time_series"], nearest


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=40)
@given(
    burst=st.sampled_from([1, 4, 12, 30, 60, 100]),
    uneven=st.booleans(),
    spacing=st.sampled_from([0, 3e-6, 1e-4, 0.01]),
    delay=st.sampled_from([0, 0.002, 0.02, 0.06]),
    seed=st.integers(0, 99),
)
def test_every_marker_and_sample_agrees_with_pyxdf(tmp_path, burst, uneven, spacing, delay, seed):
    """Each burst is stamped when it arrives, `spacing` apart up to that moment."""
    rng = np.random.default_rng(seed)
    ends = np.cumsum(rng.integers(burst // 2 + 1, burst + 1, 3000) if uneven else np.full(3000, burst))
    ends = ends[ends <= 3000]
    places = np.arange(ends[-1])
    own = ends.searchsorted(places, "right")
    delays = rng.exponential(delay, len(ends))
    delays[ends > 2800] = 0  # nothing could tell a delay at the very end from a gap
    arrivals = np.maximum.accumulate(500 + ends / 100.01 + delays)
    stamps = arrivals[own] - (ends[own] - places) * spacing
    signal = rng.normal(0, 20, (len(places), 1)).astype("<f4")
    path = tmp_path / "a.xdf"
    path.write_bytes(
        b"XDF:"
        + stream(1, "amp", "EEG", 100, stamps, signal, offset=-40)
        + stream(2, "cues", "Markers", 0, np.sort(rng.uniform(502, 527, 20)), ["go"] * 20, offset=300)
    )
    recording = read_recording(path)
    their_signal, their_markers = markers_of_pyxdf(path)
    assert_allclose(recording.signal.T, their_signal)
    assert [event.sample for event in recording.events] == their_markers.tolist()
    assert (len(recording.segments), recording.notes) == (1, ())


@pytest.mark.parametrize("jitter", [0, 0.004])
def test_a_few_lost_samples_move_no_marker_and_the_difference_from_pyxdf_is_said(xdf, jitter):
    times = 470 + np.delete(np.arange(6015), range(3500, 3515)) / 100
    times += np.random.default_rng(0).normal(0, jitter, 6000)
    recording = read_recording(xdf(stream(1, "amp", "EEG", 100, times, np.tile(SIGNAL, (6, 1))), CUES))
    assert_allclose([sample for sample, _ in cues(recording)], [2900, 3100, 3785], atol=1)
    assert "where pyxdf would" in recording.notes[0]


@pytest.mark.parametrize(("place", "byte"), [(0, 7), (2, 20), (4, 127), (15, 127)])
def test_what_follows_a_damaged_chunk_is_kept(xdf, place, byte):
    """The damage is in the width of the chunk's length, in that length, or in its count of samples."""
    parts = eeg().split(BOUNDARY)
    parts[3] = parts[3][:place] + bytes([byte]) + parts[3][place + 1 :]
    recording = read_recording(xdf(BOUNDARY.join(parts), CUES))
    assert_allclose(recording.signal[0], np.delete(SIGNAL[:, 0], range(300, 400)))
    assert (recording.segments, cues(recording)) == ([(0, 300), (300, 900)], [(100, "left"), (700, "right")])
    assert "damaged" in recording.notes[0]


def test_samples_that_pyxdf_cuts_off_after_the_footers_count_are_noted(xdf):
    late_offset = sized(struct.pack("<HIdd", 4, 1, 9000, -40))
    footer = sized(struct.pack("<HI", 6, 1) + b"<info><sample_count>990</sample_count></info>")
    recording = read_recording(xdf(eeg(), late_offset, footer))
    assert recording.signal.shape[1] == 990
    assert "Left out the last 10 samples of 'amp'" in recording.notes[0]


@pytest.mark.parametrize(
    ("name", "labels", "kind", "kept"),
    [
        ("Emotiv", "Timestamp Counter Interpolate AF3 F7 HardwareMarker Markers", "", "AF3 F7"),
        ("Muse", "TP9 AF7 AF8 TP10 AUX_RIGHT", "eeg", "TP9 AF7 AF8 TP10"),
        ("CGX", "F7 Fp1 ACC21 PacketCounter TRIGGER", "EEG", "F7 Fp1"),
        ("UN-2020.01.01", "", "", "ch1 ch2 ch3 ch4 ch5 ch6 ch7 ch8"),
    ],
)
def test_sensors_and_counters_stay_out(xdf, name, labels, kind, kept):
    channels = [(label, kind, "") for label in labels.split()]
    rows = np.tile(SIGNAL[:, :1], len(channels) or 17)
    assert read_recording(xdf(stream(1, name, "EEG", 100, TIMES, rows, channels))).channels == tuple(
        kept.split()
    )
