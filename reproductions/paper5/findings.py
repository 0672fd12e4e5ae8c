"""What paper 5 claims to have found."""

from ...harness.results.findings import Finding, Pair

_BOTH = ("paper", "by-recording")

FINDINGS = (
    Finding(
        "5-unet-best",
        "the LSTM U-Net is the best of four networks",
        [
            Pair("lstm-unet", "spectrogram-cnn", 0.03, primary=True),
            Pair("lstm-unet", "lstm-cnn-lstm", 0.10),
            Pair("lstm-unet", "bn-cnn", 0.21),
        ],
        protocols=_BOTH,
    ),
    Finding(
        "5-overfitting",
        "the batch-norm CNN overfits, and the U-Net does not",
        [Pair("bn-cnn", "lstm-unet", 0.45)],
        metric="accuracy_gap",
        protocols=_BOTH,
    ),
    Finding(
        "5-marks-recordings",
        "the U-Net finds the blinks of whole recordings",
        [Pair("lstm-unet-scan", "mne-eog")],
        metric="scan_f1",
        protocols=("by-recording",),
        caveat="the paper shows an example and names no rival, so MNE's detector is our choice",
    ),
)
