"""Times the fast paths beside the plain ones, each in a single-threaded process."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from cases import BASELINES, BRAINDECODE, KERAS, RELEASE, STEPS, STRANGER

from eegrepro.cli.printing import errors, say, show
from eegrepro.data.files import write_text
from eegrepro.harness.reporting.tables import Table, to_csv
from eegrepro.harness.results.manifest import hardware
from eegrepro.harness.running.process import tensorflow_environment

Facts = dict[str, float]
HERE = Path(__file__).parent
COLUMNS = ["case", "ours_s", "baseline", "baseline_s", "ratio", "ours_mb", "baseline_mb"]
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


def ask(*command: object, **variables: str) -> dict[str, float]:
    environment = os.environ | tensorflow_environment() | variables
    process = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=environment)
    if process.returncode:
        sys.exit(f"{process.stderr}\nThe measurement failed: {' '.join(map(str, command))}")
    return json.loads(process.stdout.splitlines()[-1])


def measure(case: str, side: str) -> dict[str, float]:
    errors.print(f"Timing {case}: {side}")
    return ask(sys.executable, HERE / "measure.py", case, side)


@contextmanager
def started(*command: object, **variables: str) -> Iterator[Callable[[], Facts]]:
    """A side that is warm and waits. Each call of the result times one round."""
    environment = os.environ | tensorflow_environment() | variables
    words = list(map(str, command))
    pipe = subprocess.PIPE
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(words, stdin=pipe, stdout=pipe, stderr=log, env=environment, text=True) as side,
    ):

        def read() -> Facts:
            for line in side.stdout or ():
                if line.startswith("{"):
                    return json.loads(line)
            log.seek(0)
            sys.exit(f"{log.read()}\nThe measurement failed: {' '.join(words)}")

        def one_round() -> Facts:
            print(file=side.stdin, flush=True)
            return read()

        read()
        yield one_round


def in_turn(ours: Callable[[], Facts], theirs: Callable[[], Facts]) -> tuple[Facts, Facts]:
    """The pair of rounds with the median ratio. A machine's speed drifts, but little within a pair."""
    pairs = [(ours(), theirs())]
    slow = pairs[0][0]["seconds"] + pairs[0][1]["seconds"] > 1
    pairs += [(ours(), theirs()) for _ in range(2 if slow else 10)]
    pairs.sort(key=lambda pair: pair[1]["seconds"] / pair[0]["seconds"])
    return pairs[len(pairs) // 2]


def steps(case: str, baselines: list[str], options: argparse.Namespace) -> Iterator[tuple[Facts, str, Facts]]:
    step = sys.executable, HERE / "step.py", case
    sides = {
        KERAS: partial(started, *step, "plain"),
        STRANGER: partial(started, *step, "stranger"),
        RELEASE: partial(started, *step, "fast", PYTHONPATH=str(options.release)),
        BRAINDECODE: partial(started, options.peers, HERE / "peer.py", case, *STEPS[case][1:5]),
    }
    with started(*step, "fast") as our_round:
        for baseline in baselines:
            errors.print(f"Timing {case}: {baseline}")
            with sides[baseline]() as their_round:
                ours, theirs = in_turn(our_round, their_round)
            if abs(theirs["weights"] / ours["weights"] - 1) > 0.02:
                sys.exit(f"{case}: {baseline} has {theirs['weights']} weights, and we {ours['weights']}.")
            yield ours, f"{baseline} (torch.compile)" if theirs.get("compiled") else baseline, theirs


def sides(case: str, options: argparse.Namespace) -> Iterator[tuple[Facts, str, Facts]]:
    """Our facts, with the name and the facts of each baseline that is at hand and wanted."""
    at_hand = {
        BRAINDECODE: options.peers,
        RELEASE: options.release,
        STRANGER: case in STEPS and STEPS[case].stranger,
        KERAS: not options.no_plain,
    }
    baselines = [one for one in BASELINES[case] if at_hand.get(one, True)]
    if not baselines:
        return
    if case in STEPS:
        yield from steps(case, baselines, options)
    elif case == "study":
        errors.print(f"Timing {case}")
        with tempfile.TemporaryDirectory() as folder:
            ask(sys.executable, HERE / "study.py", "write", folder)
            ours = ask(sys.executable, HERE / "study.py", "ours", folder)
            theirs = ask(options.peers, HERE / "study.py", BRAINDECODE, folder)
            yield ours, f"{BRAINDECODE} (extrapolated)", theirs
    elif baselines == [RELEASE]:
        errors.print(f"Timing {case}")
        command = sys.executable, HERE / "public.py", case
        yield ask(*command), RELEASE, ask(*command, PYTHONPATH=str(options.release))
    else:
        yield measure(case, "ours"), baselines[0], measure(case, "baseline")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=BASELINES, default=list(BASELINES))
    parser.add_argument("--peers", type=Path, help="the Python of an environment with braindecode")
    parser.add_argument("--release", type=os.path.abspath, help="a folder with release 0.2.0 as eegrepro/")
    parser.add_argument("--no-plain", action="store_true", help="skip layer-by-layer Keras, which is slow")
    parser.add_argument("--out", type=Path, default=Path("results/bench.csv"))
    options = parser.parse_args()

    rate = measure("rate", "ours")["rate"]
    records = []
    rows = []
    notes = [f"Matrix products run at {rate / 1e9:.0f} GFLOP/s on one core."]
    for case in options.cases:
        for ours, baseline, theirs in sides(case, options):
            share = f"{STEPS[case].operations / ours['seconds'] / rate:.0%}" if case in STEPS else ""
            if "epoch" in ours:
                notes.append(
                    f"In the case {case}, an epoch with its validation takes {ours['epoch']:.2f} s, and all "
                    f"but the steps {ours['besides_steps']:.1f} s."
                )
            ratio = theirs["seconds"] / ours["seconds"]
            if "job" in ours:
                notes.append(
                    f"A job takes {theirs['job']:.1f} s alone, and {ours['job']:.1f} s beside another."
                )
            record = [case, f"{ours['seconds']:.4g}", baseline, f"{theirs['seconds']:.4g}", f"{ratio:.2f}"]
            record += [f"{side['megabytes']:.0f}" for side in (ours, theirs)]
            records.append(record)
            rows.append([*record, share])
            write_text(options.out, to_csv(COLUMNS, records))
    table = Table(
        "bench", f"Speed on {hardware()['processor']}, simulated data", HEADER, rows, " ".join(notes)
    )
    write_text(options.out.with_suffix(".md"), table.markdown())
    show(table)
    say(f"Wrote {options.out} and {options.out.with_suffix('.md')}")


if __name__ == "__main__":
    main()
