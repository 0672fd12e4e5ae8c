"""Which channels carry events and no signal, and the events in them."""

import re
from collections.abc import Sequence

import numpy as np

from ..channels import fold, matches
from ..events import trigger_events
from ..folders.description import ReadOptions
from ..recording import Event

_TRIGGER = re.compile(
    r"status|trig(ger)?s?\d?|trg|stim|sti ?(014|101)|markers?\d*|marker_?(valueint|hardware)|hardware_?marker"
    r"|events?"
)
_FEW_STEPS = 5


def find_triggers(channels: Sequence[str], options: ReadOptions) -> list[int]:
    """The channel named by the option `events`, then those with a trigger channel's usual name."""
    named = matches(options.events, channels)[:1] if options.events else []
    usual = [index for index, name in enumerate(channels) if is_trigger(name)]
    return list(dict.fromkeys(named + usual))


def is_trigger(name: str) -> bool:
    return _TRIGGER.fullmatch(fold(name)) is not None


def rising_events(values: np.ndarray, source: str, codes: Sequence[str]) -> tuple[list[Event], list[str]]:
    """An event wherever the value steps up, as `mne.find_events` has it; and notes.

    So neither a resting value is one, nor the return to a held code after a button. But where `codes`,
    which classes name, hold the resting value, the channel labels every sample, and each change counts.
    """
    steps = trigger_events(np.nan_to_num(values, posinf=0, neginf=0), zero=True)
    levels = [abs(float(step.name)) for step in steps]
    # Labels that follow each other without a pause may still have zeros before and after them all.
    rest = min(levels[1:-1] if len(levels) > _FEW_STEPS else levels)
    resting = [step for step, level in zip(steps, levels, strict=True) if level == rest]
    if rest and resting[0].name in codes:
        return [step for step in steps if step.name != "0" or "0" in codes], []
    events: list[Event] = []
    held: dict[str, int] = {}  # where the codes since the last rest stand in `events`
    n_falls = 0
    for step, level, before in zip(steps, levels, [np.inf, *levels], strict=False):
        # Only a pulse of one sample at the very start is known to have begun there.
        begins = step.sample == 0 and not step.length and step.name in codes
        if level >= before or begins or (step.name == "0" and "0" in codes):
            held[step.name] = len(events)
            events.append(step)
        elif step.name in held and level > rest:
            cue = events[held[step.name]]
            events[held[step.name]] = cue._replace(length=step.sample + max(step.length, 1) - cue.sample)
        elif level > rest and step.sample:
            n_falls += 1
        if level <= rest:
            held.clear()
    notes = []
    if rest and events and _typical_length(events) > _typical_length(resting) / 4:
        notes.append(
            f"In {source!r}, {resting[0].name} is taken as the resting value, and only steps up are events. "
            "If it is a class, name it under [classes]."
        )
    elif n_falls:
        notes.append(f"In {source!r}, {n_falls} steps down to a lower code are no events, as in MNE.")
    if levels[0] > rest and not (events and events[0].sample == 0):
        notes.append(f"In {source!r}, {steps[0].name} is already there at the start, so it is no event.")
    return events, notes


def _typical_length(events: Sequence[Event]) -> float:
    return float(np.median([max(event.length, 1) for event in events]))
