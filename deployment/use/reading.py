"""New recordings, read as a trained model takes them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ...data.channels import MissingChannel
from ...data.errors import InputError
from ...data.events import count_events, name_by_class
from ...data.recording import Recording
from ...data.sources import find_layout, named_classes, open_recordings
from ...data.text import listing
from ..model_file import Origin
from ..predictions import choose_events, fingerprint, of_sessions, with_their_names
from ..trained import channel_picks, has_no_names


def read_recordings(path: Path, channels: tuple[str, ...], origin: Origin) -> list[Recording]:
    """Those of a file or a folder, with the model's `channels`."""
    codes = sum(origin.codes.values(), ())
    try:
        return open_recordings(path, channels=channels, codes=codes)
    except MissingChannel as error:
        if error.channel not in channels:
            raise
        if not has_no_names(channels):
            raise InputError(
                f"{error.fact} The model needs it. Train one on the channels that both have, by listing them "
                "under `channels` in the training data's dataset.toml."
            ) from None
    recordings = open_recordings(path, codes=codes)
    for one in recordings:
        channel_picks(channels, one.channels, source=one.name)
    return recordings


def chosen_sessions(
    recordings: list[Recording], path: Path, subjects: Sequence[str] = (), sessions: Sequence[str] = ()
) -> list[Recording]:
    """Where nothing says which files belong together, each is a session."""
    if find_layout(path) is not None:
        return of_sessions(recordings, subjects, sessions)
    if subjects or sessions:
        raise InputError(f"{path}: has no dataset.toml, so no subjects or sessions. Give the whole study.")
    return [replace(one, session=one.name) for one in recordings]


def with_classes(
    recordings: list[Recording],
    path: Path,
    classes: Sequence[str],
    origin: Origin,
    events: Sequence[str] = (),
) -> tuple[list[Recording], tuple[str, ...]]:
    """The recordings with their events named by the model's classes, and the events to classify."""
    codes = with_their_names(origin.codes, named_classes(path))
    return choose_events(recordings, classes, codes, events, source=path)


def named_by_class(recordings: list[Recording], path: Path, origin: Origin) -> list[Recording]:
    """The same for recordings that need have no events."""
    codes = with_their_names(origin.codes, named_classes(path))
    present = count_events(recordings)
    return name_by_class(recordings, {name: codes[name] for name in codes if name not in present})


def training_notes(recordings: Sequence[Recording], origin: Origin) -> Iterator[str]:
    if seen := [one.name for one in recordings if fingerprint(one) in origin.recordings]:
        yield f"The model was trained on {listing(seen, 3)}, so these scores are no test of it."
