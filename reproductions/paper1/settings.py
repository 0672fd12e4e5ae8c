"""Paper 1's settings."""

from typing import Literal

from ...data.settings import Settings, implementation, reading, setting
from ...decoders.settings import TrainingSettings


class ImageryData(Settings):
    low: float = setting(4.0, "The band-pass's lower edge, in Hz.", gt=0)
    high: float = setting(40.0, "Its upper edge, in Hz.", gt=0)
    decay: float = setting(
        0.999, "Of the exponential standardisation, for each sample at 250 Hz.", gt=0, lt=1
    )
    tmin: float = setting(0.5, "A trial's start, in seconds after the cue.")
    tmax: float = setting(2.5, "Its end.")
    slicing_tmax: float = setting(0.0, "With window slicing, the end of the span that is sliced.", ge=0)
    resample: float = setting(0.0, "The rate, in Hz, to resample to; 0 keeps the data's.", ge=0)
    align: bool = reading(
        False,
        "Euclidean alignment, for the paper's own networks only: Table I's Sinc (0.726) matches the "
        "original's 0.728, which had none. It also divides by the trial length, for unit variance, and "
        "floors small eigenvalues, since an average reference makes the covariance singular.",
    )
    adapt: bool = setting(
        True,
        "Scale and align each session on its own signals, as the paper does, not on the training part's.",
    )


class ImagerySettings(TrainingSettings, ImageryData):
    quick = {"epochs": 12, "batch_size": 16, "learning_rate": 0.003}
    online = {"adapt": False}

    network: Literal["sinc", "fb-sinc", "eegnet", "shallow", "deep", "tangent"] = setting(
        "fb-sinc", "The model."
    )
    n_filters: int = reading(
        32, "Sinc filters in all, 8 a branch: the text gives no count, and Sinc-ShallowNet has 32.", ge=4
    )
    kernel_length: int = reading(65, "Taps of a sinc filter at 250 Hz, as in Sinc-ShallowNet.", ge=3)
    depth: int = reading(2, "Spatial filters for each sinc filter, as in Sinc-ShallowNet.", ge=1)
    filter_bank: bool = reading(
        True,
        '"Four groups of signals": each branch gets the trial band-passed to its rhythm. In the other '
        "reading, that of the wideband methods, each gets the whole band, and only its filters start there.",
    )
    dropout: float = setting(0.5, "The dropout rate.", ge=0, lt=1)

    augmentation: Literal["none", "emd", "noise", "slicing"] = setting(
        "none", "Applied to training trials only."
    )
    snr_db: float = setting(1.0, "s in equation 6.")
    sigma: float = setting(0.02, "The deviation of the white noise.", ge=0)
    min_correlation: float = setting(0.1, "IMFs that correlate less with the signal are dropped.", ge=0, le=1)
    rho: float = reading(
        2.01,
        "ρ in equation 3 is Flandrin's value. With the printed 0.201, nothing of the signal is kept.",
        gt=0,
    )
    segment_energy: Literal["sum", "extremum"] = reading(
        "sum",
        "A segment (between zero crossings) has its sum of squares as energy. The printed squared extremum "
        "is on another scale than equation 2, and empties most signals.",
    )
    emd_engine: Literal["compiled", "pyemd"] = implementation("compiled", "Which implementation of EMD runs.")
    slice_overlap: float = setting(0.5, "Of successive slices, in seconds.", ge=0)

    epochs: int = setting(800, "The most epochs in each of the two phases.", ge=1)
    patience: int = reading(
        100,
        "Phase 1 ends this many epochs after its best validation loss, and goes back to that state.",
        ge=1,
    )
    validation_share: float = setting(0.2, "Of the training session.", gt=0, lt=1)
