"""The pattern that a folder's file names suggest, with a field wherever they differ."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

from ..channels import fold
from ..errors import InputError
from .patterns import Pattern
from .sessions import is_stage

_LEADS = {  # what stands before a field in a path
    "{subject}": re.compile(r"(?i)(?<![a-z])(sub|subj|subject|participant|patient|user|[sp])[-_ ]?$"),
    "{session}": re.compile(r"(?i)(?<![a-z])(ses|sess|session|day|visit)[-_ ]?$"),
    "{condition}": re.compile(r"(?i)(?<![a-z])(cond|condition|task)[-_ ]?$"),
    "{class}": re.compile(r"(?i)(?<![a-z])(class|label)[-_ ]?$"),
    "*": re.compile(r"(?i)(?<![a-z])(run|trial|block|take|epoch)[-_ ]?$"),
}
_SUBJECT_WORD = (  # before a number or a single letter, as in `sub-3` and `subjectb`
    r"(?i:(?:subject|subj|sub|participant|patient|user)(?=[-_ ]?\d|[-_ ][a-z](?![a-z]))"
    r"|(?:subject|participant|patient|user)(?=[a-z](?![a-z])))"
)
_MONTH = (
    r"(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:tember)?"
    r"|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"
)
_DAY = r"(?:[0-2]?\d|3[01])"
_YEAR = r"(?:19|20)\d\d"
_DATE_FORMS = (
    rf"{_YEAR}[-_.]?(?:0\d|1[0-2])[-_.]?[0-3]\d",
    rf"{_YEAR}[-_.]{_DAY}[-_.]{_DAY}",
    rf"{_DAY}[-_.]{_DAY}[-_.]{_YEAR}",
    rf"[0-3]\d[0-3]\d{_YEAR}",
    r"\d\d[-.]\d\d[-.]\d\d",
    r"\d\d(?:0[1-9]|1[0-2])[0-3]\d",
    rf"{_DAY}[-_ ]?{_MONTH}(?:[-_ ]?{_YEAR})?",
    rf"{_MONTH}[-_ ]?[0-3]\d(?:[-_ ]{_YEAR})?",
    rf"{_YEAR}[-_](?:0\d|1[0-2])",
)
_TIME_OF_DAY = r"[-_T .]*\d\d(?:[-_.:h]?\d\d){1,2}\d?"
_DATE = rf"(?i:(?<!\d)(?:{'|'.join(_DATE_FORMS)})(?:{_TIME_OF_DAY})?(?!\d))"
_TASK = re.compile(
    r"(left|right|both|up|down|for?ward|back(ward)?|feet|foot|hands?|fists?|tongue|rest(ing)?|idle|baseline"
    r"|relax(ed)?|focus(ed)?|concentrat(ing|ed)|neutral|(non)?target|standard|open|closed?|eyes|blinks?|jaw|yes|no"
    r"|positive|negative|happy|sad|faces?|houses?|imagery|[\W_])+"
)


def guess_pattern(names: Sequence[str], events: Collection[str] | None = None) -> str:
    """A pattern that matches all of `names`. If `events` is empty, the class must come from the path."""
    paths = [name.split("/") for name in names]
    suffixes = {suffix_of(name).lower() for name in names}
    anything = "**/*" + (suffixes.pop() if len(suffixes) == 1 else "")
    if len(set(map(len, paths))) > 1:
        return anything
    # Each file's text, and whether it is part of a folder's name.
    pieces: list[tuple[tuple[str, ...], bool]] = []
    for depth, parts in enumerate(zip(*paths, strict=True), 1):
        in_folder = depth < len(paths[0])
        pieces += [(values, in_folder) for values in _columns(parts, in_folder)]
        if in_folder:
            pieces.append((("/",) * len(names), True))
    fields = _fields(pieces, events)
    pattern = "".join(values[0] if len(set(values)) == 1 else fields.get(values, "*") for values, _ in pieces)
    pattern = re.sub(r"\*([^*/{]*\*)+", "*", pattern)
    with suppress(InputError):
        if all(Pattern(pattern).match(Path(name)) for name in names):
            return pattern
    return anything


def naming_subjects(names: Sequence[str]) -> Sequence[str]:
    """Where nearly all paths name a subject, just those: one stray file would hide the field."""
    named = [name for name in names if re.search(rf"(?<![a-z]){_SUBJECT_WORD}", name, re.IGNORECASE)]
    return named if len(named) >= 0.8 * len(names) and "{subject}" in guess_pattern(named) else names


def suffix_of(name: str) -> str:
    return "".join(Path(name).suffixes[-2:]) if name.lower().endswith(".gz") else Path(name).suffix


def _fields(
    pieces: list[tuple[tuple[str, ...], bool]], events: Collection[str] | None
) -> dict[tuple[str, ...], str]:
    """The field for each piece in which the names differ: first where its text tells, then by its place."""
    fields: dict[tuple[str, ...], str] = {}
    unclear: dict[tuple[str, ...], bool] = {}
    unlabelled = events is not None and not events
    before = ""
    for values, in_folder in pieces:
        if len(set(values)) > 1 and values not in fields:
            if field := _evident_field(values, before, in_folder, events):
                fields[values] = "*" if field in fields.values() else field
            else:
                unclear.setdefault(values, in_folder)
        before += values[0]
    unclear = {values: in_folder for values, in_folder in unclear.items() if values not in fields}
    if unlabelled and "{class}" not in fields.values():
        repeated = [values for values in unclear if 2 * len(set(values)) <= len(values)]
        words = [values for values in repeated if not any(map(str.isdigit, values))]
        for values in (words or [values for values in repeated if unclear[values]])[-1:]:
            fields[values] = "{class}"
    for values, in_folder in unclear.items():
        free = [field for field in ("{subject}", "{session}", "{condition}") if field not in fields.values()]
        if in_folder and free:
            fields.setdefault(values, free[0])
    return fields


def _evident_field(
    values: tuple[str, ...], before: str, in_folder: bool, events: Collection[str] | None
) -> str:
    words = set(map(fold, values))
    led = next((field for field, lead in _LEADS.items() if lead.search(before)), "")
    if led == "{subject}" and all(word.isdigit() or len(word) == 1 for word in words):
        return led
    in_date = re.search(rf"(?<!\d){_YEAR}([-_/]\d\d?)?[-_/]$", before)
    if in_date or all(re.fullmatch(_YEAR, word) or re.search(_DATE, word) for word in words):
        return "{session}" if in_folder else "*"
    if all(map(is_stage, words)):
        return "{session}"
    named_events = not any(map(str.isdigit, words)) and words & set(map(fold, events or ()))
    if (
        led == "{class}"
        or named_events
        or 2 * sum(bool(_TASK.fullmatch(word)) for word in words) >= len(words)
    ):
        return "{condition}" if events else "{class}"
    return led


def _columns(parts: Sequence[str], in_folder: bool) -> list[tuple[str, ...]]:
    """Names cut into dates, words, numbers and what lies between, lined up."""
    finest = rf"{_DATE}|{_SUBJECT_WORD}|\d+|[^\W\d_]+|."
    phrases = rf"{_DATE}|\d+|[^\W\d_]+(?:[ _-][^\W\d_]+)*|."  # `left_hand` beside `feet`
    for pieces in (finest, rf"{_DATE}|[^\W_]+|.", phrases, r"\.[^.]*$|.+?(?=\.[^.]*$|$)"):
        rows = [re.findall(pieces, part) for part in parts]
        if len(set(map(len, rows))) > 1:
            continue
        columns = list(zip(*rows, strict=True))
        varying = [len(set(values)) > 1 for values in columns]
        # A pattern cannot tell where one field ends and the next begins.
        if not in_folder or not any(a and b for a, b in zip(varying, varying[1:], strict=False)):
            return columns
    return [tuple(parts)]
