"""Verified downloads into the cache."""

import hashlib
import os
import queue
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown
from ..files import atomic

ANSWER_SECONDS = 4.0
STALL_SECONDS = 30.0
MAX_FILE_BYTES = 2**31
_ATTEMPTS = 2  # on each mirror, for a transfer that breaks


class Unreachable(InputError):
    """The data is not in the cache, and no mirror hands it over."""


class _Failure(Exception):
    """One mirror did not deliver one file."""


class _NoAnswer(_Failure): ...


class _Broken(_Failure): ...


class _Corrupt(_Failure): ...


@dataclass(frozen=True, kw_only=True)
class Remote:
    name: str
    mirrors: tuple[str, ...]
    files: Mapping[str, Sequence[str]]  # each subject's, as paths below a mirror
    checksums: Callable[[], Mapping[str, str]] = dict  # SHA-256 by path
    check: Callable[[Path], object] = lambda path: None  # raises InputError; for files with no checksum


def cache_folder() -> Path:
    return Path(os.environ.get("EEGREPRO_DATA") or "~/.cache/eegrepro").expanduser()


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fill_cache(remote: Remote, subjects: Sequence[str] | None = None) -> Path:
    """Bring the subjects' files into the cache, unless they lie there whole, and return their folder."""
    folder, checksums = cache_folder() / remote.name, remote.checksums()
    for subject in subjects or ():
        if subject not in remote.files:
            raise unknown(f"{remote.name} subject", subject, remote.files)
    names = [name for subject in dict.fromkeys(subjects or remote.files) for name in remote.files[subject]]
    damaged = [n for n in names if (folder / n).is_file() and _fault(remote, folder / n, checksums.get(n))]
    needed = [name for name in names if name in damaged or not (folder / name).is_file()]
    own = os.environ.get("EEGREPRO_MIRROR")
    mirrors = [f"{own.rstrip('/')}/{remote.name}/"] if own else list(remote.mirrors)
    for number, name in enumerate(needed, 1):
        failures = _try_mirrors(
            remote, mirrors, name, checksums.get(name), f"{name} ({number}/{len(needed)})"
        )
        if not failures:
            damaged = [other for other in damaged if other != name]
            continue
        causes = "; ".join(map(str, failures))
        remedy = (
            f"Get the files from {remote.mirrors[0]} by hand, then put them in {folder} "
            "or give their folder as --data."
        )
        if damaged:
            raise InputError(
                f"{folder / damaged[0]}: fails its checksum and cannot be replaced: {causes}. {remedy}"
            )
        error = InputError if any(isinstance(failure, _Corrupt) for failure in failures) else Unreachable
        raise error(f"{remote.name}: {name} cannot be downloaded: {causes}. {remedy}")
    return folder


def _try_mirrors(
    remote: Remote, mirrors: list[str], name: str, checksum: str | None, label: str
) -> list[_Failure]:
    """Each mirror's failure, or nothing once one delivers. That one moves to the front of `mirrors`."""
    if os.environ.get("EEGREPRO_OFFLINE", "") not in ("", "0"):
        return [_NoAnswer("EEGREPRO_OFFLINE is set")]
    failures: dict[str, _Failure] = {}
    for mirror in list(mirrors):
        for _ in range(_ATTEMPTS):
            try:
                with (
                    _request(mirror + name) as response,
                    atomic(cache_folder() / remote.name / name) as scratch,
                ):
                    _receive(response, scratch, label)
                    if fault := _fault(remote, scratch, checksum):
                        raise _Corrupt(f"sent a file that {fault}")
            except _Failure as failure:
                failures[mirror] = type(failure)(f"{mirror} {failure}")
                if not isinstance(failure, _Broken):
                    break
            else:
                mirrors.sort(key=lambda other: other != mirror)
                return []
    return list(failures.values())


def _request(url: str) -> Any:
    """The response, once its headers are in. In a thread, because no timeout covers looking up a name."""
    import requests

    answers: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def ask() -> None:
        try:
            answers.put(requests.get(url, stream=True, timeout=(ANSWER_SECONDS, STALL_SECONDS)))
        except (requests.RequestException, ValueError) as error:
            answers.put(error)

    threading.Thread(target=ask, daemon=True).start()
    try:
        answer = answers.get(timeout=ANSWER_SECONDS)
    except queue.Empty:
        raise _NoAnswer(f"does not answer within {ANSWER_SECONDS:g} s") from None
    if isinstance(answer, Exception):
        raise _NoAnswer(f"does not answer ({type(answer).__name__})")
    return answer


def _receive(response: Any, scratch: Path, label: str) -> None:
    import requests
    from rich.console import Console
    from rich.progress import DownloadColumn, Progress

    if response.status_code != 200:
        raise _NoAnswer(f"answers {response.status_code} {response.reason}")
    length = response.headers.get("Content-Length", "")
    console = Console(stderr=True)
    if not console.is_terminal:
        print(f"Downloading {label}", file=sys.stderr)
    bar = Progress(
        *Progress.get_default_columns(),
        DownloadColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    with bar, scratch.open("wb") as file:
        task = bar.add_task(label, total=int(length) if length.isdigit() else None)
        try:
            for chunk in response.iter_content(2**16):
                if not file.tell() and chunk.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
                    raise _NoAnswer("sent an HTML page in place of the file, as a proxy or a login page does")
                if file.tell() > MAX_FILE_BYTES:
                    raise _Corrupt(f"sent more than {MAX_FILE_BYTES >> 30} GiB")
                bar.advance(task, file.write(chunk))
        except requests.RequestException as error:
            how = f"stalled for {STALL_SECONDS:g} s" if "timed out" in str(error) else "cut the connection"
            raise _Broken(f"{how} after {file.tell():,} bytes") from error


def _fault(remote: Remote, path: Path, checksum: str | None) -> str:
    if checksum:
        return "" if sha256(path) == checksum else "fails its SHA-256 checksum"
    try:
        remote.check(path)
    except InputError:
        return "is cut off or of another kind"
    return ""
