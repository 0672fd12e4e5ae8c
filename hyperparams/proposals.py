"""Which values to try next: HyperOpt's tree-structured Parzen estimator (TPE)."""

from collections.abc import Mapping, Sequence
from typing import Any

import hyperopt
import numpy as np
from hyperopt.fmin import generate_trials_to_calculate

from ..decoders.space import Space
from .expressions import ExpressionSpace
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
    domain = hyperopt.Domain(None, _expression(space))
    known = _as_hyperopt(space, list(domain.params), finished)
    suggest = hyperopt.tpe.suggest if guided else hyperopt.rand.suggest
    for attempt in range(_DRAWS):
        suggestion = suggest([number], domain, known, np.random.SeedSequence([seed, number, attempt]))[0]
        drawn = {label: np.asarray(one[0]).item() for label, one in suggestion["misc"]["vals"].items() if one}
        values = _values(space, start, drawn)
        if all(values != trial.values for trial in trials):
            break
    kept = drawn if isinstance(space, ExpressionSpace) else {}
    return Trial(number=number, origin="tpe" if guided else "random", values=values, drawn=kept)


def _expression(space: Space) -> Any:
    if isinstance(space, ExpressionSpace):
        return space.expression
    return {name: span.prior(hyperopt.hp, name) for name, span in space.ranges.items()}


def _values(space: Space, start: Mapping[str, Any], drawn: Mapping[str, float]) -> dict[str, Any]:
    if isinstance(space, ExpressionSpace):
        return space.values(drawn)
    chosen = {name: space.ranges[name].decode(value) for name, value in drawn.items()}
    return space.active({**start, **chosen})


def _drawn(space: Space, trial: Trial) -> Mapping[str, float]:
    """The trial as HyperOpt would have drawn it, without the labels of which it says nothing."""
    if isinstance(space, ExpressionSpace):
        return trial.drawn
    within = {name: value for name, value in trial.values.items() if value in space.ranges[name]}
    return {name: space.ranges[name].encode(value) for name, value in within.items()}


def _as_hyperopt(space: Space, labels: Sequence[str], finished: Sequence[Trial]) -> hyperopt.Trials:
    """A failed trial gets no loss, which TPE takes for the worst."""
    known = generate_trials_to_calculate([dict.fromkeys(labels) for _ in finished])
    known.refresh()
    for entry, trial in zip(known.trials, finished, strict=True):
        entry["result"]["loss"] = None if trial.score is None else space.loss(trial.score)
        drawn = _drawn(space, trial)
        for label in labels:
            entry["misc"]["vals"][label] = [drawn[label]] if label in drawn else []
            if label not in drawn:
                entry["misc"]["idxs"][label] = []
    return known
