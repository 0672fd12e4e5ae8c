"""--dry-run: how long a plan will take here, from a few timed steps of each kind of job."""


class Timed(Exception):
    """Ends a probing fit."""

    def __init__(self, epoch_seconds: float, probe_seconds: float) -> None:
        super().__init__(epoch_seconds, probe_seconds)
        self.epoch_seconds, self.probe_seconds = epoch_seconds, probe_seconds
