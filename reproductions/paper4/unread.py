"""The paper's methods share one class of settings. This says which of them a method does not read."""

from ...decoders.settings import TrainingSettings
from .settings import ObjectSettings


def unread_settings(settings: ObjectSettings) -> set[str]:
    unread = set()
    if settings.network == "lda":
        unread |= {*TrainingSettings.model_fields, "dropout", "weight_decay", "choose_decay", "patience"}
    else:
        unread.add("components")
    if settings.network != "wide-res":
        unread |= {"width", "narrowing", "blocks", "residual", "kernel_sizes", "pooling", "analyse"}
    if settings.network != "lstm":
        unread.add("lstm_units")
    return unread
