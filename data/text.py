"""Ordering, listing and quoting of names that users chose, and of the notes on their files."""

import re
from collections.abc import Iterable, Sequence

_ON_A_FILE = re.compile(r"([^:]+\.\w{2,5}): (.+)", re.DOTALL)
_FIGURE = re.compile(r"(?<![\w.'#])\d+(?:[.,]\d+)*(?![\w'])")
_MOST_APART = 3  # so many notes that differ in their figures are worth reading one by one


def natural_key(name: str) -> list[int | str]:
    """Sort key that puts `run2` before `run10`."""
    return [int(part) if index % 2 else part.lower() for index, part in enumerate(re.split(r"(\d+)", name))]


def inert(cell: object) -> object:
    """A CSV cell that no spreadsheet runs as a formula. Numbers are left alone."""
    if not isinstance(cell, str) or not cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return cell
    return cell if re.fullmatch(r"[+-]?\d*\.?\d+([eE][+-]?\d+)?", cell) else f"'{cell}"


def listing(names: Iterable[object], most: int = 20) -> str:
    """Names for a message, cut short where there are many."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more if names else "none"


def listed(parts: Sequence[str]) -> str:
    """As a sentence has them: a, b and c."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def said_once(notes: Iterable[str]) -> list[str]:
    """A note that holds for many files names them all, and stands where it first did."""
    groups: dict[str, list[tuple[str, str]]] = {}
    for note in dict.fromkeys(notes):
        if parts := _ON_A_FILE.fullmatch(note):
            groups.setdefault(_FIGURE.sub("#", parts[2]), []).append((parts[1], parts[2]))
        else:
            groups[note] = []
    said = []
    for key, group in groups.items():
        if not group:
            said.append(key)
            continue
        (name, text), *others = group
        is_same = all(other == text for _, other in others)
        if others and (is_same or len(group) > _MOST_APART):
            how = "The same" if is_same else "With other figures, this"
            said.append(f"{name}: {text} {how} holds for {listing((name for name, _ in others), 3)}.")
        else:
            said += [f"{name}: {text}" for name, text in group]
    return said
