"""Paper 4: its data, protocols and methods."""

from ...data.dataset import Dataset
from ...data.simulators.objects import simulate_objects
from ...harness.planning.design import Selection
from ...harness.reporting.paper import Paper
from ..released import KEYS
from .decoders import METHODS
from .findings import FINDINGS
from .protocols import PROTOCOLS, FoldSettings
from .published import claims
from .report import tables_and_figures
from .tasks import TASKS


def _usual(dataset: Dataset, budget: str) -> Selection:
    # Only the paper's design is known to have faces, objects and image labels.
    tasks = tuple(TASKS) if dataset.simulated or dataset.official == "stanford" else ("category",)
    if budget == "quick":
        return Selection(methods=("wide-res", "wide-res-128", "wide-res-256", "lda"), tasks=tasks)
    return Selection(tasks=tasks, seeds=(0, 1, 2))


PAPER = Paper(
    name="paper4",
    title="Wide residual 1-D CNN for visual objects",
    citation=(
        "S. Bagchi and D. R. Bathula, Adequately Wide 1D CNN facilitates improved EEG based Visual Object "
        "Recognition"
    ),
    methods=METHODS,
    main_method="wide-res",
    protocols=PROTOCOLS,
    split_settings=FoldSettings,
    tasks={name: task.description for name, task in TASKS.items()},
    official="stanford",
    simulator=simulate_objects,
    simulations={
        # A sixth of the trials needs stronger effects to show them.
        "quick": {"n_subjects": 3, "n_repeats": 12, "category_effect": 6.0, "image_effect": 7.0},
        "full": {"n_subjects": 10, "n_repeats": 72},
    },
    usual=_usual,
    released=KEYS["paper4"],
    claims=claims,
    findings=FINDINGS,
    tables_and_figures=tables_and_figures,
    caveats=(
        "The paper chose weight decay and epochs by the accuracy on its test folds, and gives neither. We "
        "fix the decay and stop on a part of the training fold, which may lower our scores.",
        "Under the paper's protocol, other trials of each test image are in training, so a category score "
        "may reflect knowing the images. The unseen-images protocol tests on new ones.",
    ),
)
