"""Paper 5: its data, protocols and methods."""

from ...data.dataset import Dataset
from ...data.markers.folder import open_marked
from ...data.simulators.frontal import simulate_frontal
from ...harness.planning.design import Selection
from ...harness.reporting.paper import Paper
from ..released import KEYS
from .analysis import analyse
from .decoders import METHODS
from .findings import FINDINGS
from .protocols import PROTOCOLS, WindowSettings
from .published import claims
from .report import derived_scores, tables_and_figures


def _usual(dataset: Dataset, budget: str) -> Selection:
    methods = tuple(one for one in METHODS if budget == "full" or one != "marker-scratch")
    return Selection(methods, tuple(PROTOCOLS))


PAPER = Paper(
    name="paper5",
    title="Marking artifacts with an LSTM and a U-Net",
    citation="O. Komisaruk and E. Nikulchev, Neural Network Model for Artifacts Marking in EEG Signals",
    methods=METHODS,
    main_method="lstm-unet",
    protocols=PROTOCOLS,
    split_settings=WindowSettings,
    open=open_marked,
    simulator=simulate_frontal,
    simulations={"quick": {"n_recordings": 3, "seconds": 300}, "full": {"n_recordings": 10, "seconds": 600}},
    usual=_usual,
    survey=lambda recordings, settings: analyse(recordings[0], settings),
    released=KEYS["paper5"],
    claims=claims,
    findings=FINDINGS,
    tables_and_figures=tables_and_figures,
    derived_scores=derived_scores,
    caveats=(
        "The paper gives no split. The protocol named paper is our guess at it: windows at random.",
        "Windows are placed by the labels, so their accuracy says little about marking a whole recording. "
        "The F1 over slid windows does.",
        "The shipped model, from which marker starts too, was trained on our simulator. On simulated data "
        "it meets new people, but nothing of a new kind.",
    ),
)
