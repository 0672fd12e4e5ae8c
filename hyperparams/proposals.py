"""Which values to try next: HyperOpt's tree-structured Parzen estimator (TPE)."""

from collections.abc import Mapping, Sequence
from typing import Any

import hyperopt
import numpy as np
from hyperopt.fmin import generate_trials_to_calculate

from ..decoders.space import Space
from .history import Trial

RANDOM_START = 20  # finished trials that TPE needs before it leads; HyperOpt's own default
_DRAWS = 10  # attempts to find values that no trial has had


def propose(space: Space, start: Mapping[str, Any], trials: Sequence[Trial], seed: int) -> Trial:
    """The trial after `trials`; the first has the settings in `start`.

    It depends on the arguments alone, so a resumed search goes on as an unbroken one would.
    """
    number = len(trials)
    if not number:
        return Trial(number=0, origin="paper", values=space.active(start))
    finished = [trial for trial in trials if trial.finished]
    guided = len(finished) >= RANDOM_START and any(trial.score is not None for trial in finished)
    priors = {name: span.prior(hyperopt.hp, name) for name, span in space.ranges.items()}
    domain, known = hyperopt.Domain(None, priors), _as_hyperopt(space, finished)
    suggest = hyperopt.tpe.suggest if guided else hyperopt.rand.suggest
    for attempt in range(_DRAWS):
        drawn = suggest([number], domain, known, np.random.SeedSequence([seed, number, attempt]))[0]
        chosen = {name: space.ranges[name].decode(one[0]) for name, one in drawn["misc"]["vals"].items()}
        values = space.active({**start, **chosen})
        if all(values != trial.values for trial in trials):
            break
    return Trial(number=number, origin="tpe" if guided else "random", values=values)


def _as_hyperopt(space: Space, finished: Sequence[Trial]) -> hyperopt.Trials:
    """A failed trial gets no loss, which TPE takes for the worst."""
    known = generate_trials_to_calculate([dict.fromkeys(space.ranges) for _ in finished])
    known.refresh()
    for entry, trial in zip(known.trials, finished, strict=True):
        entry["result"]["loss"] = None if trial.score is None else space.loss(trial.score)
        for name, span in space.ranges.items():
            if name in trial.values and trial.values[name] in span:
                entry["misc"]["vals"][name] = [span.encode(trial.values[name])]
            else:  # the trial says nothing about this setting
                entry["misc"]["vals"][name], entry["misc"]["idxs"][name] = [], []
    return known
