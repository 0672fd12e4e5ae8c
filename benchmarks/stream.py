"""A live stream: the time of a push or, with --gap, how its scores differ from those of `predict`.

`stream.py` needs no data. `stream.py --gap RECORDINGS` needs a folder that holds p300-ten, eegmmidb-whole
and imagery-openbci.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from eegrepro.cli.printing import import_tensorflow, show
from eegrepro.data.preprocessing.pooling import with_common_channels
from eegrepro.data.recording import Event, Recording
from eegrepro.data.sources import open_dataset
from eegrepro.data.trials import Trials
from eegrepro.decoders.fitting import Context
from eegrepro.decoders.paradigm import Paradigm
from eegrepro.deployment.catalogue import find_classifier
from eegrepro.deployment.model_file import Origin
from eegrepro.deployment.predictions import Predictions
from eegrepro.deployment.trained import TrainedModel, training_decoder
from eegrepro.deployment.use import window
from eegrepro.deployment.use.stream import Stream
from eegrepro.deployment.use.timeline import answers_at
from eegrepro.harness.reporting.tables import Table

TIMED = ("best-imagery", "best-erp", "eegnet")
CHANNELS = tuple(f"E{number}" for number in range(32))
PUSHES = 400
STUDIES = {"p300-ten": "best-erp", "eegmmidb-whole": "best-imagery", "imagery-openbci": "best-imagery"}
ORIGIN = Origin(dataset="benchmark")

Fold = tuple[list[Recording], list[Recording]]  # to train on, and to score


def trained(
    name: str, recordings: Sequence[Recording], classes: tuple[str, ...], budget: str
) -> TrainedModel:
    method = find_classifier(name)
    suited = method.decoder().suited(Paradigm.of(recordings, classes))
    decoder = training_decoder(method, suited=suited, budget=budget, given={})
    subjects = {one.subject for one in recordings}
    context = Context(subject=recordings[0].subject if len(subjects) == 1 else "")
    return TrainedModel.fit(
        str(method), decoder, decoder.for_single_trials().cut(recordings, classes), context
    )


def time_pushes(sfreq: int) -> Table:
    """A model's weights do not change its speed, so it is trained briefly, on noise."""
    signal = 10 * np.random.default_rng(0).normal(size=(len(CHANNELS), 210 * sfreq))
    events = [Event(5 * sfreq * (number + 1), "ab"[number % 2]) for number in range(40)]
    recording = Recording(signal=signal, sfreq=sfreq, channels=CHANNELS, events=events)
    chunk = sfreq // 4
    rows = []
    for name in TIMED:
        model = trained(name, [recording], ("a", "b"), "quick")
        for adapt in (False, True):
            stream = Stream(model, ORIGIN, sfreq, CHANNELS, adapt=adapt)
            stream.push(signal[:, : 100 * sfreq])
            milliseconds = []
            for start in 100 * sfreq + chunk * np.arange(PUSHES):
                began = time.process_time()
                stream.push(signal[:, start : start + chunk])
                milliseconds.append(1000 * (time.process_time() - began))
            figures = [f"{one:.1f}" for one in np.quantile(milliseconds, [0.5, 0.99, 1])]
            rows.append([name, "yes" if adapt else "no", *figures])
    title = f"Milliseconds of CPU time for a push of 0.25 s, 32 channels at {sfreq} Hz"
    return Table(
        "pushes", title, ["Decoder", "adapt", "Median", "Slowest in 100", f"Slowest of {PUSHES}"], rows
    )


def folds(people: list[list[Recording]], study: str) -> Iterator[Fold]:
    if study == "eegmmidb-whole":  # new people: each half of the subjects scores the other's model
        halves = [sum(people[0::2], []), sum(people[1::2], [])]
        yield halves[0], halves[1]
        yield halves[1], halves[0]
    elif study == "imagery-openbci":  # a new day: the last
        for own in people:
            last = own[-1].session
            yield [one for one in own if one.session != last], [one for one in own if one.session == last]
    else:  # later trials: the second run, or the second half of the only one
        for own in people:
            first, second = own if len(own) == 2 else _halves(own[0])
            yield [first], [second]


