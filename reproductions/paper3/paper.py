"""Paper 3: its data, protocols and methods."""

from functools import partial
from itertools import product

from ...data.dataset import Dataset
from ...data.simulators.imagery import simulate_imagery
from ...data.sources import open_dataset
from ...harness.planning.design import Selection
from ...harness.reporting.paper import Paper
from ..released import KEYS
from .decoders import METHODS
from .findings import FINDINGS
from .protocols import GROUPS, PROTOCOLS, TASKS, FoldSettings
from .published import PROPOSED, claims
from .report import derived_scores, tables_and_figures
from .settings import CHANNELS, CLASSES

_QUICK_SUBJECTS = 3


def _usual(dataset: Dataset, budget: str) -> Selection:
    """As in the paper, methods are compared on one group, and only the main one has every task."""
    quick = budget == "quick"
    subjects = dataset.subjects[: _QUICK_SUBJECTS if quick else None]
    groups = [task for task, members in GROUPS.items() if set(members) <= set(subjects)]
    if dataset.official != "eegmmidb" or "group-20" not in groups:
        groups = ["group"]
    methods = [name for name in METHODS if not (quick and name.startswith("cnn-"))]
    tasks = [*groups, "subject"]

    def wanted(protocol: str, task: str, method: str) -> bool:
        if method == "nearest" or (method == PROPOSED and not quick):
            return True
        if protocol == "paper":
            return task == groups[0] or method == PROPOSED
        return task == groups[0] and (not quick or method in (PROPOSED, "tangent", "eegnet"))

    omitted = tuple(kind for kind in product(PROTOCOLS, tasks, methods) if not wanted(*kind))
    return Selection(tuple(methods), tuple(PROTOCOLS), tuple(tasks), subjects, (0,), omitted)


PAPER = Paper(
    name="paper3",
    title="A CNN with the local reparameterization trick (LRT-CNN)",
    citation=(
        "W. Huang, W. Chang, G. Yan, Z. Yang, H. Luo and H. Pei, EEG-based motor imagery classification "
        "using convolutional neural networks with local reparameterization trick"
    ),
    methods=METHODS,
    main_method=PROPOSED,
    protocols=PROTOCOLS,
    split_settings=FoldSettings,
    tasks=TASKS,
    official="eegmmidb",
    open=partial(open_dataset, channels=CHANNELS),
    simulator=partial(simulate_imagery, channels=CHANNELS, classes=CLASSES, sfreq=160.0, n_sessions=1),
    simulations={
        "quick": {"n_subjects": _QUICK_SUBJECTS, "n_trials": 40},
        "full": {"n_subjects": 20, "n_trials": 84},
    },
    usual=_usual,
    released=KEYS["paper3"],
    claims=claims,
    findings=FINDINGS,
    tables_and_figures=tables_and_figures,
    derived_scores=derived_scores,
    caveats=(
        "As we read it, the paper's protocol deals out single-channel rows at random, so the rows of one "
        "trial, which are much alike, fall on both sides of the split. A model can then score well by "
        "recognising the trial. The protocols by-trial and by-subject keep a trial's rows together, and "
        "`eegrepro audit paper3` measures the difference.",
    ),
)
