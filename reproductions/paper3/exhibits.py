"""Paper 3's tables and figures."""

from collections.abc import Iterator

from ...harness.figures import Figure, training_curves
from ...harness.run import Run
from ...harness.tables import Table


def exhibits(run: Run) -> Iterator[Table | Figure]:
    for protocol in run.planned("protocol"):
        yield from training_curves(run, f"curves-{protocol}", "Training curves", protocol=protocol)
