"""Ordering and quoting of names that users chose."""

import re


def natural_key(name: str) -> list[int | str]:
    """Sort key that puts `run2` before `run10`."""
    return [int(part) if index % 2 else part.lower() for index, part in enumerate(re.split(r"(\d+)", name))]


def inert(cell: object) -> object:
    """A CSV cell that no spreadsheet runs as a formula. Numbers are left alone."""
    if not isinstance(cell, str) or not cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return cell
    return cell if re.fullmatch(r"[+-]?\d*\.?\d+([eE][+-]?\d+)?", cell) else f"'{cell}"
