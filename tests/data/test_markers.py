import re

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrepro.data import InputError
from eegrepro.data.markers import Marker, read_markers, write_markers
from eegrepro.data.markers.folder import open_marked
from eegrepro.data.recording import Event

HEAD = "Sampling rate: 256Hz, SamplingInterval: 3.90625ms\nType, Description, Position, Length, Channel\n"
CLEAN = HEAD + "UserDefined, Blink, 101, 50, Fp1\nBad Interval, Userdefined, 901, 300, All\n"
ARTIFACTS = [Event(100, "blink", 50, channel="Fp1"), Event(900, "global", 300)]
WORDS = st.text('abcXYZ é<&",;=1', min_size=1, max_size=8).map(str.strip).filter(bool)
PLACES = st.integers(0, 2**21), st.integers(1, 5000)


@pytest.fixture
def marked(tmp_path):
    """The recording that a folder gives, with these markers beside ten seconds of EDF."""

    def load(content, name="a.Markers", annotations=()):
        signal = edfio.EdfSignal(np.random.default_rng(0).normal(size=2560), 256, label="Fp1")
        edfio.Edf([signal], annotations=annotations).write(tmp_path / "a.edf")
        if content:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return open_marked(tmp_path).load("a")[0]

    return load


@pytest.mark.parametrize(("name", "xml"), [("m.Markers", False), ("m.Markers", True), ("m.vmrk", False)])
@given(st.lists(st.builds(Marker, WORDS, WORDS, *PLACES, st.just("All")), max_size=5))
def test_markers_survive_writing_and_reading(tmp_path_factory, name, xml, markers):
    write_markers(path := tmp_path_factory.mktemp("markers") / name, markers, 250, xml=xml)
    assert list(read_markers(path).markers) == markers


@pytest.mark.parametrize("name", ["m.txt", "m.csv", "m-annot.fif"])
@given(st.lists(st.tuples(*PLACES), min_size=1, max_size=4).map(sorted), st.sampled_from([128, 250, 1000.0]))
def test_mne_reads_our_annotations_sample_for_sample(tmp_path_factory, name, spans, sfreq):
    markers = [Marker.of(Event(sample, "blink", length), "Fp1") for sample, length in spans]
    write_markers(path := tmp_path_factory.mktemp("markers") / name, markers, sfreq)
    theirs = [one for one in mne.read_annotations(path) if one["description"] == "BAD_blink"]
    assert [(round(one["onset"] * sfreq), round(one["duration"] * sfreq)) for one in theirs] == spans
    assert [(one.sample, one.length) for one in read_markers(path, sfreq).markers if one.kind] == spans


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        ("Exporté par Zoë\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace("\n", "\r").strip(),
        CLEAN.upper().replace("FP1", "Fp1"),
        CLEAN.replace(", ", ",").replace("256Hz", "256 Hz").replace("3.90625", "4"),
        CLEAN.replace(", ", ";") + ";;;;\n",
    ],
    ids=range(9),
)
def test_other_spellings_give_what_a_clean_file_does(marked, content):
    recording = marked(content, "a_Raw Data.markers")
    assert (recording.events, recording.notes) == (ARTIFACTS, ())


def test_edf_annotations_serve_as_markers(marked):
    recording = marked(
        None, annotations=[edfio.EdfAnnotation(1, 0.5, "Blink"), edfio.EdfAnnotation(3, 1, "BAD_")]
    )
    assert recording.events == [Event(256, "blink", 128), Event(768, "global", 256)]


def test_doubtful_rows_are_reported_by_line_and_not_guessed(marked):
    recording = marked(CLEAN + "\nUserDefined, Flink, 1301, 40, Fp1\nUserDefined, blink, 1501, , Fp1\n")
    assert recording.events == ARTIFACTS
    assert re.search(r"line 6: .*Flink.* unknown", recording.notes[0])
    assert re.search(r"line 7: .* has no length", recording.notes[1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "UserDefined, Blink, 2561, 9, Fp1", "line 5: position 2,561 is past the end"),
        (CLEAN.replace("256Hz", "500Hz"), "is for a rate of 500 Hz, but a.edf has 256 Hz"),
        (CLEAN + "UserDefined, Blink, soon, 9, Fp1", "line 5: the position is 'soon'"),
        ("101, 50\n", "has no header row"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><MarkerSet>&b;</MarkerSet>', "never expanded"),
        ("<MarkerSet><Markers>", "is cut off or not XML"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(marked, content, message):
    with pytest.raises(InputError, match=f"a.Markers.*{message}"):
        marked(content)


def test_every_row_of_every_real_marker_file_is_read(real_data):
    paths = sorted((real_data / "formats" / "markers").iterdir())
    assert len(paths) > 10
    for path in paths:
        rows = re.findall(rb"(?im)^Mk\d+=", path.read_bytes())
        assert len(read_markers(path).markers) == len(rows), path.name
