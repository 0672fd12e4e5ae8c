"""What is timed, and against what."""

from pathlib import Path
from typing import NamedTuple

from eegrepro.reproductions.paper3.published import TABLE_1

KERAS = "layer-by-layer Keras"
BRAINDECODE = "braindecode"
PYEMD = "PyEMD"
RELEASE = "release 0.2.0"
STRANGER = "a stranger's, fused"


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
    stranger: str = ""  # the same network as a user's own model

    @property
    def operations(self) -> float:
        """A product and its addition are two, and the backward pass does each twice more."""
        return 6.0 * self.products * self.batch


_STRANGERS = Path(__file__).with_name("strangers.py")
_IMAGERY = (64, 22, 500, 4)
_EEGNET = 16 * (22 + 64) * 500 + 512 * 125
_DEEP = 22 * 10 * 25 * 491 + 250 * 50 * 154 + 500 * 100 * 42 + 1000 * 200 * 5
# The means and the variances.
_LRT = 2 * sum(count * (shape[0] * shape[1] if shape[1:] else 1) for shape, count in TABLE_1.values())
_LONG_IMAGERY = (64, 22, 1000, 4, 250)
_ATCNET = 32 * (22 + 64) * 1000 + 512 * 32 * 125 + 5 * 13 * 32 * (4 * 16 + 4 * 128)
_TCFORMER = 64 * (3 * 22 + 20 + 32 + 64) * 1000 + 48 * (64 + 256) * 125 + 17 * 51_000
_WIDE = 32 * 3 * 512 * (124 + 4 * 512) + 32 * 512 * 500

STEPS = {
    "sinc": Step("sinc", *_IMAGERY, 250, 64 * (22 * 500 + 65 * 436)),
    "eegnet": Step("eegnet-default", *_IMAGERY, 128, _EEGNET, stranger=f"{_STRANGERS}:eegnet"),
    "shallow": Step("shallow", *_IMAGERY, 250, 22 * 25 * 40 * 476, stranger=f"{_STRANGERS}:shallow"),
    "deep": Step("deep", *_IMAGERY, 250, _DEEP, stranger=f"{_STRANGERS}:deep"),
    "atcnet": Step("atcnet", *_LONG_IMAGERY, _ATCNET),
    "eeg-tcnet": Step("eeg-tcnet", *_LONG_IMAGERY, 16 * (22 + 32) * 1000 + 512 * 125 + 15 * 2_700),
    "tcformer": Step("tcformer", *_LONG_IMAGERY, _TCFORMER),
    "ifnet": Step("ifnet", 64, 22, 750, 4, 250, 64 * (2 * 22 + 63 + 31) * 750),
    "eeg-inception": Step("eeg-inception", 64, 8, 128, 2, 128, 8 * (112 + 6) * 1024 + 10_752 * 32 + 40_000),
    "eegnet-tuned": Step("paper2/eegnet", 32, 256, 256, 2, 128, 256 * (384 * 256 + 32 * 64), (BRAINDECODE,)),
    "cn-eegnet": Step("cn-eegnet", 32, 256, 128, 2, 128, (16 * 64 + 32) * 256 * 128, (KERAS,)),
    "lrt-cnn": Step("lrt-cnn", 512, 1, 640, 4, 160, _LRT, (KERAS,)),
    "lrt-cnn-64": Step("lrt-cnn", 64, 1, 640, 4, 160, _LRT, ()),
    "wide-res": Step("wide-res", 64, 124, 32, 12, 62.5, _WIDE, (KERAS,)),
}
BASELINES = {
    **{name: (*step.baselines, RELEASE, STRANGER) for name, step in STEPS.items()},
    "emd": (PYEMD,),
    "subject": (f"{KERAS} with {PYEMD} (extrapolated from 2 epochs)",),
    "workers": ("1 worker",),
    "study": (BRAINDECODE,),
    **dict.fromkeys(("eegnet-batch", "deep-batch", "small-fits", "warm-start", "cold-start"), (RELEASE,)),
}
