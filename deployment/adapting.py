"""A stored model meets a new person: it is adapted to their first trials, and scored on later ones."""

from collections.abc import Iterator

import numpy as np

from ..data.splits import Split, apart, in_order
from ..data.trials import Trials
from ..decoders.fitting import Context
from .model_file import ModelFile
from .predictions import Predictions


def learning_curve(
    file: ModelFile, trials: Trials, unseen: Trials, seed: int
) -> Iterator[tuple[int, Predictions]]:
    """For 0, 10, 20, 40, ... of the first `trials`: their number, and what is then predicted for `unseen`.

    Where there are no such trials, the last 30% stand in.
    """
    if not len(unseen):
        early, late = in_order(trials, 0.7)
        split = apart(trials, Split(early, late))
        trials, unseen = trials[split.train], trials[split.test]
    doubling = 10 * 2 ** np.arange(20)
    for count in (
        dict.fromkeys([0, *doubling[doubling < len(trials)].tolist(), len(trials)]) if len(unseen) else ()
    ):
        model = file.load()
        if count and len(set(trials.y[:count])) < len(trials.classes):
            continue
        model = model.adapted(trials[:count], Context(seed)) if count else model
        yield count, Predictions.of(model, unseen)
