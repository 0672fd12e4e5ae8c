"""How a decoder whose model is an `Ensemble` predicts, is stored and is adapted."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ...data.trials import Trials
from ..decoder import Stored
from ..fitting import Context, Fitted, Shape
from ..general import General


class EnsembleDecoder(General):
    @abstractmethod
    def pipelines(self, shape: Shape) -> list[Any]:
        """Its classical members, not yet fitted. Each ends in a linear classifier."""

    def import_libraries(self, shape: Shape) -> None:
        super().import_libraries(shape)
        self.pipelines(shape)

    def predict(self, fitted: Fitted, examples: Trials) -> np.ndarray:
        return fitted.model.predict_proba(examples.x)

    def priors(self, fitted: Fitted, train: Trials) -> np.ndarray | None:
        return np.bincount(train.y) / len(train)

    def stored(self, model: Any) -> Stored:
        from ..estimators.state import learned

        arrays = {"weights": model.weights, "bias": model.bias}
        for number, pipeline in enumerate(model.pipelines):
            arrays |= learned(pipeline, f"{number}.")
        return Stored(model.network, arrays)

    def restored(self, shape: Shape, stored: Stored) -> Any:
        from ..estimators.state import taught
        from .voting import Ensemble

        arrays = stored.arrays
        pipelines = [taught(one, arrays, f"{number}.") for number, one in enumerate(self.pipelines(shape))]
        return Ensemble(pipelines, stored.network, arrays["weights"], arrays["bias"])

    def adapt(self, model: Any, train: Trials, context: Context) -> None:
        from ..estimators.classifiers import nudge

        for pipeline in model.pipelines:
            nudge(pipeline, train.x, train.y)
