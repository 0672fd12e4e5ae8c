"""A first dataset.toml for a folder that has none."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..events import default_classes
from ..readers import RecordingFile
from ..readers.archives import Variables, read_mat, read_npz
from ..readers.formats import format_named
from ..readers.prediction_file import holds_predictions
from ..readers.stored import reading
from ..readers.xdf import signal_streams
from ..text import natural_key
from .description import KEYS, VERSION, ReadOptions
from .guessed_pattern import guess_pattern, naming_subjects, suffix_of
from .numbered_events import class_names, event_patterns
from .patterns import Pattern, files_below
from .study import Study

_MOST_CLASSES = 20
# What a Muse reports by itself; and the codes with which GDF and OpenViBE frame a trial around its cue.
_NO_CUE = re.compile(r"/muse/.*|768|78[16]|800|89[78]|1010|1023|1072|3276[69]|3277\d|3328[12]")

# How often each event occurs, by the file's path below the folder.
EventsByFile = Mapping[str, Mapping[str, int]]


def guess_options(study: Study) -> tuple[ReadOptions, bool]:
    """Options under which one of the first files can be read, and whether the rate in them is real."""
    for sfreq in (study.options.sfreq, 1.0):
        for member in study.members[:3]:
            for options in _guesses(member.path, replace(study.options, sfreq=sfreq)):
                with suppress(InputError):
                    recording = replace(study, members=[member], options=options).read(member)
                    if not recording.events and not options.events:
                        options = replace(options, events=_label_channel(member.path, options))
                    return options, sfreq == study.options.sfreq
    return study.options, True


def _label_channel(path: Path, options: ReadOptions) -> str:
    return next(iter(RecordingFile(path, options).stored.labels), "")


def starter_pattern(study: Study, events: EventsByFile) -> tuple[Pattern, list[str]]:
    """A pattern for the files that could be read, and the other files that it matches."""
    names = {name for counts in events.values() for name in counts if not _NO_CUE.fullmatch(name)}
    narrow = guess_pattern(naming_subjects(list(events)), names)
    found = (path for path in files_below(study.folder) if format_named(path) and not holds_predictions(path))
    others = [name for path in found if (name := path.relative_to(study.folder)).as_posix() not in events]
    wide = Pattern(_widened(narrow))
    pattern = Pattern(narrow) if any(map(wide.match, others)) else wide
    return pattern, [name.as_posix() for name in others if pattern.match(name)]


def starter_toml(study: Study, events: EventsByFile, channels: Sequence[str], rate_known: bool) -> str:
    options = study.options
    pattern, unread = starter_pattern(study, events)
    lines = [
        f"version = {VERSION}",
        f"name = {_quoted(study.name)}",
        f"files = {_quoted(pattern.text)}  # may hold {{subject}}, {{session}}, {{condition}} and {{class}}",
    ]
    if unread:
        lines.append(f"exclude = {_quoted(unread)}")
    lines.append(f"channels = {_quoted(list(channels))}  # keep the EEG")
    lines += [f"{key} = {_quoted(name)}" for key in ("signal", "events") if (name := getattr(options, key))]
    if "{session}" in pattern.text:
        lines.append('# test_sessions = ["2"]  # left out of training, and scored')
    if not rate_known:
        lines.append("# sfreq = 250  # needed: the files do not give their rate")
    elif options.sfreq:
        lines.append(f"sfreq = {options.sfreq:g}")
    lines += [
        '# unit = "uV"  # where the files do not say',
        "",
        "[classes]  # rename, and delete what is no class",
        *_class_lines(_by_subject(pattern, events)),
    ]
    return "\n".join(lines) + "\n"


def _by_subject(pattern: Pattern, events: EventsByFile) -> list[Counter[str]]:
    counts: dict[str, Counter[str]] = {}
    patterns = event_patterns(events.values())
    for name, found in events.items():
        if (match := pattern.match(Path(name))) is None:
            continue
        fields = match.groupdict()
        own = counts.setdefault(fields.get("subject", ""), Counter())
        if "class" in fields:
            own[fields["class"]] += 1
        else:
            for event, count in found.items():
                own[patterns.get(event, event)] += count
    return list(counts.values())


def _class_lines(subjects: list[Counter[str]]) -> Iterator[str]:
    """An event that would stop a run, or that is no cue, stands behind a #."""
    total = sum(subjects, Counter[str]())
    classes = default_classes({name: total[name] for name in sorted(total, key=natural_key)})
    counts = {name: sum(total[code] for code in codes) for name, codes in classes.items()}
    shared = [name for name in classes if all(set(classes[name]) & set(one) for one in subjects)]
    cues = [name for name in shared if counts[name] > 1 and not _NO_CUE.fullmatch(name)]
    chosen = cues if len(cues) > 1 else shared
    titles = class_names(name for name in classes if "*" in name and len(name) > 1)
    for name in sorted(classes, key=lambda name: (name not in chosen, -counts[name]))[:_MOST_CLASSES]:
        number = re.fullmatch(r"-?[1-9]\d{0,14}|0", name)
        title = titles.get(name, name)
        title = name if title in classes else title
        key = f"class{name}" if number else _quoted(f"class {title}" if title in KEYS else title)
        codes = name if number else _quoted(classes[name] if classes[name][1:] else name)
        remark = f"occurs {counts[name]} times" + ("" if name in shared else ", but not in every subject")
        yield f"{'' if name in chosen else '# '}{key} = {codes}  # {remark}"


def _widened(pattern: str) -> str:
    """A file name that holds no field becomes `*.edf`, so that later recordings match too."""
    folders, slash, name = pattern.rpartition("/")
    return pattern if "{" in name else f"{folders}{slash}*{suffix_of(name)}"


def _guesses(path: Path, options: ReadOptions) -> Iterator[ReadOptions]:
    yield options
    with suppress(InputError):
        if variables := _guess_variables(path):
            yield replace(options, **variables)


def _guess_variables(path: Path) -> dict:
    """The largest array is the signal, and a vector of a few values along its length is the events."""
    if path.suffix.lower() == ".xdf":
        with reading(path, "XDF"):
            return {"signal": signal_streams(path)[0]}
    if (read := {".mat": read_mat, ".npz": read_npz}.get(path.suffix.lower())) is None:
        return {}
    with reading(path, "a file of arrays"):
        variables = Variables(path, read(path))
        arrays = variables.arrays()
        signal = variables.largest()
        shape = arrays.pop(signal).shape
        lengths = shape if len(shape) > 2 else [max(shape)]
        events = [
            name
            for name, array in arrays.items()
            if array.size in lengths and len(set(map(str, array.flat))) <= min(_MOST_CLASSES, array.size / 2)
        ]
    return {"signal": signal, "events": next(iter(events), "")}


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
