"""The paper's methods share one class of settings. This says which of them a method does not read."""

from ...decoders.settings import TrainingSettings
from .settings import RowSettings


def unread_settings(settings: RowSettings) -> set[str]:
    unread = set()
    network = settings.network
    recurrent = network in ("rnn", "lstm", "gru")
    if network in ("nearest", "tangent"):
        unread |= {*TrainingSettings.model_fields, "patience"}
    if network != "cnn":
        unread |= {"depth", "trick", "dropout_after"}
    if network != "cnn" or not settings.trick:
        unread |= {"variance", "log_alpha", "choose_alpha", "kl_weight", "mc_samples"}
    if network not in ("cnn", "dnn"):
        unread.add("dense_units")
    if network not in ("cnn", "dnn", "eegnet"):
        unread.add("dense_dropout")
    if network not in ("cnn", "dnn") and not recurrent:
        unread.add("width")
    if network != "cnn" and not recurrent:
        unread.add("conv_dropout")
    if not recurrent:
        unread.add("recurrent_units")
    if settings.rows:
        unread |= {"low", "high", "adapt"}
    return unread
