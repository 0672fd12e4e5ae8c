"""What is timed, and against what."""

from typing import NamedTuple

from eegrepro.reproductions.paper3.published import TABLE_1

KERAS, BRAINDECODE, PYEMD = "layer-by-layer Keras", "braindecode", "PyEMD"


class Step(NamedTuple):
    """A training step, with its optimiser."""

    method: str
    batch: int
    channels: int
    samples: int
    classes: int
    sfreq: float
    products: int  # for one example, forward; with the first block's order swapped where that is exact
    baselines: tuple[str, ...] = (KERAS, BRAINDECODE)

    @property
    def operations(self) -> float:
        """A product and its addition are two, and the backward pass does each twice more."""
        return 6.0 * self.products * self.batch


_IMAGERY = (64, 22, 500, 4)
_DEEP = 22 * 10 * 25 * 491 + 250 * 50 * 154 + 500 * 100 * 42 + 1000 * 200 * 5
# The means and the variances.
_LRT = 2 * sum(count * (shape[0] * shape[1] if shape[1:] else 1) for shape, count in TABLE_1.values())
_WIDE = 32 * 3 * 512 * (124 + 4 * 512) + 32 * 512 * 500

STEPS = {
    "sinc": Step("sinc", *_IMAGERY, 250, 64 * (22 * 500 + 65 * 436)),
    "eegnet": Step("eegnet-default", *_IMAGERY, 128, 16 * (22 + 64) * 500 + 512 * 125),
    "shallow": Step("shallow", *_IMAGERY, 250, 22 * 25 * 40 * 476),
    "deep": Step("deep", *_IMAGERY, 250, _DEEP),
    "eegnet-tuned": Step("paper2/eegnet", 32, 256, 256, 2, 128, 256 * (384 * 256 + 32 * 64), (BRAINDECODE,)),
    "cn-eegnet": Step("cn-eegnet", 32, 256, 128, 2, 128, (16 * 64 + 32) * 256 * 128, (KERAS,)),
    "lrt-cnn": Step("lrt-cnn", 512, 1, 640, 4, 160, _LRT, (KERAS,)),
    "wide-res": Step("wide-res", 64, 124, 32, 12, 62.5, _WIDE, (KERAS,)),
}
BASELINES = {name: step.baselines for name, step in STEPS.items()} | {
    "emd": (PYEMD,),
    "subject": (f"{KERAS} with {PYEMD} (extrapolated from 2 epochs)",),
    "workers": ("1 worker",),
}
