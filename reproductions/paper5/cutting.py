"""Recordings become the harness's trials: the paper's windows, or tiles that join up again."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...data.markers.artifacts import seen_from
from ...data.markers.folder import find_channel
from ...data.markers.marker import BLINK, CLASSES, GLOBAL
from ...data.preprocessing.filters import resample
from ...data.recording import Event, Recording
from ...data.trials import Trials
from ...decoders.marker.marking import live_stretches
from .settings import ArtifactData
from .windows import fft_filter, form_windows, place_blink, window_labels

_SPANS = ("segment", BLINK, GLOBAL)


def one_channel(recording: Recording, channel: str) -> Recording:
    """That channel, with the artifacts that count in it."""
    name = find_channel(channel, recording.channels, source=recording.name)
    signal = recording.signal[[recording.channels.index(name)]]
    return replace(recording, signal=signal, channels=(channel,), events=seen_from(name, recording.events))


def prepare(recording: Recording, settings: ArtifactData) -> Recording:
    """One channel at the settings' rate. What was flat or missing is NaN."""
    recording = one_channel(recording, settings.channel)

    def scaled(sample: int) -> int:
        return round(sample * settings.resample / recording.sfreq)

    signal = np.full((1, scaled(recording.segments[-1][1])), np.nan, np.float32)
    for start, stop in live_stretches(recording):
        x = recording.signal[0, start:stop]
        target = signal[0, scaled(start) : scaled(stop)]
        x = resample(x - x.mean(dtype=np.float64), recording.sfreq, settings.resample)
        target[:] = np.pad(x, (0, 2), mode="edge")[: len(target)]
    spans = [
        (e.name, scaled(e.sample), min(scaled(e.sample + e.length), signal.size)) for e in recording.events
    ]
    return replace(
        recording,
        signal=signal,
        sfreq=settings.resample,
        events=[Event(start, name, stop - start) for name, start, stop in spans if stop > start],
        breaks=[(scaled(start), scaled(stop)) for start, stop in recording.segments],
    )


def cut_windows(recording: Recording, settings: ArtifactData) -> Trials:
    """The paper's windows of a prepared recording.

    The extras hold each blink at its further positions, for a fit to add to its training part.
    """
    length = round(settings.window * recording.sfreq)
    n_moves = settings.blink_positions - 1
    filtered = np.zeros(max(recording.signal.size, length), np.float32)
    firsts = []
    blinks = []
    for start, stop in live_stretches(recording):
        x = recording.signal[0, start:stop]
        filtered[start:stop] = fft_filter(x, recording.sfreq, settings.low, settings.high)
        rng = np.random.default_rng([start, stop])
        for first, artifact in form_windows(
            _within(recording.events, start, stop), len(x), length, settings.rest_ratio
        ):
            blinks.append(artifact is not None and artifact.name == BLINK)
            moves = [
                place_blink(artifact, len(x), length, rng) if artifact and blinks[-1] else first
                for _ in range(n_moves)
            ]
            firsts.append([start + one for one in (first, *moves)])
    places = np.array(firsts, int).reshape(len(firsts), 1 + n_moves)
    signals = filtered[places[..., None] + np.arange(length)]
    labels = window_labels(recording.events, places, length)
    extras = {"is_blink": np.array(blinks, bool), "moved": signals[:, 1:], "moved_labels": labels[:, 1:]}
    return _trials(recording, signals[:, 0], labels[:, 0], places[:, 0], extras)


def augmented(train: Trials) -> tuple[np.ndarray, np.ndarray]:
    """The paper's `blink_augmentation`: signals and labels, with each blink at all of its positions."""
    blinks = train.extras["is_blink"]
    moved = train.extras["moved"][blinks].reshape(-1, *train.x.shape[1:])
    return np.concatenate([train.x, moved]), np.append(train.y, train.extras["moved_labels"][blinks])


def cut_tiles(recording: Recording, settings: ArtifactData) -> Trials:
    """All of a prepared recording, window after window.

    The extra `lengths` holds, at the first sample of each segment and artifact, how long it is.
    """
    length = round(settings.window * recording.sfreq)
    n_samples = recording.signal.size
    firsts = np.arange(0, n_samples, length)
    padding = len(firsts) * length - n_samples
    lengths = np.zeros((n_samples + padding, len(_SPANS)), np.int32)
    segments = [Event(start, "segment", stop - start) for start, stop in recording.segments if stop > start]
    for span in [*segments, *recording.events]:
        lengths[span.sample, _SPANS.index(span.name)] = span.length
    x = np.pad(recording.signal[0], (0, padding)).reshape(-1, length)
    extras = {"lengths": lengths.reshape(*x.shape, len(_SPANS))}
    return _trials(recording, x, window_labels(recording.events, firsts, length), firsts, extras)


def join_tiles(tiles: Trials) -> Iterator[Recording]:
    """Undoes `cut_tiles`. A missing tile leaves NaN."""
    for name in dict.fromkeys(tiles.recording):
        own = tiles[tiles.recording == name]
        places = np.round(own.start * own.sfreq).astype(int)[:, None] + np.arange(own.x.shape[2])
        n_samples = round(own.stop.max() * own.sfreq)
        signal = np.full((1, places.max() + 1), np.nan, np.float32)
        signal[0, places] = own.x[:, 0]
        lengths = own.extras["lengths"]
        spans = sorted(
            Event(int(places[tile, sample]), _SPANS[kind], int(lengths[tile, sample, kind]))
            for tile, sample, kind in np.argwhere(lengths)
        )
        yield Recording(
            signal=signal[:, :n_samples],
            sfreq=own.sfreq,
            channels=own.channels,
            events=[span for span in spans if span.name != "segment"],
            breaks=[(s.sample, min(s.sample + s.length, n_samples)) for s in spans if s.name == "segment"],
            name=str(name),
            subject=str(own.subject[0]),
        )


def relabelled(trials: Trials, donors: np.ndarray) -> Trials:
    """Trial i gets the label of trial `donors[i]`: a window with its moved copies, a tile with its marks."""
    y = trials.y[donors]
    extras = dict(trials.extras)
    if "lengths" in extras:
        extras["lengths"] = np.dstack([extras["lengths"][..., :1], extras["lengths"][donors, :, 1:]])
    else:
        extras["moved_labels"] = np.broadcast_to(y[:, None], extras["moved_labels"].shape)
    return replace(trials, y=y, extras=extras)


def _within(artifacts: Sequence[Event], start: int, stop: int) -> list[Event]:
    """Cut to a stretch, and counted from its start."""
    spans = ((one.name, max(one.sample, start), min(one.sample + one.length, stop)) for one in artifacts)
    return [Event(first - start, name, last - first) for name, first, last in spans if last > first]


def _trials(
    recording: Recording, x: np.ndarray, y: np.ndarray, firsts: np.ndarray, extras: dict[str, np.ndarray]
) -> Trials:
    return Trials(
        x=x[:, None],
        y=y,
        subject=np.full(len(y), recording.subject),
        session=np.full(len(y), recording.session),
        condition=np.full(len(y), ""),
        recording=np.full(len(y), recording.name),
        source=np.array([f"{recording.name}@{first}" for first in firsts], str),
        image=np.full(len(y), ""),
        start=firsts / recording.sfreq,
        stop=np.minimum(firsts + x.shape[1], recording.signal.size) / recording.sfreq,
        classes=CLASSES,
        channels=recording.channels,
        sfreq=recording.sfreq,
        extras=extras,
        notes=recording.notes,
    )
