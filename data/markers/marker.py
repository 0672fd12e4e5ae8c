"""Markers as files hold them, and the two kinds of artifact that they name."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ..channels import fold
from ..errors import InputError
from ..recording import Event
from ..text import listing

CLASSES = REST, BLINK, GLOBAL = ("rest", "blink", "global")
ALL_CHANNELS = "All"
# BrainVision's types that never name an artifact of ours, and so need no remark.
_NEUTRAL = {"new segment", "time 0", "stimulus", "response", "comment", "event", "optic", "scanner"}
_NEUTRAL |= {"syncstatus", "dc correction", "pulse artifact"}


class Marker(NamedTuple):
    type: str
    description: str
    sample: int  # counted from 0; files count from 1
    length: int  # in samples; 0 where the file gives none
    channel: str = ALL_CHANNELS  # a name, or from a .vmrk file a number from 1

    @classmethod
    def of(cls, artifact: Event, channel: str) -> "Marker":
        """In BrainVision Analyzer's words."""
        if artifact.name == BLINK:
            return cls("UserDefined", "Blink", artifact.sample, artifact.length, channel)
        return cls("Bad Interval", "Userdefined", artifact.sample, artifact.length)

    @classmethod
    def named(cls, name: str, sample: int, length: int) -> "Marker":
        """From an annotation, whose text may be `Type/Description`."""
        type_, _, description = name.partition("/") if "/" in name else ("", "", name)
        return cls(type_.strip(), description.strip(), sample, length)

    @property
    def name(self) -> str:
        return "/".join(filter(None, (self.type, self.description)))

    @property
    def kind(self) -> str | None:
        """BLINK, GLOBAL, or None for any other marker. MNE's `BAD_blink` and `BAD_…` count too."""
        if re.fullmatch(r"(bad[ _])?(eye[ _]?)?blink", fold(self.description or self.type)):
            return BLINK
        return GLOBAL if re.match(r"bad(interval|[\W_]|$)", fold(self.name)) else None


NEW_SEGMENT = Marker("New Segment", "", 0, 1)


@dataclass(frozen=True)
class MarkerFile:
    path: Path
    markers: Sequence[Marker]
    lines: Sequence[int] = ()  # of each marker, where the file is text
    sfreq: float | None = None  # where the file states it

    @classmethod
    def of(cls, path: Path, rows: Sequence[tuple[int, Marker]], sfreq: float | None = None) -> "MarkerFile":
        return cls(path, [marker for _, marker in rows], [line for line, _ in rows], sfreq)

    @property
    def problems(self) -> list[str]:
        """A sentence for each kind of row that is no usable artifact, but may have been meant as one."""
        found: dict[str, list[int]] = {}
        for index, marker in enumerate(self.markers):
            if marker.kind and not marker.length:
                found.setdefault(f"{marker.name!r} has no length", []).append(index)
            elif not marker.kind and fold(marker.type or marker.description) not in _NEUTRAL:
                cause = f"the description of {marker.name!r} is unknown, neither Blink nor a Bad Interval"
                found.setdefault(cause, []).append(index)
        return [
            f"{self.place(indices)}: {cause}, so it is not used. If it is an artifact, correct it."
            for cause, indices in found.items()
        ]

    def place(self, indices: Sequence[int]) -> str:
        """Where these markers stand, for a message."""
        numbers = [self.lines[index] if self.lines else index + 1 for index in indices]
        unit = "line" if self.lines else "annotation"
        if len(numbers) > 1:
            unit += "s"
        return f"{self.path}, {unit} {listing(numbers, 50)}"


def parse_marker(path: Path, line: int, cells: Iterable[str]) -> tuple[int, Marker]:
    """From the text of its type, description, position, length and channel; the last two may be missing."""
    type_, description, position, length, channel = [*map(str.strip, cells), *[""] * 5][:5]

    def whole(field: str, text: str) -> int:
        if not (found := re.fullmatch(r"\+?([0-9]{1,15})(\.00?)?", text)):
            raise InputError(
                f"{path}, line {line}: the {field} is {text[:40]!r}, not a whole number of samples. "
                "Correct the row, or delete it."
            )
        return int(found[1])

    # Some exporters put the first marker at position 0.
    sample = max(whole("position", position) - 1, 0)
    channel = ALL_CHANNELS if fold(channel) in ("", "0", "all") else unescape(channel)
    return line, Marker(
        unescape(type_), unescape(description), sample, whole("length", length or "0"), channel
    )


def parse_rate(path: Path, text: str) -> float:
    if not re.fullmatch(r"[0-9]{1,9}([.,][0-9]+)?", text) or not (rate := float(text.replace(",", "."))):
        raise InputError(f"{path}: the sampling rate is {text[:40]!r}. Give it as a number of Hz above 0.")
    return rate


def escape(text: str) -> str:
    r"""BrainVision writes a comma as `\1`."""
    return re.sub(r"[\x00-\x1f]", " ", text).replace(",", r"\1")


def unescape(text: str) -> str:
    return text.replace(r"\1", ",").replace("\x01", ",")
