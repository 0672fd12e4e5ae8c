"""Paper 1's search space. The paper tunes nothing, so the ranges are ours, around its values."""

from ..decoders.space import Choice, LogUniform, Ordered, Space, Uniform
from ..reproductions.paper1.settings import ImagerySettings


def space(settings: ImagerySettings) -> Space | None:
    if settings.network == "tangent":
        return None
    ranges: dict[str, Uniform | Choice] = {
        "learning_rate": LogUniform(1e-4, 1e-2),
        "batch_size": Ordered([16, 32, 64, 128]),
        "dropout": Uniform(0.1, 0.7),
    }
    if settings.network in ("sinc", "fb-sinc"):
        ranges |= {
            "n_filters": Ordered([16, 32, 48, 64]),
            "kernel_length": Ordered([33, 65, 97, 129]),
            "depth": Ordered([1, 2, 3, 4]),
        }
    if settings.augmentation in ("emd", "noise"):
        ranges["snr_db"] = Uniform(-5.0, 10.0)
    # A fifth of a session is some 50 trials: too few for accuracy to rank settings.
    return Space(ranges, objective="loss")
