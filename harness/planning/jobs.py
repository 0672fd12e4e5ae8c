"""A job, and the key under which its result is stored."""

import hashlib
import json
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ...data.splits import Split
from ...decoders.decoder import Decoder
from .protocols import Protocol, SplitSettings

CHECK_SIGN = "@"  # `best-imagery@onset` sees a part of the signal; it is a check, and no contender


@dataclass(frozen=True)
class JobId:
    """A job's place among a run's scores."""

    paper: str
    protocol: str
    task: str
    method: str
    subject: str
    condition: str
    fold: str
    seed: int

    @property
    def own_seed(self) -> int:
        """Drawn from the run's seed, so that the luck of training differs between subjects and folds.

        Methods share it, so that two variants of a network start alike.
        """
        place = json.dumps([self.seed, self.subject, self.condition, self.fold])
        return int.from_bytes(hashlib.sha256(place.encode()).digest()[:3])

    def __str__(self) -> str:
        named = {
            name: value
            for name, value in asdict(self).items()
            if value != "" and name not in ("paper", "method")
        }
        return f"{self.method} ({', '.join(f'{name} {value}' for name, value in named.items())})"


class ReleasedKeys(NamedTuple):
    """What release 0.1.0 put into a key, where a revision now stands."""

    settings: str  # their names, in its order
    source: str  # the digest of its source
    other_source: str  # the same, as other versions of Python gave it


@dataclass(frozen=True, eq=False)
class Job:
    """A decoder on one split. The examples travel once, apart from their jobs, and are named by `data`."""

    id: JobId
    decoder: Decoder
    revision: int  # the decoder's, where the job was planned
    protocol: Protocol
    split_settings: SplitSettings
    data: str  # the examples' digest
    split: Split
    released: ReleasedKeys | None = None
    shared_seed: bool = False  # every fit starts from the run's seed itself, as up to release 0.2.0

    @property
    def fit_seed(self) -> int:
        """That of the weights and of all else that a fit draws. The split has the run's."""
        return self.id.seed if self.shared_seed else self.id.own_seed

    @cached_property
    def keys(self) -> list[str]:
        """The key, which changes with all that shapes the result; then those that 0.1.0 gave this job."""
        # What a new setting does to the examples is in their digest, and on most data it may do nothing.
        in_digest = self.decoder.data_settings.former() if self.decoder.data_settings else {}
        settings = {name: one for name, one in self.decoder.settings.keyed().items() if name not in in_digest}
        in_order = dict(sorted(settings.items()))
        if not self.shared_seed:
            return [self._key(in_order, f"{self.revision}, seed {self.fit_seed}")]
        keys = [self._key(in_order, self.revision)]
        if self.released and not self.revision:
            names = self.released.settings.split()
            values = settings | self.split_settings.keyed()
            # Otherwise it has a new setting, or is another paper's method.
            if set(values) == {*names, "max_folds"}:
                ordered = {name: values[name] for name in names}
                keys += [self._key(ordered, source) for source in self.released[1:]]
        return keys

    def _key(self, settings: dict[str, Any], version: int | str) -> str:
        digest = hashlib.sha256(json.dumps([asdict(self.id), settings, self.data, version]).encode())
        for part in (self.split.train, self.split.validation, self.split.test):
            digest.update(b"|" + part.astype("<i8").tobytes())
        return digest.hexdigest()[:24]
