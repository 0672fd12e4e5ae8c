"""MNE's Epochs as a data set, for a study that is run from Python."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.dataset import Dataset
from ...data.errors import InputError
from ...data.recording import Recording
from ...data.text import listing, natural_key

_REMEDY = (
    "Give a path, mne.Epochs, or a dict of Epochs by subject. A subject may have a list or dict of sessions."
)


def dataset_of_epochs(data: Any) -> Dataset:
    """`data` is Epochs, or a dict by subject of Epochs, or of a list or dict of one for each session."""
    by_subject = data if isinstance(data, Mapping) else {"1": data}
    recordings = {str(subject): _sessions(str(subject), own) for subject, own in by_subject.items()}
    if not recordings or not all(recordings.values()):
        raise InputError(f"The data is empty. {_REMEDY}")
    names = {event.name for own in recordings.values() for one in own for event in one.events}
    if len(names) < 2:
        raise InputError(f"The Epochs have only the class {listing(names)}. A decoder needs two or more.")
    classes = tuple(sorted(names, key=natural_key))
    return Dataset(name="epochs", subjects=tuple(recordings), classes=classes, load=recordings.__getitem__)


def _sessions(subject: str, given: Any) -> list[Recording]:
    if isinstance(given, list | tuple):
        given = dict(enumerate(given, 1))
    sessions = given if isinstance(given, Mapping) else {1: given}
    return [_recording(epochs, subject, str(session)) for session, epochs in sessions.items()]


def _recording(epochs: Any, subject: str, session: str) -> Recording:
    import mne

    name = f"subject {subject}, session {session}"
    if not isinstance(epochs, mne.BaseEpochs):
        raise InputError(f"The data of {name} is of the type {type(epochs).__name__}. {_REMEDY}")
    picks = mne.pick_types(epochs.info, eeg=True, exclude="bads")
    if not len(picks):
        raise InputError(
            f"The Epochs of {name} have no good EEG channel. Set their types with `set_channel_types`."
        )
    x = epochs.get_data(picks, units="uV", verbose="error")  # which drops rejected trials, so it comes first
    if not len(x):
        raise InputError(f"The Epochs of {name} hold no trial. Look at their `drop_log`.")
    names = {code: event for event, code in epochs.event_id.items()}
    recording = Recording.from_trials(
        x.astype(np.float32),
        [names[code] for code in epochs.events[:, 2]],
        sfreq=float(epochs.info["sfreq"]),
        channels=tuple(epochs.ch_names[pick] for pick in picks),
        tmin=float(epochs.tmin),
    )
    return replace(recording, name=name, subject=subject, session=session)
