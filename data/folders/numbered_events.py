"""Markers that carry a trial's number or time, so that no two are alike."""

import re
from collections.abc import Iterable, Mapping

_NUMBER = re.compile(r"(\d+(?:\.\d+)?)")
_FEWEST = 3  # markers of one wording in a file, to judge by
_DISTINCT = 0.75  # the share of them in which a number must differ


def event_patterns(files: Iterable[Mapping[str, int]]) -> dict[str, str]:
    """For each such marker, a pattern with `*` in place of that number. `files` count their events."""
    running: dict[tuple[str, ...], set[int]] = {}  # for each wording, which of its numbers run
    names: set[str] = set()
    for counts in files:
        names.update(counts)
        wordings: dict[tuple[str, ...], list[str]] = {}
        for name in counts:
            wordings.setdefault(_wording(name), []).append(name)
        for wording, alike in wordings.items():
            least = max(_FEWEST, _DISTINCT * sum(counts[name] for name in alike))
            places = zip(*map(_NUMBER.findall, alike), strict=True)
            found = {place for place, numbers in enumerate(places) if len(set(numbers)) >= least}
            running.setdefault(wording, set()).update(found)
    patterns = {}
    for name in names:
        parts = _NUMBER.split(name)
        for place in running[_wording(name)]:
            parts[2 * place + 1] = "*"
        pattern = "".join(parts)
        if pattern != name and any(map(str.isalpha, pattern)):
            patterns[name] = pattern
    return patterns if len(set(patterns.values())) > 1 else {}  # a single pattern tells no classes apart


def class_names(patterns: Iterable[str]) -> dict[str, str]:
    """For each pattern, the words that not all of them have; or itself, where those tell none apart."""
    words = {pattern: re.findall(r"[^\W_]+", pattern) for pattern in patterns}
    shared = {
        word for own in words.values() for word in own if all(word in other for other in words.values())
    }
    names = {pattern: " ".join(word for word in own if word not in shared) for pattern, own in words.items()}
    taken = list(names.values())
    return {pattern: name if name and taken.count(name) == 1 else pattern for pattern, name in names.items()}


def _wording(name: str) -> tuple[str, ...]:
    return tuple(_NUMBER.split(name)[::2])
