"""Whether other subjects' trials help a classical method with one person's."""

import numpy as np

from ..data.trials import Trials
from .decoder import Decoder
from .fitting import Context
from .metrics import classification_metrics
from .validation import validation_splits

_FOLDS = 3
_MOST_BORROWED = 1500  # trials in a fold, which bounds the cost of the choice
_LEAST_GAIN = 0.01  # since a fold has fewer of the person's own trials, and so flatters borrowing


def worth_learning_from(decoder: Decoder, train: Trials, context: Context) -> Trials:
    """All of `train`, or only the trials of `context.subject`: whichever does better on folds of those."""
    own = train.subject == context.subject
    person = train[own]
    splits = validation_splits(person, context.subject)[:_FOLDS]
    if not splits:
        return train
    rng = np.random.default_rng(context.seed)
    others = train[np.sort(rng.permutation(np.flatnonzero(~own))[:_MOST_BORROWED])]
    gains = []
    for split in splits:
        alone = person[split.train]
        pooled = Trials.concatenate([alone, others])
        held = person[split.test]
        gains.append(_auc(decoder, pooled, held, context) - _auc(decoder, alone, held, context))
    return train if np.mean(gains) > _LEAST_GAIN else person


def _auc(decoder: Decoder, train: Trials, held: Trials, context: Context) -> float:
    calibration, fitted, _ = Decoder.learn(decoder, train, train[:0], context)
    with decoder.environment():
        probabilities = decoder.predict(fitted, calibration(held) if calibration else held)
    return classification_metrics(held.y, probabilities)["auc"]
