"""What a method may use besides its training trials, and whether its own input suits the data."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...decoders.paradigm import Paradigm


class Privilege(NamedTuple):
    mark: str
    use: str  # what a method that has it did


# By the setting that grants it.
PRIVILEGES = {
    "adapt": Privilege("ᵃ", "scaled or aligned each test session on that session's own unlabelled signals"),
    "borrow": Privilege("ᵇ", "could also learn from the other subjects' training trials"),
}


class _Effect(NamedTuple):
    name: str
    window: tuple[float, float]  # where most of it lies, in seconds after the event
    band: tuple[float, float]


_EVOKED = _Effect("an evoked response", (0.1, 0.5), (2.0, 8.0))
_IMAGERY = _Effect("imagery", (0.5, 2.5), (8.0, 26.0))
_ENOUGH = 0.75  # of the effect's window


def unsuited_input(settings: Mapping[str, Any], paradigm: Paradigm) -> str:
    """How a method's window or band misses what the data is about; empty if neither does."""
    effect = _EVOKED if paradigm.evoked else _IMAGERY
    start, stop = paradigm.window(*effect.window).values()
    tmin, tmax, low, high = (settings[name] for name in ("tmin", "tmax", "low", "high"))
    if min(tmax, stop) - max(tmin, start) < _ENOUGH * (stop - start):
        return f"its window of {tmin:g} to {tmax:g} s does not suit {effect.name}"
    if low > effect.band[0] or high < min(effect.band[1], 0.4 * paradigm.sfreq):
        return f"its band of {low:g} to {high:g} Hz does not suit {effect.name}"
    return ""
