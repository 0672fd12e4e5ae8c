"""A request that names no paper: any decoders, on anyone's data, under the three general protocols."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..data.dataset import Dataset
from ..data.errors import InputError
from ..data.preprocessing.pooling import with_common_channels
from ..data.text import listing
from ..decoders.decoder import Method
from ..decoders.general import PARTS, General, frontal_channels
from ..decoders.paradigm import paradigm_of
from ..harness.planning.design import Selection
from ..harness.planning.jobs import CHECK_SIGN
from ..harness.planning.request import Request, make_request
from ..harness.planning.settings_file import SettingsFile
from .catalogue import full_name, general_design
from .levelling import with_equal_privileges, with_same_input

_EVOKED_METHODS = ("best-erp", "xdawn-weighted", "shrinkage-lda")
_IMAGERY_METHODS = ("best-imagery", "fbcsp", "acm")
_FEW_TRIALS = 25
_MANY_SUBJECTS = 5


def general_request(
    data: str | Dataset | None,
    budget: str | None,
    selection: Selection,
    overrides: Mapping[str, Any],
    settings_files: Sequence[Path] | None = None,
    *,
    same_input: bool = False,
    functions: Mapping[str, Method] | None = None,
) -> tuple[Request, list[str]]:
    """The request, and in sentences what was chosen for the user and why."""
    if data in (None, "official"):
        raise InputError("With no paper named, there is no official data. Give your own with --data PATH.")
    functions = functions or {}
    files = [SettingsFile.read(path) for path in settings_files or ()]
    tuned = [full_name(file.paper, file.method) for file in files if file.method]
    design = general_design([name for name in selection.methods or tuned if name not in functions])
    design = replace(design, methods={**design.methods, **functions})
    design = replace(
        design, usual=lambda dataset, _: Selection(_methods(dataset)[0], (_protocol(dataset)[0],))
    )
    request = make_request(design, data, budget, selection, overrides, settings_files)
    dataset = replace(request.dataset, subjects=request.selection.subjects)
    reasons = []
    if not selection.methods and not tuned:
        reasons.append(_methods(dataset)[1])
        request = with_equal_privileges(request)
    if same_input:
        request = with_same_input(request)
    if not selection.protocols:
        reasons.append(_protocol(dataset)[1])
    if any(request.protocol(*pair).pools for pair in request.pairs):
        request = replace(request, dataset=with_common_channels(request.dataset, request.selection.subjects))
    return request, reasons


def alone(request: Request) -> Request:
    """Its first method, borrowing from nobody: a search or an audit takes each subject by itself."""
    method = request.selection.methods[0]
    levelled = {method: {**request.levelled.get(method, {}), "borrow": False}}
    overrides = {
        name: value for name, value in request.overrides.items() if (name, value) != ("borrow", True)
    }
    selection = replace(request.selection, methods=(method,))
    return replace(request, selection=selection, overrides=overrides, levelled=levelled)


def with_confounds(request: Request) -> Request:
    """The first method that can be, also on each part of the signal that the recordings have."""
    design = request.design
    selection = request.selection
    able = [name for name in selection.methods if isinstance(design.methods[name].decoder(), General)]
    if not able:
        raise InputError(
            "--confounds needs a decoder of no paper. Add one, such as best-imagery, to --methods."
        )
    name = able[0]
    method = design.methods[able[0]]
    paradigm = request.paradigm
    parts = ["frontal"] if frontal_channels(paradigm.channels) else []
    if not paradigm.evoked:
        parts += ["onset", "rhythms"]
    if not parts:
        raise InputError(f"{request.dataset.name}: has no frontal channel to check. Leave --confounds out.")
    checks = {
        f"{name}{CHECK_SIGN}{part}": replace(
            method,
            description=f"{name} on {PARTS[part]}",
            values={
                **method.values,
                **request.file.settings_for(name),
                **request.levelled.get(name, {}),
                "part": part,
            }
            | ({"tmin": 0.0} if part == "onset" else {}),
        )
        for part in parts
    }
    return replace(
        request,
        design=replace(design, methods={**design.methods, **checks}),
        selection=replace(selection, methods=(*selection.methods, *checks)),
    )


def _methods(dataset: Dataset) -> tuple[tuple[str, ...], str]:
    paradigm = paradigm_of(dataset, dataset.subjects[0])
    kind, methods = (
        ("evoked responses", _EVOKED_METHODS) if paradigm.evoked else ("imagery", _IMAGERY_METHODS)
    )
    return methods, f"The methods are those for {kind} ({listing(methods)}), since {paradigm.evidence}."


def _protocol(dataset: Dataset) -> tuple[str, str]:
    first = dataset.subjects[0]
    paradigm = paradigm_of(dataset, first)
    if paradigm.sessions > 1:
        name = "sessions"
        reason = f"{paradigm.sessions} sessions, and a decoder is of use on a later day"
    elif paradigm.rarest < _FEW_TRIALS and len(dataset.subjects) >= _MANY_SUBJECTS:
        name = "subjects"
        reason = f"only {paradigm.rarest} trials of one class, too few to learn from alone"
    else:
        name = "blocked"
        reason = "one session"
    return name, f"The protocol is {name}, since subject {first} has {reason}."
