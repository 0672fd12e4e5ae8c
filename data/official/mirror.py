"""Getting a file from one server: waiting, trying again, and going on where a transfer broke."""

import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from time import monotonic, sleep
from typing import TYPE_CHECKING

from .partial import PartialFile

if TYPE_CHECKING:
    from requests import Response
    from rich.progress import Progress

CONNECT_SECONDS = 5.0  # short, so that a machine with no network soon knows it
ANSWER_SECONDS = 60.0  # for a server that is there, and for each further byte
BACKOFF_SECONDS = (1, 2, 4, 8, 16)  # the pauses between attempts that get no further
MAX_PAUSE_SECONDS = 300
MAX_FILE_BYTES = 2**31


class Failure(Exception):
    """One mirror did not deliver one file. If that is `transient`, it may do so after `pause` seconds."""

    def __init__(self, cause: str, *, transient: bool = False, pause: float = 0) -> None:
        super().__init__(cause)
        self.transient = transient
        self.pause = pause


class Corrupt(Failure):
    """It delivered something else."""


# Raises `Corrupt` for a bad file. Its second argument says whether the file came in several pieces.
Verify = Callable[[PartialFile, bool], None]


class Mirror:
    def __init__(self, url: str) -> None:
        self.url = url
        self._reached = False  # once it is, a failed connection no longer means that there is no network
        self._resumes = True  # until it is seen not to

    def deliver(self, name: str, partial: PartialFile, verify: Verify, label: str) -> None:
        """Complete `partial` with the file `name`, or raise `Failure`."""
        pauses = iter(BACKOFF_SECONDS)
        furthest = 0
        while True:
            before = partial.size
            try:
                resumed = self._attempt(name, partial, label)
                verify(partial, resumed)
                return
            except Failure as failure:
                if partial.size > max(before, furthest):
                    pauses = iter(BACKOFF_SECONDS)
                    furthest = partial.size
                backoff = next(pauses, None)
                gives_up = backoff is None or not failure.transient
                if isinstance(failure, Corrupt) or not partial.size or (gives_up and not self._resumes):
                    partial.discard()
                if gives_up:
                    raise
                pause = max(backoff or 0, failure.pause)
                print(f"{self.url} {failure}. Trying again in {pause:.0f} s.", file=sys.stderr)
                sleep(pause)

    def _attempt(self, name: str, partial: PartialFile, label: str) -> bool:
        """One request. True if it went on from an earlier one."""
        range_headers = partial.range_headers()
        with self._request(self.url + name, range_headers) as response:
            status = response.status_code
            if range_headers and status in (200, 206):
                self._resumes = status == 206
            if (range_headers and status == 416) or (status == 206 and not partial.is_continued_by(response)):
                partial.discard()
                raise Failure("cannot go on where the transfer broke", transient=True)
            if status not in (200, 206):
                raise _refusal(response)
            _receive(response, partial, label)
        return bool(range_headers) and status == 206

    def _request(self, url: str, headers: dict[str, str]) -> "Response":
        """The response, once its headers are in."""
        import requests
        from urllib3.exceptions import ProtocolError

        timeout = (ANSWER_SECONDS if self._reached else CONNECT_SECONDS, ANSWER_SECONDS)
        start = monotonic()
        try:
            if not self._reached:
                _look_up(url)
            headers = {"Accept-Encoding": "identity", **headers}
            response = requests.get(url, headers=headers, stream=True, timeout=timeout)
        except requests.ReadTimeout:
            # A TLS handshake has only the time for connecting, so a slow one gets a second chance.
            waited = monotonic() - start
            self._reached |= waited < ANSWER_SECONDS
            raise Failure(f"does not answer within {waited:.0f} s", transient=self._reached) from None
        except (OSError, ValueError) as error:
            self._reached |= any(isinstance(cause, ProtocolError) for cause in error.args)  # it hung up
            raise Failure(f"does not answer ({type(error).__name__})", transient=self._reached) from None
        self._reached = True
        return response


def _look_up(url: str) -> None:
    """Fail soon where the name server is silent. In a thread, because no timeout covers a look-up."""
    from requests.utils import get_environ_proxies, select_proxy
    from urllib3.util import parse_url

    def ask() -> None:
        with suppress(OSError, ValueError):  # the request will meet the same error
            first_hop = select_proxy(url, get_environ_proxies(url)) or url
            socket.getaddrinfo(parse_url(first_hop).host, None)

    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(CONNECT_SECONDS)
    if thread.is_alive():
        raise Failure(f"cannot be looked up within {CONNECT_SECONDS:g} s")


def _refusal(response: "Response") -> Failure:
    from urllib3 import Retry
    from urllib3.exceptions import InvalidHeader

    cause = f"answers {response.status_code} {response.reason}"
    if response.status_code < 500 and response.status_code not in (408, 429):
        return Failure(cause)
    try:
        pause = Retry().get_retry_after(response.raw) or 0
    except (InvalidHeader, ValueError, OverflowError):
        pause = 0
    if pause > MAX_PAUSE_SECONDS:
        return Failure(f"{cause}, and asks for a pause of more than {MAX_PAUSE_SECONDS} s")
    return Failure(cause, transient=True, pause=pause)


def _receive(response: "Response", partial: PartialFile, label: str) -> None:
    from urllib3.exceptions import HTTPError, ReadTimeoutError

    def read() -> bytes:
        # Unlike iter_content, read1 hands over the last bytes before a cut.
        return response.raw.read1(2**16, decode_content=True)

    try:
        chunk = read()
        if response.status_code == 200 and chunk.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            raise Failure("sent an HTML page in place of the file, as a proxy or a login page does")
        partial.expect(response)
        with _progress_bar(label) as bar, partial.path.open("ab") as file:
            task = bar.add_task(label, total=partial.version.size, completed=file.tell())
            while chunk:
                bar.advance(task, file.write(chunk))
                file.flush()  # so that a kill loses nothing
                if file.tell() > MAX_FILE_BYTES:
                    raise Corrupt(f"sent more than {MAX_FILE_BYTES >> 30} GiB")
                chunk = read()
    except HTTPError as error:
        stalled = isinstance(error, ReadTimeoutError)
        how = f"stalled for {ANSWER_SECONDS:g} s" if stalled else "cut the connection"
        raise Failure(f"{how} after {partial.size:,} bytes", transient=True) from error
    if partial.size < (partial.version.size or 0):
        raise Failure(f"ended the transfer after {partial.size:,} bytes", transient=True)


def _progress_bar(label: str) -> "Progress":
    """Where there is no terminal, one line stands in for it."""
    from rich.console import Console
    from rich.progress import DownloadColumn, Progress

    console = Console(stderr=True)
    if not console.is_terminal:
        print(f"Downloading {label}", file=sys.stderr)
    columns = *Progress.get_default_columns(), DownloadColumn()
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
