"""Which channels carry events and no signal."""

import re
from collections.abc import Sequence

from ..channels import fold, matches
from ..folders.description import ReadOptions

_TRIGGER = re.compile(
    r"status|trig(ger)?s?|stim|sti ?(014|101)|markers?\d*|marker_?(valueint|hardware)|events?"
)


def find_triggers(channels: Sequence[str], options: ReadOptions) -> list[int]:
    """The channel named by the option `events`, then those with a trigger channel's usual name."""
    named = matches(options.events, channels)[:1] if options.events else []
    usual = [index for index, name in enumerate(channels) if _TRIGGER.fullmatch(fold(name))]
    return list(dict.fromkeys(named + usual))
