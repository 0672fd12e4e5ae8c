"""From the benchmark's file to the manual's table of training steps: `steps_table.py BENCH.csv OUT.csv`."""

import sys
from pathlib import Path

import pandas as pd
from cases import BRAINDECODE, KERAS, RELEASE, STEPS, STRANGER

from eegrepro.data.files import write_text

COLUMNS = {KERAS: "Layer by layer", BRAINDECODE: "braindecode", RELEASE: "0.2.0", STRANGER: "A stranger's"}


def row(case: str, timings: pd.DataFrame) -> dict[str, str]:
    step = STEPS[case]
    cells = {
        "Method": f"`{step.method}`",
        "Batch × channels × samples": f"{step.batch} × {step.channels} × {step.samples}",
        "Ours": f"{1000 * timings.ours_s.median():.0f} ms",
        **dict.fromkeys(COLUMNS.values(), "–"),
        "GB: ours, 0.2.0's": "–",
    }
    for timing in timings.itertuples():
        baseline, compiled, _ = str(timing.baseline).partition(" (torch.compile)")
        star = "*" if compiled else ""
        cells[COLUMNS[baseline]] = f"{timing.ratio:.3g}×{star}"
        if baseline == RELEASE:
            cells["GB: ours, 0.2.0's"] = f"{timing.ours_mb / 1000:.2f}, {timing.baseline_mb / 1000:.2f}"
    return cells | {"table": "One training step"}


if __name__ == "__main__":
    bench = pd.read_csv(sys.argv[1])
    rows = [row(case, bench[bench.case == case]) for case in STEPS if case in set(bench.case)]
    write_text(Path(sys.argv[2]), pd.DataFrame(rows).to_csv(index=False))
