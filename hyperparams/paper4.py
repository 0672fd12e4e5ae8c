"""Paper 4's search space. The paper tunes weight decay and epochs on its test folds; we do not."""

from ..decoders.space import Choice, LogUniform, Ordered, Space, Uniform
from ..reproductions.paper4.settings import ObjectSettings


def space(settings: ObjectSettings) -> Space | None:
    if settings.network == "lda":
        return Space({"components": Ordered([10, 25, 50, 100, 200, 400])})
    # Width, depth and kernels stay out: they are what tells Table II's rows apart.
    ranges: dict[str, Uniform | Choice] = {
        # The decay of a step is this times the learning rate, so values under 0.01 all act as none.
        "weight_decay": LogUniform(1e-2, 1e1),
        "epochs": Ordered([3, 5, 8, 12, 20, 30, 50]),
        "patience": Choice([0, 5]),  # with 0, `epochs` is the count and not a limit
        "learning_rate": LogUniform(1e-5, 3e-3),
        "dropout": Uniform(0.2, 0.7),
    }
    if settings.network == "lstm":
        ranges["lstm_units"] = Ordered([50, 100, 200])
    return Space(ranges)
