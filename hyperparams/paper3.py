"""Paper 3's search space. The paper varies only the depth, which is what tells Table 2's methods apart."""

from ..decoders.space import Choice, LogUniform, Ordered, Space, Uniform
from ..reproductions.paper3.settings import RowSettings


def space(settings: RowSettings) -> Space | None:
    if settings.network in ("nearest", "tangent"):
        return None
    ranges: dict[str, Uniform | Choice] = {
        "learning_rate": LogUniform(1e-5, 1e-2),
        "batch_size": Ordered([32, 64, 128, 256, 512]),
    }
    if settings.network in ("cnn", "rnn", "lstm", "gru"):
        ranges["conv_dropout"] = Uniform(0.0, 0.5)
    if settings.network in ("cnn", "dnn", "eegnet"):
        ranges["dense_dropout"] = Uniform(0.0, 0.7)
    if settings.network == "cnn" and settings.trick:
        ranges |= {"log_alpha": Uniform(-10.0, 0.0), "kl_weight": LogUniform(1e-4, 1.0)}
    return Space(ranges)
