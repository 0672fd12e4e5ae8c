"""A trained model on disk: a zip archive with a JSON header, and a Keras network, plain arrays, or both."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    ValidationError,
    model_validator,
)

from ..data.errors import InputError
from ..data.files import atomic
from ..data.preprocessing.alignment import ChannelMap
from ..data.preprocessing.cutting import cut_trials
from ..data.recording import Recording
from ..decoders.decoder import ModelParts
from ..decoders.fitting import Fitted, Shape
from .catalogue import find_classifier
from .familiarity import Familiar
from .network_file import NETWORK, check_description, read_network, write_network
from .trained import TrainedModel, trainable

FORMAT_VERSION = 3  # 2 added the arrays, and 3 `recorded`, `labels`, and the header from `revision` on
MAX_BYTES = 2**31  # unpacked; the papers' largest network takes about a sixteenth of it
MAX_TEXT_BYTES = 2**26

HEADER = "eegrepro.json"
ARRAYS = "arrays/"
_REMEDY = "Copy it again, or make one with `eegrepro train`."


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Recorded(_Strict):
    """How the training signals came, before any preprocessing."""

    sfreq: PositiveFloat
    samples: NonNegativeInt = 0  # of trials that came cut; 0 for a running signal
    tmin: float = 0.0  # where those start, in seconds after their event

    @classmethod
    def of(cls, recording: Recording) -> "Recorded":
        if not recording.precut:
            return cls(sfreq=recording.sfreq)
        start, stop = recording.segments[0]
        tmin = (start - recording.events[0].sample) / recording.sfreq
        return cls(sfreq=recording.sfreq, samples=int(stop - start), tmin=tmin)


class Origin(_Strict):
    """What a model was trained on."""

    dataset: str
    simulated: bool = False
    budget: str = "full"
    seed: int = 0
    codes: dict[str, tuple[str, ...]] = {}  # each class's events, as the files spell them
    recordings: list[str] = []  # fingerprints of their signals
    recorded: Recorded | None = None
    labels: list[bool | int | float | str] = []  # the classes as a program gave them, such as numbers

    def after(self, earlier: "Origin") -> "Origin":
        """Of a model that was adapted to this data."""
        name = f"{earlier.dataset}{' data' * earlier.simulated}, then {self.dataset}"
        merged = {
            "dataset": name,
            "budget": earlier.budget,
            "labels": earlier.labels,
            "recordings": earlier.recordings + self.recordings,
        }
        return self.model_copy(update=merged)

    def __str__(self) -> str:
        return f"{self.dataset}{' data' * self.simulated} at the {self.budget} budget"


class Header(_Strict):
    format_version: int = 1
    method: str  # with its paper
    channels: tuple[str, ...] = Field(min_length=1)
    sfreq: float = Field(gt=0, le=100_000)
    classes: tuple[str, ...] = Field(min_length=2)
    settings: dict[str, Any]
    calibration: dict[str, Any] | None
    origin: Origin
    revision: int = Field(0, ge=0)  # the decoder's, whose preprocessing and members the model keeps
    aligned_sessions: bool = False
    priors: list[PositiveFloat] = []  # see `Fitted.priors`
    shares: list[NonNegativeFloat] = []  # this and the next: see `Familiar`
    amplitudes: list[NonNegativeFloat] = []

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        self.channel_map()
        if len(self.amplitudes) not in (0, len(self.channels)):
            raise ValueError("the amplitudes do not fit the channels")
        if len(self.origin.labels) not in (0, len(self.classes)):
            raise ValueError("the labels do not fit the classes")
        if not {len(self.priors), len(self.shares)} <= {0, len(self.classes)}:
            raise ValueError("the shares do not fit the classes")
        return self

    def channel_map(self) -> ChannelMap | None:
        return ChannelMap.from_json(self.calibration, len(self.channels)) if self.calibration else None

    def familiar(self) -> Familiar:
        even = [1 / len(self.classes)] * len(self.classes)
        return Familiar(np.array(self.amplitudes), np.array(self.shares or even))


def write_model(path: Path, model: TrainedModel, origin: Origin) -> None:
    network, arrays = model.decoder.stored(model.fitted.model)
    header = Header(
        format_version=FORMAT_VERSION,
        method=model.method,
        channels=model.channels,
        sfreq=model.decoder.settings.resample,
        classes=model.classes,
        settings=model.decoder.settings.model_dump(mode="json", exclude={"resample"}),
        calibration=model.calibration.as_json() if model.calibration else None,
        origin=origin,
        revision=model.decoder.revision,
        aligned_sessions=model.aligned_sessions,
        priors=[] if model.fitted.priors is None else model.fitted.priors.tolist(),
        shares=model.familiar.shares.tolist(),
        amplitudes=model.familiar.amplitudes.tolist(),
    )
    with atomic(path) as scratch:
        if network is not None:
            write_network(network, scratch)
        with zipfile.ZipFile(scratch, "a") as archive:
            archive.writestr(HEADER, header.model_dump_json())
            for name, array in arrays.items():
                with archive.open(f"{ARRAYS}{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)


class ModelFile:
    """A file whose header has been read and checked, which takes no TensorFlow."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._archive() as archive:
            self._check_members(archive)
            header = json.loads(archive.read(HEADER))
            self._network = json.loads(archive.read(NETWORK)) if NETWORK in archive.namelist() else None
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"has format {header['format_version']}, from a later release. Upgrade eegrepro."
                )
            self.header = Header.model_validate(header)
            method = find_classifier(self.header.method, read_files=False)
            declared = method.method.settings
            stored = {**declared.online, **declared.former(), **self.header.settings}
            decoder = trainable(method.decoder(stored, {"resample": self.header.sfreq}))
            if self.header.revision > decoder.revision:
                raise InputError(f"holds {method} as a later release has it. Upgrade eegrepro.")
            self._decoder = decoder.for_single_trials().as_of(self.header.revision)
            check_description(self._network)

    @property
    def has_network(self) -> bool:
        return self._network is not None

    def load(self) -> TrainedModel:
        header = self.header
        settings = self._decoder.settings
        samples = round((settings.tmax - settings.tmin) * header.sfreq)
        shape = Shape(len(header.channels), samples, len(header.classes), header.sfreq)
        # Entering the environment imports our layers, which registers them with Keras.
        with self._decoder.environment(), self._archive() as archive:
            network = read_network(archive, shape.n_classes) if self.has_network else None
            model = self._decoder.restored(shape, ModelParts(network, _read_arrays(archive)))
            if model is not network:
                self._try_out(model, shape)
        return TrainedModel(
            method=header.method,
            decoder=self._decoder,
            channels=header.channels,
            classes=header.classes,
            calibration=header.channel_map(),
            fitted=Fitted(model, priors=np.array(header.priors) if header.priors else None),
            familiar=header.familiar(),
            aligned_sessions=header.aligned_sessions,
        )

    def _try_out(self, model: Any, shape: Shape) -> None:
        """Arrays that are missing or misshapen show only in a prediction."""
        noise = np.random.default_rng(0).normal(size=(1, *shape[:2]))
        recording = Recording.from_trials(noise, [""], sfreq=shape.sfreq, channels=self.header.channels)
        trials = cut_trials([recording], ("",), tmin=0, tmax=shape.n_samples / shape.sfreq)
        if model.predict_proba(self._decoder.examples(trials).x).shape[1] != shape.n_classes:
            raise ValueError("its arrays do not fit its classes")

    @contextmanager
    def _archive(self) -> Iterator[zipfile.ZipFile]:
        """A damaged file fails in every imaginable way; the user gets one message, with the file's name."""
        if not self.path.is_file():
            raise InputError(
                f"{self.path}: is no file. Check the path; the model comes before the recording."
            )
        try:
            with zipfile.ZipFile(self.path) as archive:
                yield archive
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        except Exception as error:
            raise InputError(
                f"{self.path}: is damaged, or is no model ({_cause(error)}). {_REMEDY}"
            ) from error

    @staticmethod
    def _check_members(archive: zipfile.ZipFile) -> None:
        # zipfile unpacks no more than the size that a member declares.
        sizes = {member.filename: member.file_size for member in archive.infolist()}
        if HEADER not in sizes:
            raise InputError(
                f"has no {HEADER}, so it is no classifier from `eegrepro train`. Train one; "
                "a marker goes with `eegrepro mark --model`."
            )
        texts = sizes[HEADER] + sizes.get(NETWORK, 0)
        for part, size, limit in (
            ("it", sum(sizes.values()), MAX_BYTES),
            ("its JSON", texts, MAX_TEXT_BYTES),
        ):
            if size > limit:
                raise InputError(
                    f"{part} would unpack to {size >> 20:,} MiB, over the limit of {limit >> 20:,} MiB. "
                    f"{_REMEDY}"
                )


def _read_arrays(archive: zipfile.ZipFile) -> dict[str, np.ndarray]:
    arrays = {}
    for name in (name for name in archive.namelist() if name.startswith(ARRAYS)):
        with archive.open(name) as member:
            arrays[name[len(ARRAYS) : -len(".npy")]] = np.lib.format.read_array(member, allow_pickle=False)
    return arrays


def _cause(error: Exception) -> str:
    if isinstance(error, ValidationError):
        fault = error.errors()[0]
        return ": ".join([*map(str, fault["loc"]), fault["msg"].removeprefix("Value error, ")])
    return " ".join(str(error).split())[:200] or type(error).__name__
