"""BrainVision's .vmrk and .amrk files. They state no rate, and number their channels."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError
from .marker import Marker, MarkerFile, escape, parse_marker


def parse_vmrk(path: Path, text: str) -> MarkerFile:
    rows = []
    sections = [""]
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("["):
            sections.append("".join(line.lower().split()))
        elif sections[-1] == "[markerinfos]" and line and not line.startswith(";"):
            if not (entry := re.match(r"(?i)mk\d+\s*=(.*)", line)):
                raise InputError(
                    f"{path}, line {number}: is not of the form Mk1=Type,Description,Position,Size,Channel. "
                    "Correct the row, or delete it."
                )
            rows.append(parse_marker(path, number, entry[1].split(",")))
    if "[markerinfos]" not in sections:
        raise InputError(f"{path}: has no [Marker Infos] section. Copy or export it again.")
    return MarkerFile.of(path, rows)


def format_vmrk(markers: Sequence[Marker], channels: Sequence[str], data_file: str) -> str:
    lines = ["Brain Vision Data Exchange Marker File, Version 1.0", "", "[Common Infos]", "Codepage=UTF-8"]
    lines += [f"DataFile={' '.join(data_file.splitlines())}", "", "[Marker Infos]"]
    numbers = {name: str(number) for number, name in enumerate(channels, 1)}
    for number, marker in enumerate(markers, 1):
        channel = numbers.get(marker.channel, marker.channel if marker.channel.isdecimal() else "0")
        cells = (escape(marker.type), escape(marker.description), marker.sample + 1, marker.length, channel)
        lines.append(f"Mk{number}={','.join(map(str, cells))}")
    return "\r\n".join([*lines, ""])
