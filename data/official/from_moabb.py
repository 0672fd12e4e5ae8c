"""`moabb:NAME`: a data set of imagery or evoked responses that MOABB downloads and reads."""

import logging
import socket
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from inspect import isclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import requests

from ..dataset import Dataset
from ..errors import InputError, unknown
from ..folders.study import Study
from ..recording import Event, Recording
from . import bci2a, stanford
from .download import offline

PREFIX = "moabb:"
# The sessions that MOABB calls `...test`. It shows their names only once a subject has been downloaded.
_TEST_SESSIONS = {"BNCI2014_001": ("1test",), "BNCI2014_004": ("3test", "4test")}
_SESSIONS_OF_2A = {"T": "0train", "E": "1test"}


def open_moabb(name: str) -> Dataset:
    with _guarded(name, connect=not offline()):
        try:
            from moabb import datasets
            from moabb.datasets.base import BaseDataset
            from moabb.datasets.fake import FakeDataset
        except ImportError:
            raise InputError(f'{PREFIX}{name} needs MOABB. Install it with: pip install ".[moabb]"') from None
        known = {
            key: one for key, one in vars(datasets).items() if isclass(one) and issubclass(one, BaseDataset)
        }
        known["FakeDataset"] = FakeDataset
        if name not in known:
            raise unknown("MOABB data set", name, sorted(known))
        # Without a seed the noise would differ each time, and no run would resume.
        source = FakeDataset(seed=0) if name == "FakeDataset" else known[name]()
    return as_dataset(name, source)


def as_dataset(name: str, source: Any) -> Dataset:
    if source.paradigm not in ("imagery", "p300"):
        raise InputError(
            f"{PREFIX}{name}: its paradigm is {source.paradigm}. Choose a data set of imagery or of the P300."
        )
    start, stop = map(float, source.interval)
    cue = max(start, 0.0)
    dataset = Dataset(
        name=name,
        subjects=tuple(map(str, source.subject_list)),
        classes=tuple(source.event_id),
        load=partial(_load, name, source),
        test_sessions=_TEST_SESSIONS.get(_class_name(source), ()),
        simulated=type(source).__name__ == "FakeDataset",
        evoked=source.paradigm == "p300",
        window=(start - cue, stop - cue),
    )
    if _class_name(source) == bci2a.REMOTE.moabb:
        return _as_bci2a(dataset, source)
    if _class_name(source) == stanford.REMOTE.moabb:
        return _as_stanford(dataset, source)
    return dataset


def _class_name(source: Any) -> str:
    """The same under a data set's older names."""
    return source.code.replace("-", "_")


def _as_bci2a(dataset: Dataset, source: Any) -> Dataset:
    """Paper 1's data, if its files have the official checksums. Missing ones are checked on arrival."""
    at_hand = [path for subject in dataset.subjects for path in _on_disk(dataset.name, source, subject)]
    notes = bci2a.checksum_notes(at_hand)

    def load(subject: str) -> list[Recording]:
        recordings = _read_ourselves(dataset.name, source, bci2a.find_bci2a, subject)
        arrived = [path for path in _files(dataset.name, source, subject) if path not in at_hand]
        if not notes and bci2a.checksum_notes(arrived):
            raise InputError(
                f"{arrived[0].parent}: the files of subject {subject} fail their checksums. Delete them, and "
                "MOABB fetches them anew. If they stay, later commands take them as unofficial data."
            )
        return [replace(one, session=_SESSIONS_OF_2A[one.session]) for one in recordings]

    files = partial(_files, dataset.name, source)
    return replace(dataset, load=load, files=files, official="" if notes else bci2a.REMOTE.name, notes=notes)


def _as_stanford(dataset: Dataset, source: Any) -> Dataset:
    """Paper 4's data, which MOABB calls imagery."""
    return replace(
        dataset,
        load=partial(_read_ourselves, dataset.name, source, stanford.find_stanford),
        files=partial(_files, dataset.name, source),
        official=stanford.REMOTE.name,
        evoked=True,
        window=None,
    )


def _read_ourselves(
    name: str, source: Any, find: Callable[[Path, Sequence[Path]], Study | None], subject: str
) -> list[Recording]:
    """A paper's trials come from one reader, whoever fetched the files. The classes keep MOABB's names.

    MOABB itself would join the Stanford set's trials, and lose their images and the first of them.
    """
    paths = _files(name, source, subject)
    if (study := find(paths[0].parent, paths)) is None:
        raise InputError(f"{paths[0]}: is not of this data set. Delete it, and MOABB fetches it anew.")
    classes = {title: (str(code),) for title, code in source.event_id.items()}
    return replace(study, classes=classes).dataset().load(subject)


