"""Paper 5's numbers: Table I, on its private recordings."""

from collections.abc import Iterator

from ...harness.results.verdicts import Claim

# Accuracy on the training and on the test windows.
TABLE_1 = {
    "spectrogram-cnn": (0.68, 0.67),
    "lstm-cnn-lstm": (0.81, 0.60),
    "bn-cnn": (0.94, 0.49),
    "lstm-unet": (0.70, 0.70),
}
LONGEST_BLINK = 1.8  # seconds


def claims() -> Iterator[Claim]:
    for method, (train, test) in TABLE_1.items():
        yield Claim("Table I", method, train, metric="train_accuracy", private=True)
        yield Claim("Table I", method, test, headline=True, private=True)
