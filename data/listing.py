"""Many names in one message."""

from collections.abc import Iterable


def listing(names: Iterable[object], most: int = 20) -> str:
    """Names for a message, cut short where there are many."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more if names else "none"
