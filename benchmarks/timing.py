"""How every side is timed. It needs nothing installed, since the peers' environment uses it too."""

import json
import resource
import statistics
import sys
import time
from collections.abc import Callable


def median_seconds(action: Callable[[], object], *, least: int = 3, seconds: float = 2.0) -> float:
    """CPU time, after one call that warms up: of `least` calls, and more until `seconds` have passed."""
    action()
    return _median(action, least, seconds)


def answer(facts: dict[str, float]) -> None:
    """Print them for `run.py`, with the peak memory of the largest process."""
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    print(json.dumps(facts | {"megabytes": peak / (1e6 if sys.platform == "darwin" else 1e3)}), flush=True)


def serve(action: Callable[[], object], facts: dict[str, float]) -> None:
    """Time one short round for each line of input, so that `run.py` can let two sides take turns."""
    action()
    answer(facts)
    for _ in sys.stdin:
        answer(facts | {"seconds": _median(action, 1, 0.15)})


def _median(action: Callable[[], object], least: int, seconds: float) -> float:
    times: list[float] = []
    while len(times) < least or sum(times) < seconds:
        began = time.process_time()
        action()
        times.append(time.process_time() - began)
    return statistics.median(times)
