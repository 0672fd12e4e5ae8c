"""What the programs of headsets write, as facts for the one reader of tables.

All of them write microvolts. Patterns are matched against whole column names, in lower case.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...channels import fold

_ELECTRODE = r"(fp|aff?|f[tc]?|ffc|fcc|t|c|ccp|[tc]pp?|p?po?|poo|o|i|[am])(z|\d\d?)h?"
_NOTHING = "(?!)"


class Headset(NamedTuple):
    name: str
    eeg: str
    beside: str  # a column that, beside the EEG, gives the program away
    markers: str = _NOTHING
    counter: str = _NOTHING
    time: str = _NOTHING  # where its name is not a usual one
    invented: tuple[str, float] = (_NOTHING, 0)  # flags samples that were lost; its value for the others
    usual_rate: float | None = None


class Board(NamedTuple):
    """The columns of a BrainFlow file, which has no header. The last two are the time and the marker."""

    name: str
    eeg: range
    usual_rate: float | None = None
    counter: int = 0
    rival: "Board | None" = None  # a board with as many columns, but fewer of EEG
    marker_first: bool = False  # its marker stands before the time


OPENBCI = Headset(
    "OpenBCI GUI",
    eeg=r"exg channel \d+",
    beside=r"sample index|accel channel 0",
    markers=r"marker( channel)?",
    counter="sample index",
)
UNICORN = Headset(
    "Unicorn",
    eeg=r"eeg ?\d+",
    beside=r"valid(ation ?indicator)?|battery ?level|cnt|dt",
    markers=r"status|trig(ger)?( ?value)?",
    counter="counter|cnt",
    invented=(r"valid(ation ?indicator)?", 1),
    usual_rate=250,
)
OPENVIBE = Headset(
    "OpenViBE",
    eeg=r"(?!time: ?[\d.]+ ?hz$|epoch$|event (id|date|duration)$).*",
    beside=r"time: ?[\d.]+ ?hz",
    markers="event id",
    time=r"time: ?[\d.]+ ?hz",
)
HEADSETS = (
    OPENVIBE,  # first, since its channels may have any name
    OPENBCI,
    OPENBCI._replace(eeg=_ELECTRODE, beside="accel channel 0"),  # once its channels have been renamed
    UNICORN,
    Headset(
        "Mind Monitor",
        eeg=r"raw[ _](tp9|af7|af8|tp10|fp1|fp2)",
        beside=r"elements|headbandon|(delta|hsi)_tp9|timestamp",
        markers="elements",
        usual_rate=256,
    ),
    Headset(
        "muse-lsl",
        eeg=r"tp9|af7|af8|tp10",
        beside="right aux",
        usual_rate=256,
    ),
    Headset(
        "EmotivPRO",
        eeg=rf"eeg\.{_ELECTRODE}",
        beside=r"eeg\.(counter|interpolated|rawcq)|markervalueint|cq\..+",
        markers=r"marker ?value ?int|eeg\.markerhardware",
        counter=r"eeg\.counter",
        invented=(r"eeg\.interpolated", 0),
    ),
    Headset(
        "Emotiv",
        eeg=_ELECTRODE,
        beside="interpolated|raw_cq",
        markers="marker|markervalueint|marker_hardware",
        counter="counter",
        invented=("interpolated", 0),
        usual_rate=128,
    ),
)

# By the number of columns up to the time, and one more for the marker.
BOARDS = {
    4: Board("Callibri", range(1, 2), 250),
    6: Board("Synchroni Trio", range(1, 3), 250),
    7: Board("Muse 2016 or Enophone", range(1, 5)),
    8: Board("Muse, BrainBit or Explore", range(1, 5)),
    11: Board("PiEEG", range(1, 9), rival=Board("Muse S Athena", range(1, 5))),
    12: Board("Crown, Notion or Explore", range(1, 9), rival=Board("BrainBit", range(1, 5))),
    13: Board("Knight or BioListener", range(1, 9)),
    14: Board("ANT Neuro", range(1, 9)),
    15: Board("Ganglion", range(1, 5), 200),
    17: Board("AAVAA", range(1, 9)),
    18: Board("BrainAlive", range(1, 9), 250, marker_first=True),
    19: Board("Unicorn", range(8), 250, counter=15),
    22: Board("ANT Neuro", range(1, 17), rival=Board("Knight", range(1, 9))),
    24: Board("Cyton", range(1, 9), 250),
    25: Board("NTL", range(1, 9), 250, rival=Board("Ganglion with WiFi", range(1, 5), 1600)),
    27: Board("OB3000", range(1, 24), 500),
    29: Board("Galea", range(9, 25), 250),
    32: Board("Cyton with Daisy", range(1, 17), 125),
    34: Board("ANT Neuro", range(1, 25)),
    35: Board("FreeEEG32", range(1, 33), 512),
    36: Board("Explore", range(1, 33)),
    38: Board("ANT Neuro", range(1, 33)),
    62: Board("ANT Neuro", range(1, 33)),
    70: Board("ANT Neuro", range(1, 65)),
    94: Board("ANT Neuro", range(1, 65)),
    131: Board("FreeEEG128", range(1, 129)),
}

# Sensors and bookkeeping that many programs store beside the EEG.
_NO_EEG = re.compile(
    r"(acc(el(erometer)?)?|gyro?(scope)?|mag(netometer)?)[ _.-]?([xyz]|\d+|channel \d)"
    r"|batt?(ery)?([ _]?(level|percent))?|validation ?indicator|interpolated?"
    r"|((sample|pack(et|age))[ _]?)?counter|sample[ _]?(index|number)|time[ _]?stamps?"
    r"|(right|left)[ _]aux|aux[ _]?(right|left|\d*)|(analog|digital) channel \d.*|other|not used"
    r"|(pol )?\$a[12]|pol dc\d+"  # Nihon Kohden's markers and inputs for other devices
    r"|attention|meditation|((low|mid|high) ?)?(delta|theta|alpha|beta|gamma)"
    r"|(subject|participant|session|run|block)([ _]?(id|number))?"
)


def named(pattern: str, names: Sequence[str]) -> list[int]:
    """The indices of the names that fit a pattern."""
    expression = re.compile(pattern)
    return [index for index, name in enumerate(names) if expression.fullmatch(fold(name))]


def is_electrode(name: str) -> bool:
    """Whether it is a place on the scalp in the 10-20 system and its extensions."""
    return re.fullmatch(_ELECTRODE, fold(name)) is not None


def headset_of(names: Sequence[str]) -> Headset | None:
    return next((one for one in HEADSETS if named(one.eeg, names) and named(one.beside, names)), None)


def eeg_among(names: Sequence[str]) -> list[int]:
    """Going by their names alone, the channels that may be EEG."""
    headset = headset_of(names)
    found = named(headset.eeg, names) if headset else []
    # A cap may have more electrodes than the headset whose names it shares.
    found = sorted({*found, *named(_ELECTRODE, names)}) if headset else list(range(len(names)))
    return [index for index in found if not _NO_EEG.fullmatch(fold(names[index]))]
