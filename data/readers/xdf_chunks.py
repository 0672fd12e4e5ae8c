"""A first walk over an XDF file's chunks: which streams it holds, and which bytes are sound."""

import mmap
import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ..channels import fold, numbered_apart
from ..decoding import MAX_TEXT_BYTES
from .stored import check_holds, check_size

MAGIC = b"XDF:"
MARKER_TYPES = re.compile(r"marker|event|trig|stim")
_FILE_HEADER, _STREAM_HEADER, _SAMPLES = 1, 2, 3  # the tags of chunks
_TAG_BYTES = 2
_NUMBER_BYTES = 4
# The content of a boundary chunk, which the recorder writes every few seconds so that a reader can go on.
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


@dataclass
class Stream:
    number: int
    name: str
    kind: str
    sfreq: float  # 0 for a stream with no regular rate
    text: bool
    channels: list[dict[str, str]]  # each one's label, type and unit
    n_samples: int = 0
    after_damage: list[int] = field(default_factory=list)  # the samples that follow a damaged place

    @property
    def holds_markers(self) -> bool:
        return bool(MARKER_TYPES.search(self.kind)) or (self.text and not self.sfreq)


class Contents(NamedTuple):
    streams: list[Stream]
    sound: list[tuple[int, int]]  # [start, stop) of each run of whole chunks
    lost_bytes: int
    started: datetime | None


class _Chunk(NamedTuple):
    start: int
    tag: int
    content: int  # where it begins
    stop: int


def list_contents(path: Path) -> Contents:
    """What the chunks claim is checked here, before pyxdf takes memory for it."""
    streams: dict[int, Stream] = {}
    sound = [(0, len(MAGIC))]
    started = None
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if data[: len(MAGIC)] != MAGIC:
            raise ValueError("it does not begin as one")
        size = len(data)
        for chunk in _whole_chunks(data):
            body = chunk.content + _NUMBER_BYTES
            number = int.from_bytes(data[chunk.content : body], "little")
            n_samples = 0
            if chunk.tag == _FILE_HEADER:
                started = _parse_date(data[chunk.content : min(chunk.stop, chunk.content + 1000)])
            elif chunk.tag == _STREAM_HEADER:
                check_holds(path, chunk.stop - body, MAX_TEXT_BYTES)
                streams[number] = _parse_header(path, number, data[body : chunk.stop])
            elif chunk.tag == _SAMPLES and number in streams:
                n_samples, _ = _read_length(data, body)
                if not 0 <= n_samples * (1 + len(streams[number].channels)) <= chunk.stop - body:
                    continue
            if chunk.start == sound[-1][1]:
                sound[-1] = (sound[-1][0], chunk.stop)
            else:
                sound.append((chunk.start, chunk.stop))
                for stream in streams.values():
                    stream.after_damage.append(stream.n_samples)
            if n_samples:
                streams[number].n_samples += n_samples
    if not streams:
        raise ValueError("it has no stream")
    names = numbered_apart([stream.name for stream in streams.values()])
    for stream, name in zip(streams.values(), names, strict=True):
        stream.name = name
    return Contents(list(streams.values()), sound, size - sum(stop - start for start, stop in sound), started)


def _whole_chunks(data: mmap.mmap) -> list[_Chunk]:
    """After bytes that are no chunk, the walk goes on behind the next boundary, as pyxdf's does."""
    chunks: list[_Chunk] = []
    position = len(MAGIC)
    while position < len(data):
        length, tag_start = _read_length(data, position)
        stop = tag_start + length
        # A damaged length may also be just too long, and then it swallows a boundary.
        boundary = data.find(_BOUNDARY, position, max(stop, position))
        is_boundary = boundary == tag_start + _TAG_BYTES
        if length >= _TAG_BYTES and stop <= len(data) and (boundary < 0 or is_boundary):
            tag = int.from_bytes(data[tag_start : tag_start + _TAG_BYTES], "little")
            chunks.append(_Chunk(position, tag, tag_start + _TAG_BYTES, stop))
            position = stop
        elif (boundary := data.find(_BOUNDARY, position)) >= 0:
            position = boundary + len(_BOUNDARY)
        else:
            break
    return chunks


def _read_length(data: mmap.mmap, position: int) -> tuple[int, int]:
    """A length, and where it ends. It is -1 where the bytes are none."""
    width = int.from_bytes(data[position : position + 1], "little")
    if width not in (1, 4, 8):
        return -1, position
    stop = position + 1 + width
    return int.from_bytes(data[position + 1 : stop], "little"), stop


def _parse_date(xml: bytes) -> datetime | None:
    if date := re.search(rb"<datetime>(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)", xml):
        with suppress(ValueError):
            return datetime.fromisoformat(date[1].decode())
    return None


def _parse_header(path: Path, number: int, xml: bytes) -> Stream:
    from defusedxml.ElementTree import fromstring

    info = fromstring(xml.decode(errors="replace"))
    count = int(info.findtext("channel_count"))
    check_size(path, count)
    described = [
        {key: (channel.findtext(key) or "").strip() for key in ("label", "name", "type", "unit")}
        for channel in info.findall("desc/channels/channel")
    ]
    channels = [channel | {"label": channel["label"] or channel["name"]} for channel in described[:count]]
    channels += [{"label": "", "type": "", "unit": ""} for _ in range(count - len(channels))]
    return Stream(
        number=number,
        name=info.findtext("name") or "",
        kind=fold(info.findtext("type") or ""),
        sfreq=float(info.findtext("nominal_srate") or 0),
        text=info.findtext("channel_format") == "string",
        channels=channels,
    )
