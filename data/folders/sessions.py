"""The order of a subject's sessions: by their dates, else by their names, else a guess."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise

from ..recording import Recording
from ..text import listing

# Each scale lists its steps in order, and a step its synonyms.
_STAGES = (
    "baseline base bl screening practice",
    "pre pretest before initial morning am train training calib calibration offline",
    "mid middle during noon val valid validation",
    "post posttest after afternoon pm test testing eval evaluation online feedback",
    "evening retest final",
    "followup follow fu retention night",
)
_SCALES = (
    _STAGES,
    ("first one", "second two", "third three", "fourth four", "fifth five", "sixth six", "last"),
    ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"),
    ("t", "e"),  # training and evaluation, as the BCI Competitions call them
)
_UNKNOWN_STAGE = 2
_DATE_FORMS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%Y%m%d", "%d%m%Y", "%y %m %d", "%d %m %y", "%m %d %y"),
    *("%d %b %Y", "%d %b", "%b %d %Y", "%b %d", "%b %Y", "%b"),
    *("%d %B %Y", "%d %B", "%B %d %Y", "%B %d", "%B %Y", "%B"),
)
_ISO_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?([0-3]\d)(?!\d)")
_FOR_TESTING = re.compile(r"(?i)[\d_ -]*(test(ing)?|eval(uation)?)[\d_ -]*")


def is_for_testing(session: str) -> bool:
    """`test`, `test2` and MOABB's `3test` are, but `pretest` is not."""
    return _FOR_TESTING.fullmatch(session) is not None


def tested_sessions(sessions: Sequence[str], named: Sequence[str] = ()) -> list[str]:
    """Of `sessions`, which are in time order: those `named`, else those called `test`, else the last."""
    if named:
        return list(named)
    called_so = [session for session in sessions if is_for_testing(session)]
    return called_so if 0 < len(called_so) < len(sessions) else list(sessions[-1:])


def is_stage(word: str) -> bool:
    return word in _ranks(_STAGES)


def in_time_order(recordings: Sequence[Recording]) -> tuple[list[Recording], str]:
    """One subject's recordings, session after session; and a sentence, if the order needs one."""
    names = list(dict.fromkeys(recording.session for recording in recordings))
    if len(names) == 1:
        return list(recordings), ""
    by_name, names_tell = _by_names(names)
    by_date = _by_starts(recordings)
    if not by_date and not names_tell:
        by_date = _by_file_names(recordings)
    order = sorted(by_date or by_name, key=is_for_testing)
    note = ""
    if not by_date and not names_tell:
        note = (
            f"The order of the sessions is a guess: {listing(order)}. Neither dates nor their names tell it. "
            "Name the ones to test on as `test_sessions` in dataset.toml."
        )
    elif names_tell and order != sorted(by_name, key=is_for_testing):
        note = (
            f"By their dates, the sessions of subject {recordings[0].subject} are in the order "
            f"{listing(order)}. If that is wrong, give `test_sessions` in dataset.toml."
        )
    return sorted(recordings, key=lambda recording: order.index(recording.session)), note


def _by_starts(recordings: Sequence[Recording]) -> list[str]:
    """Empty unless the dates can be true. Anonymised or converted files would overlap in time."""
    spans: dict[str, list[datetime]] = {}
    for recording in recordings:
        if recording.started is None:
            return []
        length = timedelta(seconds=recording.signal.shape[1] / recording.sfreq)
        spans.setdefault(recording.session, []).extend([recording.started, recording.started + length])
    order = sorted(spans, key=lambda session: min(spans[session]))
    apart = all(max(spans[one]) <= min(spans[following]) for one, following in pairwise(order))
    return order if apart else []


def _by_file_names(recordings: Sequence[Recording]) -> list[str]:
    days: dict[str, tuple[str, ...]] = {}
    for recording in recordings:
        if (date := _ISO_DATE.search(recording.name)) is None:
            return []
        days.setdefault(recording.session, date.groups())
    return sorted(days, key=days.__getitem__) if len(set(days.values())) == len(days) else []


def _by_names(names: list[str]) -> tuple[list[str], bool]:
    """The likeliest order, and whether the names leave no other."""
    parts = {name: re.findall(r"\d+|[^\W\d_]+", name.lower()) for name in names}
    if orders := _as_dates(parts):
        return orders[0], all(order == orders[0] for order in orders)
    words = [{part for part in own if not part.isdecimal()} for own in parts.values()]
    telling = set.union(*words) - set.intersection(*words) - {"up"}  # of `follow-up`
    scale = next((scale for scale in _SCALES if telling <= _ranks(scale).keys()), None)
    ranks = _ranks(scale or _STAGES)

    def place(name: str) -> list[tuple[int, int, str]]:
        places = []
        for part in parts[name]:
            if part.isdecimal():
                places.append((0, int(part), ""))
            elif part in ranks:
                places.append((1, ranks[part], ""))
            else:
                places.append((1, _UNKNOWN_STAGE, part))
        return places

    order = sorted(names, key=place)
    distinct = all(place(one) != place(following) for one, following in pairwise(order))
    numbered = len({tuple(own[:1]) for own in parts.values() if own and own[0].isdecimal()}) == len(names)
    return order, distinct and (numbered or scale is not None)


def _as_dates(parts: Mapping[str, list[str]]) -> list[list[str]]:
    """The order of the names under each form of date that fits them all."""
    texts = {name: " ".join(own) for name, own in parts.items()}
    if any(text.isdecimal() and len(text) != len("20240131") for text in texts.values()):
        return []
    orders = []
    for form in _DATE_FORMS:
        with suppress(ValueError):
            # A leap year, for the forms that have none.
            year = ("", "") if "%y" in form.lower() else (" 2000", " %Y")
            dates = {name: datetime.strptime(text + year[0], form + year[1]) for name, text in texts.items()}
            orders.append(sorted(dates, key=dates.__getitem__))
    return orders


def _ranks(scale: Sequence[str]) -> dict[str, int]:
    return {word: rank for rank, step in enumerate(scale) for word in step.split()}
