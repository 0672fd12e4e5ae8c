"""Paper 5's search space. The paper chose its layers by trial and gives no ranges, so these are ours."""

from ..decoders.space import Choice, LogUniform, Ordered, Space, Uniform
from ..reproductions.paper5.settings import ArtifactSettings


def space(settings: ArtifactSettings) -> Space | None:
    if settings.network == "mne-eog" or settings.frozen:
        return None
    ranges: dict[str, Uniform | Choice] = {"learning_rate": LogUniform(1e-4, 1e-2)}
    if settings.network == "marker":
        ranges |= {"batch_size": Ordered([8, 16, 32, 64]), "copies": Ordered([1, 2, 4, 8])}
        return Space(ranges, objective="blink_f1")
    ranges |= {"epochs": Ordered([5, 10, 20, 50]), "n_filters": Ordered([4, 8, 16, 32])}
    if "lstm" in settings.network:
        ranges["lstm_units"] = Ordered([4, 8, 16, 32])
    if settings.network in ("spectrogram-cnn", "lstm-cnn-lstm"):
        ranges["dropout"] = Uniform(0.0, 0.5)
    return Space(ranges)
