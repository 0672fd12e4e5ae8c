"""How much of a test part has a relative in training."""

import numpy as np

from ...data.splits import Split, originals, overlapping
from ...data.trials import Trials


class LeakDetector:
    """Finds relatives among one set of examples. Augmented copies count by the source that they keep."""

    def __init__(self, examples: Trials) -> None:
        self._examples = examples
        self._keys = {
            "same_source": np.unique(examples.source, return_inverse=True)[1],
            "identical": originals(examples),
        }

    def shares(self, split: Split) -> dict[str, float]:
        """The share of test examples with each kind of relative, and with any (`related_share`).

        Seeing a stimulus again is a different question from seeing a signal again, so `seen_image_share`
        stands by itself.
        """
        examples = self._examples
        seen = split.seen
        kinds = {kind: np.isin(keys[split.test], keys[seen]) for kind, keys in self._keys.items()}
        kinds["overlap"] = overlapping(examples, split.test, seen)
        kinds["related"] = np.any(list(kinds.values()), axis=0)
        if (examples.image != "").any():
            kinds["seen_image"] = np.isin(examples.image[split.test], examples.image[seen])
        return {f"{kind}_share": float(found.mean()) for kind, found in kinds.items()}
