"""A fitted ensemble, and how its members' votes are weighed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from ..estimators.classifiers import logits
from ..fitting import KerasModel

_TRUSTED_WEIGHT = 0.6  # of votes of unit size, before validation
_SPREAD = 0.4  # of the prior on a member's weight
_LEAST_EVIDENCE = 1.2  # standard errors, by which a member that is not trusted must help to get a vote


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The softmax of its members' weighted logits, plus a bias for each class."""

    pipelines: list[Any]
    network: KerasModel | None  # it votes last
    weights: np.ndarray
    bias: np.ndarray
    repair: Any = None  # a pipeline that comes before all members

    def predict_proba(self, x: np.ndarray) -> np.ndarray:
        members = self.pipelines if self.network is None else [*self.pipelines, self.network]
        votes = votes_of(members, self.repaired(x))
        return special.softmax(np.tensordot(self.weights, votes, 1) + self.bias, axis=1)

    def repaired(self, x: np.ndarray) -> np.ndarray:
        return x if self.repair is None else self.repair.transform(x)


def votes_of(members: list[Any], x: np.ndarray) -> np.ndarray:
    """Logits, (members, trials, classes)."""
    return np.array([network_logits(one, x) if hasattr(one, "layers") else logits(one, x) for one in members])


def network_logits(network: KerasModel, x: np.ndarray) -> np.ndarray:
    from ..training.trainer import predict

    logs = np.log(predict(network, x).clip(1e-9), dtype=np.float64)
    return logs - logs.mean(axis=1, keepdims=True)


def weigh(
    votes: np.ndarray, labels: np.ndarray, shares: np.ndarray, trusted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weights and biases under which `votes` (members, trials, classes) make `labels` likeliest.

    That calibrates the probabilities. Priors keep few trials from misleading. The `trusted` members start
    with a vote, and the others must earn one. The biases start at the classes' `shares`, which they may
    leave the further, the less even those are.
    """
    members = len(votes)
    classes = len(shares)
    sizes = _sizes(votes)
    votes = votes / sizes[:, None, None]
    wanted = np.eye(classes)[labels]
    usual = np.concatenate([_TRUSTED_WEIGHT * trusted, np.log(shares)])
    spread = np.concatenate([np.full(members, _SPREAD), np.full(classes, 0.05 + np.ptp(np.log(shares)))])
    # What a member that votes at random would seem to add to the likelihood, for each unit of its weight.
    luck = np.sqrt(len(labels) * (1 - shares @ shares) * classes / (classes - 1))
    toll = np.concatenate([np.where(trusted, 0, _LEAST_EVIDENCE * luck), np.zeros(classes)])

    def cost(values: np.ndarray) -> tuple[float, np.ndarray]:
        logs = special.log_softmax(np.tensordot(values[:members], votes, 1) + values[members:], axis=1)
        errors = np.exp(logs) - wanted
        strain = (values - usual) / spread
        slope = np.concatenate([np.tensordot(votes, errors, 2), errors.sum(axis=0)])
        return strain @ strain / 2 + toll @ values - np.sum(wanted * logs), slope + strain / spread + toll

    # A weight of zero for all would leave nothing by which to rank the trials.
    bounds = [(0.05 if one else 0.0, None) for one in trusted] + [(None, None)] * classes
    best = optimize.minimize(cost, usual, jac=True, method="L-BFGS-B", bounds=bounds).x
    return best[:members] / sizes, best[members:]


def unvalidated_weights(votes: np.ndarray, trusted: np.ndarray) -> np.ndarray:
    """Where trials are too few for any fold: what `weigh` would start from, by the training trials' votes."""
    return _TRUSTED_WEIGHT * trusted / _sizes(votes)


def _sizes(votes: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(votes**2, axis=(1, 2))).clip(1e-3)
