"""The paper's methods share one class of settings. This says which of them a method does not read."""

from ...decoders.settings import TrainingSettings
from .settings import OddballSettings


def unread_settings(settings: OddballSettings) -> set[str]:
    unread = set()
    trains = settings.network != "xdawn"
    if not trains:
        unread |= {*TrainingSettings.model_fields, "dropout", "l2", "optimizer", "patience"}
    if settings.network not in ("cn-eegnet", "eegnet"):
        unread |= {"f1", "f2", "depth", "kernel_length", "norm_rate", "activation"}
    if settings.network != "cn-eegnet":
        unread.add("first_pool")
    if not trains or settings.optimizer in ("sgd", "adagrad", "adadelta"):
        unread |= {"beta_1", "beta_2"}
    if not trains or settings.optimizer == "sgd":
        unread.add("epsilon")
    if not trains or not settings.patience:
        unread.add("min_delta")
    return unread
