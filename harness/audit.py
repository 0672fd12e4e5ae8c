"""Does a protocol's split leak? Relatives across the split, and a probe that can only memorise."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.errors import InputError
from ..data.splits import Split
from ..data.trials import Trials
from ..decoders.metrics import confusion
from .planning.cache import TrialCache
from .planning.jobs import Job
from .planning.plan import Plan, make_plan
from .planning.request import Request
from .reporting.tables import Table, to_csv
from .results.run import number

SHUFFLES = 20
MARGIN = 0.05  # how far above chance the probe must get on shuffled labels to prove a leak
_PROBED = 6000  # test examples of a protocol that the probe classifies, at most
_PAIRS = 2**24  # correlations in memory at once
_HEADINGS = {
    "related_share": "Related",
    "same_source_share": "Same trial",
    "overlap_share": "Overlap",
    "identical_share": "Identical",
    "seen_image_share": "Image seen",
    "probe_accuracy": "Probe",
    "probe_accuracy_shuffled": "Probe, shuffled",
    "chance": "Chance",
}


class Audit(NamedTuple):
    protocol: str
    measures: dict[str, float]

    @property
    def word(self) -> str:
        if not self.measures["related_share"]:
            return "shows no leak"
        proven = self.measures["probe_accuracy_shuffled"] > self.measures["chance"] + MARGIN
        return "leaks" if proven else "may leak"

    @property
    def verdict(self) -> str:
        related, shuffled, chance = (
            self.measures[name] for name in ("related_share", "probe_accuracy_shuffled", "chance")
        )
        relatives = f"{_percent(related)} of its test examples have a relative in training"
        probe = f"the probe scores {shuffled:.1%} on shuffled labels, where chance is {chance:.1%}"
        if self.word == "leaks":
            text = f"leaks: {relatives}, and {probe}. A score under it need not owe anything to the classes."
        elif related:
            text = f"may leak: {relatives}, though {probe}. A stronger model could still profit."
        else:
            text = f"shows no leak: no test example has a relative in training, and {probe}."
        if images := self.measures.get("seen_image_share"):
            text += f" {_percent(images)} of its test trials show an image that was seen in training."
        return f"The protocol {self.protocol}, as we read it, {text}"


def audit(request: Request, cache: TrialCache, *, skip_unfit: bool = False) -> list[Audit]:
    """For one method, task and seed. `skip_unfit` passes over a protocol that the data cannot support."""
    audits = []
    for plan in _plans(request, cache, skip_unfit):
        for protocol in dict.fromkeys(job.id.protocol for job in plan.jobs):
            jobs = [job for job in plan.jobs if job.id.protocol == protocol]
            audits.append(Audit(protocol, _shares(plan, jobs) | _probe_all(jobs, cache)))
    return audits


def probe(examples: Trials, splits: Sequence[Split], rng: np.random.Generator) -> dict[str, float]:
    """Each test example gets the label of the training example that it correlates with most."""
    return probe_scores(examples.y, examples.source, splits, nearest_in_training(examples.x, splits), rng)


def nearest_in_training(x: np.ndarray, splits: Sequence[Split]) -> list[np.ndarray]:
    units = x.reshape(len(x), -1)
    units = units - units.mean(axis=1, keepdims=True)
    units /= np.sqrt(np.einsum("ij,ij->i", units, units)).clip(1e-30)[:, None]
    return [_nearest(units, split) for split in splits]


def probe_scores(
    y: np.ndarray,
    sources: np.ndarray,
    splits: Sequence[Split],
    neighbours: Sequence[np.ndarray],
    rng: np.random.Generator,
) -> dict[str, float]:
    """The neighbours do not depend on the labels, so they serve for every shuffle between `sources` too."""
    tested = np.concatenate([split.test for split in splits])
    nearest = np.concatenate(neighbours)

    def balanced_accuracy(labels: np.ndarray) -> float:
        counts = confusion(labels[tested], labels[nearest], y.max() + 1)
        present = counts.any(axis=1)
        return float(np.mean(np.diag(counts)[present] / counts.sum(axis=1)[present]))

    _, firsts, members = np.unique(sources, return_index=True, return_inverse=True)
    shuffles = (rng.permutation(y[firsts])[members] for _ in range(SHUFFLES))
    return {
        "probe_accuracy": balanced_accuracy(y),
        "probe_accuracy_shuffled": float(np.mean([balanced_accuracy(labels) for labels in shuffles])),
        "chance": 1 / len(np.unique(y[tested])),
    }


def audit_table(audits: Sequence[Audit], title: str) -> Table:
    shown = [name for name in _HEADINGS if any(name in one.measures for one in audits)]
    rows = [[one.protocol, *(number(one.measures.get(name)) for name in shown)] for one in audits]
    note = (
        "First, the shares of test examples with a relative in training, of any kind and by kind. Then the "
        "balanced accuracy of a nearest neighbour, with true labels and with labels shuffled between trials."
    )
    return Table("audit", title, ["Protocol", *(_HEADINGS[name] for name in shown)], rows, note)


def audit_csv(audits: Sequence[Audit]) -> str:
    rows = ((one.protocol, name, round(value, 6)) for one in audits for name, value in one.measures.items())
    return to_csv(["protocol", "measure", "value"], rows)


def _plans(request: Request, cache: TrialCache, skip_unfit: bool) -> list[Plan]:
    """All protocols together where possible, since each plan reads the data."""
    try:
        return [make_plan(request, cache)]
    except InputError as first:
        if not skip_unfit:
            raise
        plans = []
        refusals = {}
        for protocol in request.selection.protocols:
            alone = replace(request, selection=replace(request.selection, protocols=(protocol,)))
            try:
                plans.append(make_plan(alone, cache))
            except InputError as error:
                refusals[protocol] = error
        if not plans:
            raise first from None
    for protocol, refusal in refusals.items():
        warnings.warn(f"The protocol {protocol} is left out. {refusal}", stacklevel=1)
    return plans


def _shares(plan: Plan, jobs: Sequence[Job]) -> dict[str, float]:
    shares = [plan.shares[job.id] for job in jobs]
    sizes = [len(job.split.test) for job in jobs]
    names = [name for name in _HEADINGS if any(name in one for one in shares)]
    return {name: float(np.average([one.get(name, 0) for one in shares], weights=sizes)) for name in names}


def _probe_all(jobs: Sequence[Job], cache: TrialCache) -> dict[str, float]:
    """Folds of the same examples are pooled; then comes the mean over subjects and conditions."""
    rng = np.random.default_rng(jobs[0].id.seed)
    share = min(1, _PROBED / sum(len(job.split.test) for job in jobs))
    splits: dict[str, list[Split]] = {}
    for job in jobs:
        drawn = rng.permutation(job.split.test)[: int(np.ceil(share * len(job.split.test)))]
        splits.setdefault(job.data, []).append(replace(job.split, test=drawn))
    scores = [probe(cache.get(data), folds, rng) for data, folds in splits.items()]
    return {name: float(np.mean([one[name] for one in scores])) for name in scores[0]}


def _nearest(units: np.ndarray, split: Split) -> np.ndarray:
    seen = split.seen
    step = max(1, _PAIRS // len(units))
    chunks = np.split(split.test, range(step, len(split.test), step))
    return np.concatenate([seen[(units[chunk] @ units.T)[:, seen].argmax(axis=1)] for chunk in chunks])


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{share:.1%}"
