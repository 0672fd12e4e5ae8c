"""Real blinks, shrunk and stretched, laid into other real backgrounds: `marker_stress.py RECORDINGS`.

RECORDINGS holds the folders blinks, eegmmidb and p300-muse. The two halves share no blink and no EEG:
`--half design` may guide a change of the marker, and `--half test` is scored once it is settled.
"""

import argparse
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy import signal as dsp

from eegrepro.cli.printing import show
from eegrepro.data.files import write_text
from eegrepro.data.markers.folder import open_marked
from eegrepro.data.markers.marker import BLINK
from eegrepro.data.preprocessing.filters import band_pass, resample
from eegrepro.data.recording import Event, Recording
from eegrepro.data.sources import open_dataset
from eegrepro.decoders.marker.eog import mark_peaks
from eegrepro.decoders.marker.marker_file import SHIPPED, read_marker
from eegrepro.decoders.marker.marking import mark_recording
from eegrepro.decoders.marker.scoring import count_hits, event_scores
from eegrepro.harness.reporting.tables import Table
from eegrepro.reproductions.paper5.cutting import one_channel

RATE = 128
SECONDS = 115
HEIGHTS = (40, 60, 120, 240)  # of a typical blink, in microvolts
NOISES = {"EEG of 5 µV": (5, 0), "EEG of 10 µV": (10, 0), "EEG of 10 µV, muscle rising to 25 µV": (10, 25)}
HALVES = {"design": slice(0, None, 2), "test": slice(1, None, 2)}


def real_blinks(folder: Path, half: slice) -> list[list[tuple[np.ndarray, int]]]:
    """For each person, the blinks that stand alone: at height 1 with margins, and the label's length."""
    dataset = open_marked(folder)
    margin = RATE // 4
    people: list[list[tuple[np.ndarray, int]]] = []
    for subject in dataset.subjects[half]:
        recording = one_channel(dataset.load(subject)[0], "Fp1")
        signal = resample(
            band_pass(recording.signal[0], recording.sfreq, 0.1, 20, causal=False), recording.sfreq, RATE
        )
        spans = np.rint([[e.sample, e.sample + e.length] for e in recording.events]) * RATE / recording.sfreq
        people.append([])
        for event, (start, stop) in zip(recording.events, spans.astype(int), strict=True):
            neighbours = np.sum((spans[:, 0] < stop + margin) & (spans[:, 1] > start - margin))
            if event.name == BLINK and neighbours == 1 and margin <= start and stop + margin <= len(signal):
                wave = signal[start - margin : stop + margin]
                wave = (wave - np.linspace(wave[0], wave[-1], len(wave))) * dsp.windows.tukey(len(wave), 0.4)
                people[-1].append((wave / wave.max(), stop - start))
    return [blinks for blinks in people if len(blinks) >= 5]


def backgrounds(root: Path, half: slice) -> list[tuple[np.ndarray, np.ndarray]]:
    """EEG from the back of the head, which blinks hardly reach, and what a headband records above 20 Hz."""
    eeg = open_dataset(root / "eegmmidb", channels=["Pz", "POz"])
    muse = open_dataset(root / "p300-muse")
    headband = muse.load(muse.subjects[0])[half]
    pairs = []
    for number, subject in enumerate(eeg.subjects[half]):
        brain = eeg.load(subject)[0]
        tense = headband[number % len(headband)]
        waves = (
            resample(band_pass(brain.signal[0] - brain.signal[1], brain.sfreq, 0.3, 45), brain.sfreq, RATE),
            resample(band_pass(tense.signal[1], tense.sfreq, 20, 45, order=5), tense.sfreq, RATE),
        )
        first, second = (wave[: SECONDS * RATE] / (1.4826 * np.median(np.abs(wave))) for wave in waves)
        pairs.append((first, second.clip(-5, 5)))
    return pairs


def with_blinks(background: np.ndarray, blinks: list, height: float, rng: np.random.Generator) -> Recording:
    """One person's blinks, up to 1.8 times as slow, 10 to 50 a minute."""
    signal = background.copy()
    events = []
    stretch = rng.uniform(1, 1.8)
    pause = 60 / rng.uniform(10, 50)
    first = RATE
    while first < len(signal) - 4 * RATE:
        wave, length = blinks[rng.integers(len(blinks))]
        wave = np.interp(np.arange(0, len(wave), 1 / stretch), np.arange(len(wave)), wave)
        signal[first : first + len(wave)] += height * rng.lognormal(0, 0.25) * wave
        length = round(length * stretch)
        events.append(Event(first + (len(wave) - length) // 2, BLINK, length))
        first += length + round(RATE * rng.gamma(2, max(pause - length / RATE, 0.2) / 2))
    return Recording(signal=signal[None], sfreq=RATE, channels=("Fp1",), events=events)


def stress_table(root: Path, half: str, markers: dict[str, Callable[[Recording], list[Event]]]) -> Table:
    people = real_blinks(root / "blinks", HALVES[half])
    pairs = backgrounds(root, HALVES[half])
    rows = []
    for (noise, (eeg, muscle)), height in product(NOISES.items(), HEIGHTS):
        recordings = [
            with_blinks(
                eeg * brain + np.linspace(0, muscle, len(tense)) * tense,
                people[number % len(people)],
                height,
                np.random.default_rng([number, len(half)]),
            )
            for number, (brain, tense) in enumerate(pairs)
        ]
        counts = (sum(count_hits(mark(one), one.events) for one in recordings) for mark in markers.values())
        rows.append(
            [noise, f"{height} µV", *(f"{event_scores(np.array(one))['blink_f1']:.2f}" for one in counts)]
        )
    title = f"Blink F1 over {len(pairs)} made-up recordings, from the {half} half"
    return Table("stress", title, ["Background", "Blinks", *markers], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--half", choices=HALVES, default="test")
    parser.add_argument("--model", type=Path, default=SHIPPED)
    parser.add_argument("--out", type=Path, default=Path("results/marker-stress.csv"))
    options = parser.parse_args()
    ours = partial(mark_recording, read_marker(options.model))
    table = stress_table(options.recordings, options.half, {"eegrepro mark": ours, "MNE": mark_peaks})
    write_text(options.out, table.csv())
    show(table)


if __name__ == "__main__":
    main()
