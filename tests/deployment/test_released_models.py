"""Model files that release 0.2.0 saved, after two epochs on noise, give the probabilities that they gave."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

RELEASED = Path(__file__).parents[1] / "fixtures/release-0.2.0"
PREDICTIONS = json.loads((RELEASED / "predictions.json").read_text())
PROGRAM = """
import json, pathlib, sys
import numpy as np
from eegrepro.data.recording import Recording
from eegrepro.deployment.model_file import ModelFile

x = np.random.default_rng(0).normal(size=(3, 2, 240)) * np.array([1.3, 1.7, 2.4])[:, None, None]
recording = Recording.from_trials(x, [""] * 3, sfreq=96.0, channels=("0", "1"))
for path in map(pathlib.Path, sys.argv[1:]):
    model = ModelFile(path).load()
    print(json.dumps(model.probabilities(model.cut([recording], ("",)))[:, 0].tolist()))
"""


@pytest.mark.trains
def test_in_a_fresh_process():
    paths = [RELEASED / name for name in PREDICTIONS]
    done = subprocess.run([sys.executable, "-P", "-c", PROGRAM, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for (name, expected), line in zip(PREDICTIONS.items(), done.stdout.splitlines(), strict=True):
        np.testing.assert_allclose(json.loads(line), expected, atol=1e-4, err_msg=name)
