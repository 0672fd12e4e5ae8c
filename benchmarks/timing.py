"""How every side is timed. It needs nothing installed, since the peers' environment uses it too."""

import json
import resource
import statistics
import sys
import time
from collections.abc import Callable


def median_seconds(action: Callable[[], object], *, least: int = 3, seconds: float = 2.0) -> float:
    """After one call that warms up: `least` calls, and more until `seconds` have passed."""
    action()
    times: list[float] = []
    while len(times) < least or sum(times) < seconds:
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def answer(facts: dict[str, float]) -> None:
    """Print them for `run.py`, with the peak memory of the largest process."""
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    print(json.dumps(facts | {"megabytes": peak / (1e6 if sys.platform == "darwin" else 1e3)}))
