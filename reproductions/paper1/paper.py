"""Paper 1: its data, protocols and methods."""

from functools import partial

from ...data.simulators.imagery import simulate_imagery
from ...data.sources import open_dataset
from ...harness.planning.protocols import AcrossSessions, AcrossSubjects
from ...harness.reporting.paper import Paper
from ..released import KEYS
from .decoders import METHODS
from .findings import FINDINGS
from .published import claims
from .report import tables_and_figures

CHANNELS = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"

PROTOCOLS = {
    "paper": AcrossSessions(
        "Session to session. Scaling and alignment use the test session's unlabelled signals."
    ),
    "strict": AcrossSessions(
        "Session to session, with scaling and alignment fitted on training data only.", {"adapt": False}
    ),
    "cross-subject": AcrossSubjects(
        "Leave one subject out. Scaling and alignment use that subject's unlabelled signals."
    ),
}

PAPER = Paper(
    name="paper1",
    title="FB-Sinc-ShallowNet with EMD-based augmentation",
    citation=(
        "J. Chen, W. Yi and D. Wang, Filter Bank Sinc-ShallowNet with EMD-based Mixed Noise Adding Data "
        "Augmentation for Motor Imagery Classification"
    ),
    methods=METHODS,
    main_method="fb-sinc-emd",
    protocols=PROTOCOLS,
    official="bci2a",
    open=partial(open_dataset, channels=CHANNELS.split()),
    simulator=simulate_imagery,
    simulations={"quick": {"n_subjects": 3, "n_trials": 96}, "full": {"n_subjects": 9, "n_trials": 288}},
    released=KEYS["paper1"],
    claims=claims,
    findings=FINDINGS,
    tables_and_figures=tables_and_figures,
    caveats=(
        "Under the paper's protocol, scaling and alignment use the test session's unlabelled trials, which a "
        "live system would not have. The strict protocol fits them on training data alone.",
        "The paper's own networks get Euclidean alignment and its baselines do not, so its gain over them "
        "mixes alignment in. The method sinc-ea separates the two.",
    ),
)
