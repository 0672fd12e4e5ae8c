"""A decoder that holds several members, and lets them vote."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...data.splits import Split, lacking_class
from ...data.trials import Trials
from ..decoder import ModelParts
from ..fitting import Context, Fitted, Shape
from ..general import General
from ..validation import validation_splits

if TYPE_CHECKING:
    from .voting import Ensemble

Learner = Callable[[Trials], Any]  # gives a fitted pipeline or network

_MOST_BORROWED = 3000  # trials, so that a fit costs no more for ever more subjects


class EnsembleDecoder(General):
    """Its members learn from the person whom the model is for; for a new person, from everyone.

    Further members learn from the other subjects alone. So the validation folds, which hold the person's
    trials, show what those are worth to this person.
    """

    trusted_members: ClassVar[int]  # the first so many have a vote unless validation speaks against them

    @abstractmethod
    def pipelines(self, shape: Shape) -> list[Any]:
        """Its classical members, not yet fitted. Each ends in a linear classifier."""

    @abstractmethod
    def borrowing_pipelines(self, shape: Shape) -> list[Any]:
        """Those that learn from the other subjects."""

    def import_libraries(self, shape: Shape) -> None:
        super().import_libraries(shape)
        self.pipelines(shape)

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        person, others = _divided(Trials.concatenate([train, validation]), context)
        repair = _fitted(_repair(), person)
        person = person.with_signal(repair.transform(person.x))
        if len(others):
            others = others.with_signal(_repair().fit_transform(others.x, others.y))
        fitted = self.fit_members(person, others, context)
        return Fitted(replace(fitted.model, repair=repair), fitted.curves, priors=shares(person))

    def fit_members(self, person: Trials, others: Trials, context: Context) -> Fitted:
        return Fitted(self.voted(person, others, validation_splits(person, context.subject)))

    def voted(
        self, person: Trials, others: Trials, splits: Sequence[Split], network: Learner | None = None
    ) -> "Ensemble":
        """The members are weighed on `splits`, and then learn from all of the person's trials."""
        from .voting import Ensemble, unvalidated_weights, votes_of, weigh

        shape = Shape.of(person)
        learners: list[Learner] = [partial(_fitted, pipeline) for pipeline in self.pipelines(shape)]
        if len(others):
            learners += [_always(_fitted(pipeline, others)) for pipeline in self.borrowing_pipelines(shape)]
        if network:
            learners.append(network)
        trusted = np.arange(len(learners)) < self.trusted_members
        votes = []
        for split in splits:
            members = [learner(person[split.train]) for learner in learners]
            votes.append(votes_of(members, person.x[split.test]))
        members = [learner(person) for learner in learners]
        if splits:
            labels = np.concatenate([person.y[split.test] for split in splits])
            weights, bias = weigh(np.concatenate(votes, axis=1), labels, shares(person), trusted)
        else:
            weights = unvalidated_weights(votes_of(members, person.x), trusted)
            bias = np.log(shares(person))
        trained_network = members.pop() if network else None
        return Ensemble(members, trained_network, weights, bias)

    def predict(self, fitted: Fitted, examples: Trials) -> np.ndarray:
        return fitted.model.predict_proba(examples.x)

    def priors(self, fitted: Fitted, train: Trials) -> np.ndarray | None:
        return fitted.priors

    def stored(self, model: Any) -> ModelParts:
        from ..estimators.state import learned

        arrays = {"weights": model.weights, "bias": model.bias}
        for number, pipeline in enumerate(model.pipelines):
            arrays |= learned(pipeline, f"{number}.")
        if model.repair:
            arrays |= learned(model.repair, "repair.")
        return ModelParts(model.network, arrays)

    def restored(self, shape: Shape, stored: ModelParts) -> Any:
        from ..estimators.state import with_learned
        from .voting import Ensemble

        arrays = stored.arrays
        count = len(arrays["weights"]) - (stored.network is not None)
        fresh = [*self.pipelines(shape), *self.borrowing_pipelines(shape)][:count]
        pipelines = [with_learned(one, arrays, f"{number}.") for number, one in enumerate(fresh)]
        repair = with_learned(_repair(), arrays, "repair.") if self.revision else None
        return Ensemble(pipelines, stored.network, arrays["weights"], arrays["bias"], repair)

    def adapt(self, model: Any, train: Trials, context: Context) -> None:
        from ..estimators.classifiers import move_towards

        for pipeline in model.pipelines:
            move_towards(pipeline, model.repaired(train.x), train.y)


def shares(trials: Trials) -> np.ndarray:
    return np.bincount(trials.y) / len(trials)


def _divided(train: Trials, context: Context) -> tuple[Trials, Trials]:
    """The person's trials and the others'. Where either lacks a class, all count as the person's."""
    own = np.flatnonzero(train.subject == context.subject)
    others = np.flatnonzero(train.subject != context.subject)
    if lacking_class(train, own) or lacking_class(train, others):
        return train, train[:0]
    chosen = np.random.default_rng(context.seed).permutation(others)[:_MOST_BORROWED]
    return train[own], train[np.sort(chosen)]


def _repair() -> Any:
    from sklearn.pipeline import make_pipeline

    from ..estimators.repair import Repair

    return make_pipeline(Repair())


def _fitted(pipeline: Any, train: Trials) -> Any:
    from sklearn.base import clone

    return clone(pipeline).fit(train.x, train.y)


def _always(member: Any) -> Learner:
    return lambda _: member
