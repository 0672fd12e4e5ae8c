"""The paper's methods share one class of settings. This says which of them a method does not read."""

from ...decoders.settings import TrainingSettings
from .settings import ImagerySettings


def unread_settings(settings: ImagerySettings) -> set[str]:
    unread = set()
    if settings.network == "tangent":
        unread |= {*TrainingSettings.model_fields, "dropout", "patience", "augmentation"}
    if settings.network not in ("sinc", "fb-sinc"):
        unread |= {"n_filters", "kernel_length", "depth"}
    if settings.network != "fb-sinc":
        unread.add("filter_bank")
    augmentation = "none" if settings.network == "tangent" else settings.augmentation
    if augmentation not in ("emd", "noise"):
        unread |= {"snr_db", "sigma"}
    if augmentation != "emd":
        unread |= {"min_correlation", "rho", "segment_energy", "emd_engine"}
    if augmentation != "slicing":
        unread.add("slice_overlap")
    if not settings.adapt:
        unread.add("decay")
    return unread
