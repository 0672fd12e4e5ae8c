"""Times the fast paths beside the plain ones, each in a single-threaded process. Use an idle machine."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from cases import BASELINES, BRAINDECODE, STEPS

from eegrepro.cli.printing import errors, say, show
from eegrepro.data.files import write_text
from eegrepro.harness.reporting.tables import Table, to_csv
from eegrepro.harness.results.manifest import hardware
from eegrepro.harness.running.runner import tensorflow_environment

HERE = Path(__file__).parent
HEADER = [
    "Case",
    "Ours (s)",
    "Baseline",
    "Baseline (s)",
    "Ratio",
    "Ours (MB)",
    "Baseline (MB)",
    "Share of the rate",
]


def ask(*command: object) -> dict[str, float]:
    environment = os.environ | tensorflow_environment()
    process = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=environment)
    if process.returncode:
        sys.exit(f"{process.stderr}\nThe measurement failed: {' '.join(map(str, command))}")
    return json.loads(process.stdout.splitlines()[-1])


def measure(case: str, side: str) -> dict[str, float]:
    errors.print(f"Timing {case}: {side}")
    return ask(sys.executable, HERE / "measure.py", case, side)


def measure_peer(case: str, python: Path, weights: float) -> dict[str, float]:
    errors.print(f"Timing {case}: {BRAINDECODE}")
    facts = ask(python, HERE / "peer.py", case, *STEPS[case][1:5])
    if abs(facts["weights"] / weights - 1) > 0.02:
        sys.exit(f"{case}: the peer has {facts['weights']} weights and ours {weights}. Match their sizes.")
    return facts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=BASELINES, default=list(BASELINES))
    parser.add_argument("--peers", type=Path, help="the Python of an environment with braindecode")
    parser.add_argument("--out", type=Path, default=Path("results/bench.csv"))
    options = parser.parse_args()

    rate = measure("rate", "ours")["rate"]
    records, rows, notes = [], [], [f"Matrix products run at {rate / 1e9:.0f} GFLOP/s on one core."]
    for case in options.cases:
        if not (baselines := [one for one in BASELINES[case] if options.peers or one != BRAINDECODE]):
            continue
        ours = measure(case, "ours")
        share = f"{STEPS[case].operations / ours['seconds'] / rate:.0%}" if case in STEPS else ""
        if "epoch" in ours:
            notes.append(
                f"In the case {case}, an epoch with its validation takes {ours['epoch']:.2f} s, and all but "
                f"the steps {ours['besides_steps']:.1f} s."
            )
        for baseline in baselines:
            peer = baseline == BRAINDECODE
            theirs = measure_peer(case, options.peers, ours["weights"]) if peer else measure(case, "baseline")
            ratio = theirs["seconds"] / ours["seconds"]
            if "job" in ours:
                notes.append(
                    f"A job takes {theirs['job']:.1f} s alone, and {ours['job']:.1f} s beside another."
                )
            record = [case, f"{ours['seconds']:.4g}", baseline, f"{theirs['seconds']:.4g}", f"{ratio:.2f}"]
            records.append(record)
            rows.append([*record, *(f"{side['megabytes']:.0f}" for side in (ours, theirs)), share])
            write_text(options.out, to_csv(["case", "ours_s", "baseline", "baseline_s", "ratio"], records))
    table = Table(
        "bench", f"Speed on {hardware()['processor']}, simulated data", HEADER, rows, " ".join(notes)
    )
    write_text(options.out.with_suffix(".md"), table.markdown())
    show(table)
    say(f"Wrote {options.out} and {options.out.with_suffix('.md')}")


if __name__ == "__main__":
    main()