def _halves(recording: Recording) -> Iterator[Recording]:
    middle = recording.events[len(recording.events) // 2].sample
    for start, stop in ((0, middle), (middle, recording.signal.shape[1])):
        inside = [event for event in recording.events if start <= event.sample < stop]
        events = [event._replace(sample=event.sample - start) for event in inside]
        yield replace(
            recording, signal=recording.signal[:, start:stop], events=events, breaks=(), bad_spans=()
        )


def live(model: TrainedModel, recordings: Sequence[Recording], trials: Trials, adapt: bool) -> Predictions:
    """A stream's answers at the moments when the trials end. Where it has none, the classes are even."""
    stream = Stream(model, ORIGIN, recordings[0].sfreq, None, adapt=adapt, tell=lambda _: None)
    answers = []
    for recording in recordings:
        events = (trials.start - trials.tmin)[trials.recording == recording.name]
        ends = np.round(events * recording.sfreq) + round(model.decoder.settings.tmax * recording.sfreq)
        answers.append(answers_at(stream, recording, ends.astype(int)))
    even = 1 / len(model.classes) if model.fitted.priors is None else model.fitted.priors
    probabilities = np.concatenate(answers)
    probabilities = np.where(np.isnan(probabilities), even, probabilities)
    return Predictions(trials, model.classes, probabilities, model.decide(probabilities))


def live_without_forecast(
    model: TrainedModel, recordings: Sequence[Recording], trials: Trials
) -> Predictions:
    """The filters then end at the newest sample."""
    with mock.patch.object(window, "forecast", lambda past, *_: past[:, :0]):
        return live(model, recordings, trials, adapt=False)


def measure_gap(folder: Path, study: str, method: str) -> Table:
    dataset = open_dataset(folder / study)
    dataset = with_common_channels(dataset, dataset.subjects)
    scores = defaultdict(list)
    for learned, scored in folds([dataset.load(one) for one in dataset.subjects], study):
        model = trained(method, learned, dataset.classes, "full")
        for subject in dict.fromkeys(one.subject for one in scored):
            own = [one for one in scored if one.subject == subject]
            trials = model.cut(own, model.classes)
            ways = {
                "predict": Predictions.of(model, trials),
                "live": live(model, own, trials, adapt=False),
                "live without the forecast": live_without_forecast(model, own, trials),
                "predict --adapt": Predictions.of(model, trials, adapt=True),
                "live with adapt": live(model, own, trials, adapt=True),
            }
            for way, predictions in ways.items():
                metrics = predictions.scores()[1]
                scores[way].append([metrics["balanced_accuracy"], metrics["auc"]])
    rows = [
        [way, *(f"{mean:.3f}" for mean in np.mean(each, axis=0)), " ".join(f"{one[0]:.2f}" for one in each)]
        for way, each in scores.items()
    ]
    header = ["", "Balanced accuracy", "AUC", "Each subject's balanced accuracy"]
    return Table("gap", f"{method} on {study}: means of {len(dataset.subjects)} subjects", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sfreq", type=int, default=250, help="of the timed signal, in Hz")
    parser.add_argument("--gap", type=Path, metavar="RECORDINGS")
    parser.add_argument("--study", choices=STUDIES, help="for --gap; by default all")
    parser.add_argument("--method", help="for --gap; by default ours for each study")
    arguments = parser.parse_args()
    threadpool_limits(1)
    import_tensorflow()
    if arguments.gap is None:
        show(time_pushes(arguments.sfreq))
        return
    for study in [arguments.study] if arguments.study else STUDIES:
        show(measure_gap(arguments.gap, study, arguments.method or STUDIES[study]))


if __name__ == "__main__":
    main()
