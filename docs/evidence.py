"""Carries out the runs of plans.toml: `make evidence DATA=recordings`. A stopped run resumes."""

import argparse
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from eegrepro.harness.results.manifest import Manifest

DOCS = Path(__file__).parent
PLANS = tomllib.loads((DOCS / "plans.toml").read_text(encoding="utf-8"))
_TABLES = ("scores.csv", "findings.csv", "comparison.csv", "pairs.csv")


def words(name: str, recordings: Path, out: Path) -> list[str]:
    plan = PLANS[name]
    return [*shlex.split(plan["command"]), "--data", str(recordings / plan["data"]), "--out", str(out / name)]


def keep(folder: Path, target: Path) -> None:
    """Its tables and predictions. A survey holds stretches of the recordings, which are not ours to keep."""
    manifest = Manifest.read(folder / "run.json").model_copy(update={"surveys": {}})
    shutil.rmtree(target, ignore_errors=True)
    (target / "store").mkdir(parents=True)
    (target / "run.json").write_text(manifest.model_dump_json(indent=1), encoding="utf-8")
    for name in [*_TABLES, *(f"store/{entry.key}.npz" for entry in manifest.jobs)]:
        if (folder / name).exists():
            shutil.copy(folder / name, target / name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, help="the folder that holds each plan's `data`")
    parser.add_argument("--only", nargs="+", choices=PLANS, default=list(PLANS), metavar="NAME")
    parser.add_argument("--out", type=Path, default=Path("results/evidence"))
    parser.add_argument("--keep", action="store_true", help="replace the runs in docs/results with these")
    given, passed_on = parser.parse_known_args()
    for name in given.only:
        command = [
            sys.executable,
            "-P",
            "-m",
            "eegrepro",
            *words(name, given.recordings, given.out),
            *passed_on,
        ]
        if status := subprocess.run(command).returncode:
            sys.exit(status)
        if given.keep:
            keep(given.out / name, DOCS / "results" / name)


if __name__ == "__main__":
    main()
