"""How a user gets the model whose score `compare` showed."""

import json
import shlex
from typing import Any, NamedTuple

from ..planning.fairness import PRIVILEGES
from ..results.run import Run

_INPUT = ("tmin", "tmax", "low", "high")
_NOT_FOR_TRAINING = ("max_folds", "part", *PRIVILEGES)


class Advice(NamedTuple):
    commands: list[str]  # to be run in turn
    note: str = ""


def advice(run: Run, method: str, name: str = "") -> Advice:
    """`run` is filtered to one protocol. The commands repeat the first subject's job, with the first seed.

    `name` is that by which `train` knows the method, where that is another, as for a tuned one.
    """
    name = name or method
    manifest = run.manifest
    protocol = run.filters["protocol"]
    person = manifest.jobs[0].job.subject
    settings = manifest.settings[f"{protocol}/{method}"]
    arrays = next((result.arrays for _, result in run.results(method=method, subject=person)), {})
    if not arrays.get("savable", True):
        return Advice([], f"{name} cannot be saved as a model file. Use it through EEGClassifier in Python.")

    train = ["eegrepro", "train", name, "--data", manifest.source, *_subjects(run, person)]
    if protocol != "blocked":
        train += ["--protocol", protocol]
    train += _options(run, method)
    commands = [train]
    if protocol == "blocked":
        note = (
            f"That model learns from all of subject {person}'s trials, so nothing is left to score it on. "
            "With `--protocol blocked --fold 1` it leaves out the first block, and gives that block's score."
        )
    elif protocol == "subjects":
        commands += _predict(run, person, settings)
        note = (
            f"That gives the score of subject {person}, who is left out. For a model of everyone, put "
            "`--sessions all` in place of --for and --protocol."
        )
    else:
        if arrays.get("whole_sessions"):
            sessions = ",".join(dict.fromkeys(arrays["sessions"].tolist()))
            commands += _predict(run, person, settings, "--sessions", sessions)
        note = (
            f"That gives the score of subject {person}. To learn from the tested trials too, put "
            "`--sessions all` in place of --protocol."
        )
    return Advice([shlex.join(words) for words in commands], " ".join([note, *_caveats(run, settings)]))


def _subjects(run: Run, person: str) -> list[str]:
    """Where any method pooled the subjects, all had only the channels that the subjects share."""
    manifest = run.manifest
    pooled = any(key.startswith("subjects/") or one.get("borrow") for key, one in manifest.settings.items())
    subjects = list(dict.fromkeys(entry.job.subject for entry in manifest.jobs))  # in the order of pooling
    if pooled and len(subjects) > 1:
        return ["--subjects", ",".join(subjects), "--for", person]
    return ["--subjects", person]


def _options(run: Run, method: str) -> list[str]:
    manifest = run.manifest
    key = f"{run.filters['protocol']}/{method}"
    settings = manifest.settings[key]
    changed = manifest.changed[key]
    values = {name: value for name, value in changed.items() if name not in _NOT_FOR_TRAINING}
    rivals = list(manifest.settings.values())
    inputs = {tuple(one[name] for name in _INPUT) for one in rivals}
    if len(rivals) > 1 and len(inputs) == 1:  # as after --same-input, which counts as no change
        values |= {name: settings[name] for name in (*_INPUT, "resample")}
    if _is_of_no_paper(settings):
        # A privilege may have been taken from a method, since a paper's could not have it too.
        withheld = not all(map(_is_of_no_paper, rivals))
        values |= {
            name: settings[name] for name in PRIVILEGES if settings[name] or name in changed or withheld
        }
    words = []
    if manifest.budget == "quick":
        words += ["--budget", "quick"]
    if manifest.seeds[0]:
        words += ["--seed", str(manifest.seeds[0])]
    for name, value in values.items():
        words += ["--set", f"{name}={value if isinstance(value, str) else json.dumps(value)}"]
    return words


def _predict(run: Run, person: str, settings: dict[str, Any], *more: str) -> list[list[str]]:
    """No command for a simulator, which has no files. `train` prints the score too."""
    if run.manifest.simulated:
        return []
    words = ["eegrepro", "predict", "model.keras", run.manifest.source, "--subjects", person, *more]
    if settings.get("adapt"):
        words.append("--adapt")
    return [words]


def _caveats(run: Run, settings: dict[str, Any]) -> list[str]:
    caveats = []
    if run.manifest.shuffled_labels:
        caveats.append("But these commands use the true labels.")
    if run.manifest.shared_seed:
        caveats.append("But an earlier release seeded this run, so a network's score will differ by luck.")
    if settings.get("rows"):
        caveats.append("But a saved model scores whole trials, and not each channel by itself.")
    elif settings.get("adapt") and not _is_of_no_paper(settings):
        caveats.append(
            "But a paper's method is saved without its alignment of each training session, so its score may "
            "differ. To see the saved model's, compare with `--set adapt=false`, and predict without --adapt."
        )
    return caveats


def _is_of_no_paper(settings: dict[str, Any]) -> bool:
    return "borrow" in settings
