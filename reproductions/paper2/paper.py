"""Paper 2: its data, protocols and methods."""

from ...data.simulators.oddball import simulate_oddball
from ...harness.planning.design import Selection
from ...harness.reporting.paper import Paper
from ..released import KEYS
from .decoders import METHODS
from .findings import FINDINGS
from .protocols import PROTOCOLS
from .published import claims
from .report import tables_and_figures
from .responses import evoked_responses

PAPER = Paper(
    name="paper2",
    title="CN-EEGNet: the P300 while walking",
    citation=(
        "B. Cichy, J. Lukos, M. Alam, J. C. Bradford and N. Wymbs, A Convolutional Network Adaptation for "
        "Cortical Classification During Mobile Brain Imaging"
    ),
    methods=METHODS,
    main_method="cn-eegnet",
    protocols=PROTOCOLS,
    simulator=simulate_oddball,
    simulations={
        "quick": {"n_subjects": 2, "n_trials": 400, "n_channels": 8},
        "full": {"n_subjects": 13, "n_trials": 600, "n_channels": 256},
    },
    # Simulated windows do not overlap, so there the second protocol would tell nothing new.
    usual=lambda dataset, budget: Selection(protocols=("paper",) if dataset.simulated else tuple(PROTOCOLS)),
    survey=evoked_responses,
    released=KEYS["paper2"],
    claims=claims,
    findings=FINDINGS,
    tables_and_figures=tables_and_figures,
    caveats=(
        "Accuracy is taken on a test part with as many non-targets as targets, as in the paper. Every other "
        "metric uses all held-out trials.",
        "The paper's four CN-EEGNet condition means average 97.68%, not the 97.18% that it states.",
    ),
)
