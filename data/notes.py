"""Notes on files, each of which starts with its file's name."""

import re
from collections.abc import Iterable

from .text import listing

_ON_A_FILE = re.compile(r"([^:]+\.\w{2,5}): (.+)", re.DOTALL)
_FIGURE = re.compile(r"(?<![\w.'#])\d+(?:[.,]\d+)*(?![\w'])")
_MOST_APART = 3  # so many notes that differ in their figures are worth reading one by one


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
