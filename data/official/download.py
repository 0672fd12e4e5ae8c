"""Verified downloads into the cache."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError, unknown
from ..files import PARTIAL_PREFIX, sha256
from ..text import listing
from .mirror import Corrupt, Failure, Mirror, Verify
from .partial import PartialFile


class Unreachable(InputError):
    """The data is not in the cache, and no mirror hands it over."""


@dataclass(frozen=True, kw_only=True)
class Remote:
    name: str
    mirrors: tuple[str, ...]
    files: Mapping[str, Sequence[str]]  # each subject's, as paths below a mirror
    checksums: Callable[[], Mapping[str, str]]  # SHA-256 by path
    moabb: str = ""  # its name in MOABB, which has another mirror
    # For checksums that are not the publisher's own: a file that fails its checksum is then kept,
    # with a warning, unless this raises InputError.
    check: Callable[[Path], object] | None = None


def cache_folder() -> Path:
    return Path(os.environ.get("EEGREPRO_DATA") or "~/.cache/eegrepro").expanduser()


def mismatch_note(names: Sequence[str]) -> str:
    return (
        f"{listing(names)}: the SHA-256 checksum differs from ours, which comes from a third party's "
        "download and may itself be wrong. The data is used as it is. If in doubt, delete it and fetch it "
        "again."
    )


def offline() -> bool:
    return os.environ.get("EEGREPRO_OFFLINE", "") not in ("", "0")


def fill_cache(remote: Remote, subjects: Sequence[str] | None = None) -> Path:
    """Bring the subjects' files into the cache, unless they lie there whole, and return their folder."""
    for subject in subjects or ():
        if subject not in remote.files:
            raise unknown(f"{remote.name} subject", subject, remote.files)
    names = [name for subject in dict.fromkeys(subjects or remote.files) for name in remote.files[subject]]
    cache = _Cache(remote)
    needed = [name for name in names if not cache.holds(name)]
    for number, name in enumerate(needed, 1):
        if failures := cache.download(name, label=f"{name} ({number}/{len(needed)})"):
            raise _download_error(remote, cache.folder, needed[number - 1 :], failures)
    if differing := [name for name in names if name in cache.differing]:
        warnings.warn(mismatch_note(differing), stacklevel=1)
    return cache.folder


class _Cache:
    """One data set's folder, and the mirrors that fill it."""

    def __init__(self, remote: Remote) -> None:
        self.folder = cache_folder() / remote.name
        self.differing: set[str] = set()  # the files that are kept though they fail their checksums
        self._checksums = remote.checksums()
        self._check = remote.check
        own = os.environ.get("EEGREPRO_MIRROR")
        urls = [f"{own.rstrip('/')}/{remote.name}/"] if own else remote.mirrors
        self._mirrors = [Mirror(url) for url in urls]

    def holds(self, name: str) -> bool:
        path = self.folder / name
        return path.is_file() and not self._fault(name, path)

    def download(self, name: str, label: str) -> list[Failure]:
        """Each mirror's failure, or nothing once one delivers. That one is asked first from then on."""
        if offline():
            return [Failure("EEGREPRO_OFFLINE is set")]
        failures = []
        with _sole_writer(self.folder / name):
            if self.holds(name):  # another command has fetched it meanwhile
                return []
            partial = PartialFile(self.folder / name)
            for mirror in self._mirrors:
                try:
                    mirror.deliver(name, partial, self._verifier(name), label)
                except Failure as failure:
                    failures.append(type(failure)(f"{mirror.url} {failure}"))
                else:
                    partial.finish()
                    self._mirrors.sort(key=lambda other: other is not mirror)
                    return []
        return failures

    def _verifier(self, name: str) -> Verify:
        pieced_before = set()

        def verify(partial: PartialFile, resumed: bool) -> None:
            if fault := self._fault(name, partial.path):
                # Where no size was announced, a cut looks like the file's end.
                raise Corrupt(f"sent a file that {fault}", transient=resumed or partial.version.size is None)
            # With neither a validator nor the checksum to vouch for the pieces, they must come twice alike.
            unproven = resumed and not partial.version.is_strong and name in self.differing
            if unproven and (digest := sha256(partial.path)) not in pieced_before:
                pieced_before.add(digest)
                raise Corrupt("sent pieces that may be of different files", transient=True)

        return verify

    def _fault(self, name: str, path: Path) -> str:
        """Why `path` cannot serve as the file `name`; empty if it can."""
        self.differing.discard(name)
        if sha256(path) == self._checksums[name]:
            return ""
        if self._check is None:
            return "fails its SHA-256 checksum"
        try:
            self._check(path)
        except InputError:
            return "is cut off or of another kind"
        self.differing.add(name)
        return ""


@contextmanager
def _sole_writer(path: Path) -> Iterator[None]:
    """Two commands that append to one partial file would spoil it, so the second waits."""
    from filelock import FileLock, Timeout

    lock = FileLock(path.with_name(f"{PARTIAL_PREFIX}{path.name}.lock"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            held = lock.acquire(blocking=False)
        except Timeout:
            print(f"Waiting for another command that is downloading {path.name}.", file=sys.stderr)
            held = lock.acquire()
        with held:
            try:
                yield
            finally:
                with suppress(OSError):  # Windows removes it on release
                    Path(lock.lock_file).unlink()  # a command that waits notices, and locks a new one
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). "
            "Free some space or set EEGREPRO_DATA to another folder, then run the same command again."
        ) from error


def _download_error(remote: Remote, folder: Path, lacking: list[str], failures: list[Failure]) -> InputError:
    """Only where nothing is damaged is it `Unreachable`, which lets a run fall back on the simulator."""
    causes = "; ".join(map(str, failures))
    remedy = (
        f"Try again later, or get the files from {remote.mirrors[0]} by hand, then put them in {folder} "
        "or give their folder as --data."
    )
    if remote.moabb and not offline():
        remedy += (
            f" MOABB has the same files on another server: give --data moabb:{remote.moabb}, after "
            'pip install ".[moabb]".'
        )
    if damaged := [folder / name for name in lacking if (folder / name).is_file()]:
        return InputError(f"{damaged[0]}: fails its checksum and cannot be replaced: {causes}. {remedy}")
    error = InputError if any(isinstance(failure, Corrupt) for failure in failures) else Unreachable
    return error(f"{remote.name}: {lacking[0]} cannot be downloaded: {causes}. {remedy}")
