"""What the readers share: an opened file, the limits on size, and their errors."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..recording import Recording

MAX_CHANNELS = 4096
MAX_VALUES = 2**30  # channels x samples, loaded from one file
MAX_UNPACKED_BYTES = 2**32
# What Analyzer, EEGLAB and MNE call the place where two stretches were joined, in lower case.
JOINS = ("new segment", "boundary", "bad boundary", "edge boundary")
_BLOCK_BYTES = 2**24


@dataclass(frozen=True, kw_only=True)
class Stored:
    """A file whose header has been read."""

    channels: tuple[str, ...]  # trigger channels too
    units: tuple[str, ...]  # of each channel; empty where the file does not say
    load: Callable[[list[int]], Recording]  # the channels at these indices, still in `units`
    preferred: tuple[str, ...] = ()  # the EEG channels, where the file tells them from the rest
    triggers: tuple[str, ...] = ()  # the channels whose type says so
    labels: tuple[str, ...] = ()  # the channels whose values show that they hold labels
    bad: tuple[str, ...] = ()  # the channels that are marked so
    has_events: bool = False  # `load` has already followed the option `events`
    text: bool = False  # so `load` takes as long for one channel as for all
    sidecars: tuple[Path, ...] = ()
    program: str = ""  # that wrote a table, where its content tells
    other_columns: tuple[str, ...] | None = None  # of a table: those that are not read at all


class OtherRate(InputError):
    """A file contradicts `sfreq`."""

    def __str__(self) -> str:
        return f"{self.args[0]} Correct `sfreq` or remove it: it is needed only where the files give no rate."


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Parsers fail in every imaginable way on a damaged file; the user gets one message."""
    try:
        yield
    except InputError:
        raise
    except MemoryError as error:
        raise InputError(f"{path}: does not fit in memory. Keep fewer channels, or split it.") from error
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{path}: cannot be read as {kind} ({cause}). It may be damaged or cut off, or have the wrong "
            "suffix. Copy or export it again."
        ) from error


def check_size(path: Path, n_channels: int, n_samples: int = 1) -> None:
    if n_channels > MAX_CHANNELS:
        raise InputError(
            f"{path}: has {n_channels:,} channels, over the limit of {MAX_CHANNELS:,}. "
            "Check that it is whole, and that its channels and samples are not swapped."
        )
    if n_channels * n_samples > MAX_VALUES:
        raise InputError(
            f"{path}: {n_channels} channels of {n_samples:,} samples are over the limit of "
            f"{MAX_VALUES:,} values. Keep fewer channels, or split the file."
        )


def check_unpacked(path: Path, n_bytes: int) -> None:
    if n_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path}: would unpack to {n_bytes / 2**30:,.1f} GiB, over the limit of "
            f"{MAX_UNPACKED_BYTES >> 30} GiB. Split it into smaller files."
        )


def check_holds(path: Path, claimed: int, held: int) -> None:
    if claimed > held:
        raise InputError(
            f"{path}: is cut off: its header claims {claimed:,} bytes, but it holds {held:,}. "
            "Copy or export it again."
        )


def sidecar(path: Path, name: str, suffixes: Iterable[str]) -> Path:
    """The file that `path` names, in any letter case; after a renaming, the one with its own stem."""
    name = name.replace("\\", "/").rpartition("/")[2]
    beside = {other.name.lower(): other for other in path.parent.iterdir() if other.is_file()}
    # Its own stem goes first: a renamed copy still names the original's files, which may lie beside it.
    for candidate in (path.stem + Path(name).suffix, name, *(path.stem + suffix for suffix in suffixes)):
        if candidate.lower() in beside:
            return beside[candidate.lower()]
    raise InputError(f"{path}: its sidecar file {name} is missing. Put it in the same folder.")


def read_blocks(path: Path, offset: int, n_rows: int, row_bytes: int) -> Iterator[tuple[int, np.ndarray]]:
    """Yield (first row, bytes as (rows, row_bytes)), so that a long file never lies in memory whole."""
    step = max(1, _BLOCK_BYTES // row_bytes)
    with path.open("rb") as file:
        file.seek(offset)
        for first in range(0, n_rows, step):
            count = min(step, n_rows - first)
            yield first, np.frombuffer(file.read(count * row_bytes), np.uint8).reshape(count, row_bytes)


def read_multiplexed(path: Path, dtype: str, shape: tuple[int, int], picks: list[int]) -> np.ndarray:
    """Some channels of a file of `shape` (channels, samples) that stores one sample after another."""
    n_channels, n_samples = shape
    signal = np.empty((len(picks), n_samples), dtype)
    for first, block in read_blocks(path, 0, n_samples, n_channels * signal.itemsize):
        signal[:, first : first + len(block)] = block.view(dtype)[:, picks].T
    return signal


def split_at(starts: Iterable[int], n_samples: int) -> list[tuple[int, int]]:
    """The unbroken stretches of a signal in which a new one begins at each of `starts`."""
    edges = [0, *sorted({int(start) for start in starts if 0 < start < n_samples}), n_samples]
    return list(zip(edges, edges[1:], strict=False))
