"""The rate and the gaps, from times as computers stamp them and counters as amplifiers count."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from eegrepro.data import InputError
from eegrepro.data.readers import ReadOptions, read_recording
from eegrepro.data.readers.timing import GAP, find_skips, nominal_rate, read_clock

START = 1.7e9


def stamps(style, sfreq, burst, seconds=40, drift=0.0, gaps=(), seed=0):
    """The times of samples that reach the computer in packets of about `burst` seconds."""
    rng = np.random.default_rng(seed)
    n_samples, size = round(seconds * sfreq), max(1, round(burst * sfreq))
    sizes = rng.integers(size - size // 4, size + size // 4 + 1, n_samples) if style == "uneven" else size
    packet = np.repeat(np.arange(n_samples // size * 2 + 2), np.resize(sizes, n_samples // size * 2 + 2))
    packet = packet[size // 3 :][:n_samples]
    firsts, lasts = packet.searchsorted(packet), packet.searchsorted(packet, "right") - 1
    starts = sorted({int(firsts[round(share * n_samples)]) for share in gaps})
    true = np.arange(n_samples) / (sfreq * (1 + drift))
    for start in starts:
        true[start:] += 3
    delay = rng.uniform(0, min(0.02, burst / 2), packet[-1] + 1)[packet]
    times = {
        "computed": true,
        "first of a block": true[firsts],
        "arrival": true[lasts] + delay + 2e-5 * (np.arange(n_samples) - firsts),
        "uneven": true[lasts] + delay + 1e-4 * (np.arange(n_samples) - firsts),
    }[style]
    return np.round(START + times, 3), starts


@settings(max_examples=100)
@given(
    style=st.sampled_from(["computed", "first of a block", "arrival", "uneven"]),
    sfreq=st.sampled_from([125, 128, 200, 250, 256, 500, 512, 1000]),
    burst=st.sampled_from([0.008, 0.047, 0.1, 0.2, 0.25, 0.3, 0.48, 1.0]),
    drift=st.sampled_from([0, -0.003, 0.003]),
    gaps=st.sets(st.sampled_from([0.2, 0.45, 0.8])),
    stated=st.booleans(),
)
def test_bursts_and_drift_change_neither_rate_nor_gaps(style, sfreq, burst, drift, gaps, stated):
    times, starts = stamps(style, sfreq, burst, drift=drift, gaps=gaps)
    clock = read_clock(times, GAP, sfreq if stated else None)
    assert (nominal_rate(clock), clock.gaps.tolist()) == (sfreq, starts)


def test_a_stall_that_is_made_up_for_is_no_gap():
    times = np.arange(5000) / 250
    times[2000:2200] = times[2200]
    assert read_clock(times, GAP).gaps.tolist() == []


@pytest.mark.parametrize("style", ["computed", "arrival"])
@pytest.mark.parametrize("pause", [0.5, 2, 30])
def test_pauses_between_trials_are_no_bursts(style, pause):
    times, _ = stamps(style, 250, 0.02, seconds=20)
    firsts = np.flatnonzero(np.diff(times) > 0.003)[49::50] + 1
    times += pause * firsts.searchsorted(np.arange(len(times)), "right")
    clock = read_clock(times, GAP)
    assert (nominal_rate(clock), clock.gaps.tolist()) == (250, firsts.tolist())


@pytest.mark.parametrize("sfreq", [173.61, 251, 62.5, 1, 10_000])
def test_an_unusual_rate_stays(sfreq):
    assert nominal_rate(read_clock(np.arange(5000) / sfreq, GAP)) == sfreq


COUNTERS = {
    "Cyton": np.arange(256),
    "Daisy": np.arange(1, 256, 2),
    "Ganglion": np.r_[0, np.arange(1, 101).repeat(2)],
    "Ganglion without motion": np.r_[0, np.arange(101, 201).repeat(2)],
    "Ganglion 3": np.arange(100, 200).repeat(2),
    "Emotiv": np.arange(129),
    "Unicorn": np.arange(5000) + 308202,
}


@pytest.mark.parametrize("name", COUNTERS)
@given(first=st.integers(0, 255), place=st.integers(10, 2000), lost=st.integers(4, 60))
def test_a_counter_skips_only_where_samples_are_lost(name, first, place, lost):
    counter = np.resize(COUNTERS[name], 3000)[first:].astype(float)
    assert find_skips(counter).samples.tolist() == []
    assert find_skips(np.delete(counter, slice(place, place + lost))).samples.tolist() == [place]


def test_a_column_that_does_not_count_is_no_counter():
    assert find_skips(np.zeros(100)) is None
    assert find_skips(np.random.default_rng(0).integers(0, 256, 1000).astype(float)) is None


@pytest.fixture
def read(tmp_path):
    def read(title="", options=None, **columns):
        frame = pd.DataFrame(columns)
        (tmp_path / "a.csv").write_text(
            title + frame.assign(Fz=np.arange(len(frame)) % 7).to_csv(index=False)
        )
        return read_recording(tmp_path / "a.csv", options=options)

    return read


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d %H:%M:%S.%f", "%Y-%m-%dT%H:%M:%S", "%H:%M:%S.%f", "%M:%S.%f", "%d.%m.%Y %H:%M:%S,%f"]
)
def test_dates_and_times_of_day_may_pass_midnight(read, form):
    recording = read(time=pd.date_range("2024-01-30 23:59:56", periods=1000, freq="8ms").strftime(form))
    assert (recording.sfreq, len(recording.segments)) == (125, 1)


@pytest.mark.parametrize(
    "columns",
    [
        {"time": pd.date_range("2024-01-01", periods=60, freq="1s")},
        {"timestamp": START + np.arange(60)},
        {"timestamp": 1000 * (START + np.arange(60))},
        {"Time (s)": np.arange(60)},
    ],
)
def test_a_row_a_second_is_not_taken_for_milliseconds(read, columns):
    assert read(**columns).sfreq == 1


def test_times_that_rise_by_one_are_a_guess_that_is_named(read):
    assert "taken as milliseconds" in read(time=np.arange(500)).notes[0]
    assert read(time=np.arange(500), options=ReadOptions(sfreq=128)).sfreq == 128


def test_only_the_first_row_of_a_block_may_be_stamped(read):
    assert read(time=np.where(np.arange(2560) % 32, np.nan, np.arange(2560) / 256)).sfreq == 256


def test_lost_packets_do_not_lower_the_rate(read):
    recording = read(time=np.flatnonzero(np.arange(10_000) % 250 >= 10) / 250)
    assert recording.sfreq == 250
    assert "4% of the samples seem to be missing" in recording.notes[0]


def test_the_nominal_rate_is_taken_and_named(read):
    recording = read(time=np.arange(5000) / 249.33)
    assert recording.sfreq == 250
    assert "249.33 Hz, which is taken as the nominal 250 Hz" in recording.notes[0]


@pytest.mark.parametrize(
    "title", ["%Sample Rate = 250.0 Hz", "# fs: 250", "Sampling rate (Hz),250", "sfreq=0.25 kHz"]
)
def test_a_stated_rate_wins_unless_the_times_side_with_the_user(read, title):
    recording = read(title + "\n", time=np.arange(1000) / 125, Cz=0, Pz=1, Oz=2)
    assert recording.sfreq == 250
    assert "but its times give 125 Hz" in recording.notes[0]
    assert (
        read(title + "\n", ReadOptions(sfreq=125), time=np.arange(1000) / 125, Cz=0, Pz=1, Oz=2).sfreq == 125
    )


def test_a_counter_tells_a_gap_from_jitter(read):
    kept = np.delete(np.arange(3000), [700, 701, *range(2000, 2256)])
    columns = {"time": kept / 250 + 0.4 * (kept > 1500), "counter": kept % 256}
    assert [start for start, _ in read(**columns).segments] == [0, 700, 1998]
    assert [start for start, _ in read(options=ReadOptions(gap=0.05), **columns).segments] == [0, 1998]


def test_the_remedy_for_a_missing_rate_works(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.eye(3))
    with pytest.raises(InputError, match="has no header row") as refusal:
        read_recording(tmp_path / "a.txt")
    (tmp_path / "dataset.toml").write_text("\n".join(str(refusal.value).split("`")[3::2]))
    assert read_recording(tmp_path / "a.txt").sfreq == 250


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=100)
@given(
    st.lists(st.tuples(*[st.sampled_from([0, 0.004, 0.008, 1, 2, 255, -3, START, np.nan])] * 2), max_size=12)
)
def test_any_times_give_a_rate_or_a_refusal_that_does_not_blame_the_file(read, rows):
    try:
        assert read(time=[row[0] for row in rows], counter=[row[1] for row in rows], Cz=1, Pz=2).sfreq > 0
    except InputError as error:
        assert "cannot be read as" not in str(error)
