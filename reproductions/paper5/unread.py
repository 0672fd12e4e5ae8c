"""The paper's methods share one class of settings. This says which of them a method does not read."""

from ...decoders.settings import TrainingSettings
from .settings import ArtifactSettings


def unread_settings(settings: ArtifactSettings) -> set[str]:
    unread = set()
    network = settings.network
    if network == "mne-eog" or (network == "marker" and settings.frozen):
        unread |= {*TrainingSettings.model_fields, "pretrained", "copies"}
    if network in ("marker", "mne-eog"):
        unread |= {"n_filters", "least_steps"}
    if network == "marker":
        unread.add("fused")
    else:
        unread |= {"pretrained", "frozen", "copies"}
    if network not in ("lstm-cnn-lstm", "lstm-unet"):
        unread.add("lstm_units")
    if network not in ("spectrogram-cnn", "lstm-cnn-lstm"):
        unread.add("dropout")
    return unread
