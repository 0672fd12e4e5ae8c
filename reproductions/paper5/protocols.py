"""The paper gives no split: ours by recording, and a guess at its own."""

from typing import Any

import numpy as np

from ...data.errors import InputError
from ...data.settings import reading
from ...data.splits import Split, leave_one_subject_out, with_validation
from ...data.trials import Trials
from ...harness.planning.protocols import AcrossSubjects, SplitSettings


class WindowSettings(SplitSettings):
    test_share: float = reading(
        0.2, "The paper gives no split. The `paper` protocol guesses: this share, at random.", gt=0, lt=1
    )


class ByRecording(AcrossSubjects):
    def splits(self, examples: Trials, settings: Any, validation_share: float, seed: int) -> list[Split]:
        if len(set(examples.subject)) < 2:
            raise InputError(
                "The protocol by-recording needs two or more recordings with artifacts. Add some, widen "
                "--subjects, or choose --protocols paper."
            )
        return leave_one_subject_out(examples)


class RandomWindows(AcrossSubjects):
    def splits(self, examples: Trials, settings: Any, validation_share: float, seed: int) -> list[Split]:
        if "lengths" in examples.extras:  # tiles of whole recordings, which must stay whole
            return []
        drawn = with_validation(examples, Split(np.arange(len(examples))), settings.test_share, seed)
        return [Split(drawn.train, drawn.validation)]


PROTOCOLS = {
    "by-recording": ByRecording("Each recording is left out in turn."),
    "paper": RandomWindows(
        "Our guess, since the paper gives none: windows at random. For its four networks only.", sound=False
    ),
}