def _files(name: str, source: Any, subject: str) -> list[Path]:
    """Downloaded if need be. Only `get_data` turns to MOABB's mirror."""
    if paths := _on_disk(name, source, subject):
        return paths
    _get_data(name, source, subject)
    if paths := _on_disk(name, source, subject):
        return paths
    raise InputError(f"{PREFIX}{name}: MOABB does not say where subject {subject}'s files are. Upgrade it.")


def _on_disk(name: str, source: Any, subject: str) -> list[Path]:
    """The subject's files, or none if one is missing."""
    with suppress(InputError), _guarded(name, connect=False):
        return [Path(path) for path in np.ravel(source.data_path(_number(source, subject)))]
    return []


def _number(source: Any, subject: str) -> Any:
    numbers = {str(number): number for number in source.subject_list}
    if subject not in numbers:
        raise unknown("subject", subject, numbers)
    return numbers[subject]


def _get_data(name: str, source: Any, subject: str) -> dict[str, dict[str, Any]]:
    """Each session's runs."""
    number = _number(source, subject)
    with _guarded(name, connect=not offline()), ExitStack() as stack:
        if offline():  # or MOABB tries its mirror again and again, before it looks at the disk
            stack.enter_context(patch.object(source, "sourcedata_path", create=True))
        return source.get_data([number])[number]


def _load(name: str, source: Any, subject: str) -> list[Recording]:
    sessions = _get_data(name, source, subject)
    return [
        _recording(raw, source, subject=subject, session=session, name=f"{subject}/{session}/{run}")
        for session, runs in sessions.items()
        for run, raw in runs.items()
    ]


def _recording(raw: Any, source: Any, **names: Any) -> Recording:
    """MOABB has already moved each annotation to the start of its `interval`.

    For imagery that is the cue. An interval that starts before the stimulus is undone.
    """
    sfreq = float(raw.info["sfreq"])
    start, stop = source.interval
    lead = int(min(start, 0) * sfreq)  # rounded towards 0, as MOABB does
    events = []
    bad_spans = []
    for annotation in raw.annotations:
        onset = annotation["onset"] - raw.first_time
        seconds = annotation["duration"]
        what = annotation["description"]
        if what in source.event_id:
            # MNE has cropped an interval that would begin before the recording.
            cropped = round((stop - start - seconds) * sfreq) if round(onset * sfreq) == 0 and lead else 0
            length = round(seconds * sfreq) + cropped + lead
            events.append(Event(round(onset * sfreq) - cropped - lead, str(what), length))
        elif what.lower().startswith("bad"):
            bad_spans.append((round(onset * sfreq), round((onset + seconds) * sfreq)))
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    channels = tuple(channel for channel, kind in kinds if kind == "eeg")
    signal = raw.get_data(list(channels)) * source.unit_factor
    return Recording(
        signal=signal, sfreq=sfreq, channels=channels, events=events, bad_spans=bad_spans, **names
    )


@contextmanager
def _guarded(name: str, *, connect: bool) -> Iterator[None]:
    """MOABB has no offline mode, and some of its downloads skip the check of the server's certificate.

    Without `connect` it finds no network, and goes on to what is on the disk.
    """
    import mne

    send = requests.adapters.HTTPAdapter.send
    refused = []

    def refuse(host: object, *_: Any, **__: Any) -> None:
        refused.append(host)
        raise socket.gaierror(socket.EAI_NONAME, "no download is allowed")

    def send_verified(adapter: Any, request: Any, **options: Any) -> Any:
        options["verify"] = options.get("verify") or True
        return send(adapter, request, **options)

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        stack.enter_context(mne.use_log_level("error"))
        stack.enter_context(patch.object(requests.adapters.HTTPAdapter, "send", send_verified))
        if not connect:
            stack.enter_context(patch.object(socket, "getaddrinfo", refuse))
            stack.enter_context(patch.object(logging.Logger, "info"))  # which would announce the downloads
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            if refused:
                raise InputError(
                    f"{PREFIX}{name}: needs a download, which EEGREPRO_OFFLINE forbids. Unset it."
                ) from error
            raise InputError(
                f"{PREFIX}{name}: MOABB could not get it ({type(error).__name__}: {error}). Try again, or "
                "download it with MOABB itself first."
            ) from error
