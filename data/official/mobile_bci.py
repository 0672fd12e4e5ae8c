"""The oddball task of Mobile BCI (Lee et al. 2021), a BIDS data set recorded while standing and moving."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ..channels import electrode, matches
from ..dataset import Dataset
from ..decoding import read_text
from ..errors import unknown
from ..events import count_events
from ..folders.description import ANNOTATIONS, ReadOptions
from ..folders.study import Study
from ..readers import RecordingFile
from ..recording import Recording
from ..text import listing

CONDITIONS = {"02": "standing", "03": "0.8 m/s", "04": "1.6 m/s", "05": "2.0 m/s"}  # by session
_CLASSES = {"nontarget": ("Stimulus/S  1",), "target": ("Stimulus/S  2",)}
_SCALP = re.compile(r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o)(z|\d\d?)")


def as_mobile_bci(bids: Study, channels: Sequence[str] | None) -> Dataset | None:
    """None if the BIDS root is another data set."""
    oddball = [member for member in bids.members if member.path.name.endswith("_task-ERP_eeg.vhdr")]
    members = [replace(m, condition=CONDITIONS[m.session]) for m in oddball if m.session in CONDITIONS]
    if not members:
        return None
    first = RecordingFile(members[0].path, ReadOptions())
    about = bids.folder / "dataset_description.json"
    if not (about.is_file() and "mobile" in read_text(about).lower()):
        # Elsewhere events.tsv would name the events. Here its onsets are in samples, so the markers do.
        events = count_events([first.read(first.signals[:1])])
        if not all(codes[0] in events for codes in _CLASSES.values()):
            return None
    scalp = [name for name in first.signals if _SCALP.fullmatch(electrode(name))]
    study = replace(
        bids,
        name="mobile-bci",
        members=members,
        options=ReadOptions(channels=tuple(channels or scalp), events=ANNOTATIONS),
        classes=_CLASSES,
        notes=(
            "Mobile BCI: the ERP task of sessions 02 to 05 is used, without ear, eye and motion channels.",
        ),
    )
    return replace(study.dataset(), load=partial(_load, study, needs_all=bool(channels)))


def _load(study: Study, subject: str, *, needs_all: bool) -> list[Recording]:
    """Subject 07 has another rate and other channels than the rest, so each subject is a study of its own."""
    if subject not in study.subjects:
        raise unknown("subject", subject, study.subjects)
    members = [member for member in study.members if member.subject == subject]
    headers = [RecordingFile(member.path, study.options).signals for member in members]
    wanted = study.options.channels
    present = tuple(name for name in wanted if all(matches(name, header) for header in headers))
    channels = wanted if needs_all or not present else present  # reading then names a missing one
    own = replace(study, members=members, options=replace(study.options, channels=channels))
    first, *others = own.dataset().load(subject)
    if lacking := [name for name in wanted if name not in channels]:
        note = f"Subject {subject} is read without {listing(lacking)}, which not all of its files have."
        first = replace(first, notes=(note, *first.notes))
    return [first, *others]
