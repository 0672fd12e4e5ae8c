"""Rebuilds the model that ships in the package, from the simulator alone: `make marker-model`."""

from pathlib import Path

from ...data.simulators.frontal import simulate_frontal
from ...harness.experiment import Context
from .marker_file import SHIPPED
from .settings import METHODS, ArtifactSettings
from .training import fit_marker, save_marker

_SIMULATOR_SEED = 5005  # `reproduce` simulates with seed 0, so it scores people whom this model never met


def rebuild(out: Path = SHIPPED, *, n_recordings: int = 2000, epochs: int = 8) -> None:
    dataset = simulate_frontal(n_recordings=n_recordings, seconds=64.0, seed=_SIMULATOR_SEED)
    recordings = (dataset.load(subject)[0] for subject in dataset.subjects)
    schedule = {"epochs": epochs, "batch_size": 32, "copies": 1}
    settings = ArtifactSettings.parse({**METHODS["marker-scratch"].settings, **schedule})
    fitted = fit_marker(recordings, settings, Context(seed=0))
    save_marker(fitted.model, out, trained_on=f"{n_recordings} simulated recordings")


if __name__ == "__main__":
    rebuild()
