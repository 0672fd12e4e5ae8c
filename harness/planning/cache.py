"""Trials kept on disk under their digest, so that neither the planner nor a worker holds them all."""

from pathlib import Path

from ...data.files import atomic
from ...data.trials import Trials


class TrialCache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def put(self, trials: Trials) -> str:
        digest = trials.digest()
        if not self.path(digest).exists():
            with atomic(self.path(digest)) as scratch:
                trials.save(scratch)
        return digest

    def get(self, digest: str) -> Trials:
        return Trials.load(self.path(digest))

    def path(self, digest: str) -> Path:
        return self.folder / f"{digest}.npz"
