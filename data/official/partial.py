"""The part of a file that has arrived, kept so that a later request can ask for the rest."""

import json
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..files import PARTIAL_PREFIX

if TYPE_CHECKING:
    from requests import Response

_CONTENT_RANGE = re.compile(r"bytes (\d{1,18})-\d+/(\d{1,18})")
_WEAK = "W/"
_CONTENT_LENGTH = re.compile(r"\d{1,18}")


class Version(NamedTuple):
    """What tells a file on a server from a changed one."""

    validator: str = ""  # its ETag or its date, where the server gives one
    size: int | None = None

    @property
    def is_strong(self) -> bool:
        """Whether an equal validator promises equal bytes. A weak ETag does not."""
        return bool(self.validator) and not self.validator.startswith(_WEAK)


class PartialFile:
    """Lies hidden beside `target`, with a record of the version that it is the start of."""

    def __init__(self, target: Path) -> None:
        self.target = target
        self.path = target.with_name(PARTIAL_PREFIX + target.name)
        self._record = self.path.with_name(f"{self.path.name}.json")
        self.version = Version()
        try:
            validator, size = json.loads(self._record.read_text(encoding="utf-8"))
            self.version = Version(str(validator), None if size is None else int(size))
        except (FileNotFoundError, ValueError, TypeError):
            self.discard()

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    def range_headers(self) -> dict[str, str]:
        """They ask for the rest, or for the whole file if it has changed (RFC 9110, section 13.1.5)."""
        if not self.size:
            return {}
        condition = {"If-Range": self.version.validator} if self.version.is_strong else {}
        return {"Range": f"bytes={self.size}-", **condition}

    def is_continued_by(self, response: "Response") -> bool:
        """Some servers ignore If-Range, so the answer is checked too."""
        span = _CONTENT_RANGE.fullmatch(response.headers.get("Content-Range", ""))
        if not span or _is_compressed(response):
            return False
        same_file = _validator(response) in ("", self.version.validator)
        return same_file and int(span[1]) == self.size and self.version.size in (None, int(span[2]))

    def expect(self, response: "Response") -> None:
        """Get ready for the body of `response`: the rest of the file, or all of it."""
        if response.status_code == 206:
            total = int(response.headers["Content-Range"].rpartition("/")[2])
            self.version = self.version._replace(size=total)
        else:
            self.discard()
            length = response.headers.get("Content-Length", "")
            known = _CONTENT_LENGTH.fullmatch(length) and not _is_compressed(response)
            self.version = Version(_validator(response), int(length) if known else None)
        self._record.write_text(json.dumps(self.version), encoding="utf-8")

    def finish(self) -> None:
        with self.path.open("rb+") as file:
            os.fsync(file.fileno())
        self.path.replace(self.target)
        self.discard()

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self._record.unlink(missing_ok=True)
        self.version = Version()


def _validator(response: "Response") -> str:
    """If-Range may hold a date only where there is no ETag at all, so a weak one keeps the date out of it."""
    tag = response.headers.get("ETag", "")
    date = response.headers.get("Last-Modified", "")
    if tag.startswith(_WEAK):
        return f"{tag} {date}"
    return tag or date


def _is_compressed(response: "Response") -> bool:
    """Then the server counts other bytes than those that we store."""
    return response.headers.get("Content-Encoding", "identity").lower() != "identity"
