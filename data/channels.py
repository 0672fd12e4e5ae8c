"""Matching channel names across the spellings of different programs."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches

from .errors import InputError
from .text import listing

_PREFIX = re.compile(r"^eeg[\s_:.-]+")
# Only electrodes that serve as references: Fp1-F7 is a derivation of its own, not Fp1.
_REFERENCE = re.compile(r"\s*[-_:/\s]\s*(ref\d*|le|ar|avg?|car|cms|gnd|([am][12]\+?){1,2})$")
_STANDARD = re.compile(r"(fp|af|f[tc]?|t|c|[tc]p|po?|o|i)(z|\d\d?)")


class MissingChannel(InputError):
    """The remedy depends on who asked for the channel, so a caller may give its own after `fact`."""

    def __init__(self, fact: str, channel: str) -> None:
        super().__init__(fact, channel)
        self.fact = fact
        self.channel = channel

    def __str__(self) -> str:
        return f"{self.fact} Choose among these, or name them under `channels` in dataset.toml."


def fold(name: str) -> str:
    """A name without its case, its padding and its Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def electrode(name: str) -> str:
    """What `Fp1`, `FP1.` and `EEG Fp1-REF` have in common."""
    return _REFERENCE.sub("", _PREFIX.sub("", fold(name).rstrip(". ")))


def matches(name: str, available: Sequence[str]) -> list[int]:
    """The indices of the closest spellings of `name`."""
    for key in (str, fold, electrode):
        wanted = key(name)
        if found := [index for index, other in enumerate(available) if key(other) == wanted]:
            return found
    return []


def find_channels(wanted: Sequence[str], available: Sequence[str], *, source: object) -> list[int]:
    """The index in `available` of each wanted channel. `source` names the file in an error."""
    indices: list[int] = []
    for name in wanted:
        found = matches(name, available)
        if not found:
            spellings = {electrode(other): other for other in available}
            nearest = get_close_matches(electrode(name), spellings, n=1, cutoff=0.7)
            misspelt = nearest and not _STANDARD.fullmatch(electrode(name))  # FC5 is no slip for C5
            hint = f" Did you mean {spellings[nearest[0]]!r}?" if misspelt else ""
            fact = f"{source}: channel {name!r} is missing.{hint} It has: {listing(available, 70)}."
            raise MissingChannel(fact, name)
        if len(found) > 1:
            raise InputError(
                f"{source}: channel {name!r} could be any of {listing([available[i] for i in found])}. "
                "Give its full name."
            )
        if found[0] in indices:
            raise InputError(f"{source}: channel {available[found[0]]!r} is asked for twice. Name it once.")
        indices.append(found[0])
    return indices


def numbered_apart(names: Sequence[str]) -> tuple[str, ...]:
    """Distinct names: a second `Fz` becomes `Fz#2`, and a blank in third place `ch3`."""
    distinct: dict[str, int] = {}  # how often each has been met
    for number, name in enumerate(names, 1):
        name = name.strip() or f"ch{number}"
        while name in distinct:
            distinct[name] += 1
            name = f"{name}#{distinct[name]}"
        distinct[name] = 1
    return tuple(distinct)


def standard_spelling(name: str) -> str:
    """The 10-10 spelling of an electrode: `Fcz.` becomes `FCz`."""
    return electrode(name).upper().replace("Z", "z").replace("FP", "Fp")
