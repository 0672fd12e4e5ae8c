"""A marker on disk: a .keras file with two more members, from which `mark` reads numbers alone."""

import json
import zipfile
import zlib
from pathlib import Path

import numpy as np

from ...data.errors import InputError
from ...data.files import atomic
from ...data.markers.marker import CLASSES
from ..fitting import KerasModel
from .marking import DILATIONS, N_FEATURES, STEM, WIDTH, Weights

SHIPPED = Path(__file__).with_name("marker.keras")
FORMAT_VERSION = 1  # stands for the features and the architecture too
HEADER = "marker.json"
_WEIGHTS = "marker.float32"
_KERNELS = [(STEM, N_FEATURES, WIDTH), *[(3, WIDTH, WIDTH)] * len(DILATIONS), (1, WIDTH, len(CLASSES))]
_SHAPES = [shape for kernel in _KERNELS for shape in (kernel, kernel[-1:])]
_MOST_BYTES = 1 << 20


def write_marker(model: KerasModel, path: Path, *, trained_on: str) -> None:
    """Without the optimiser's state, which is twice the size of the weights."""
    import keras

    with atomic(path) as scratch:
        keras.Model(model.input, model.output, name=model.name).save(scratch)
        with zipfile.ZipFile(scratch, "a") as archive:
            archive.writestr(HEADER, json.dumps({"format_version": FORMAT_VERSION, "trained_on": trained_on}))
            archive.writestr(_WEIGHTS, b"".join(one.astype("<f4").tobytes() for one in model.get_weights()))


def read_marker(path: Path = SHIPPED) -> Weights:
    remedy = "Make one with `eegrepro train marker --data DIR --out model.keras`, or leave out --model."
    ends = np.cumsum([np.prod(shape) for shape in _SHAPES])
    try:
        with zipfile.ZipFile(path) as archive:
            if HEADER not in archive.namelist():
                raise InputError(f"{path}: is no marker; a classifier goes with `eegrepro predict`. {remedy}")
            with archive.open(HEADER) as header:
                if json.loads(header.read(_MOST_BYTES))["format_version"] > FORMAT_VERSION:
                    raise InputError(f"{path}: was written by a later release. Upgrade eegrepro.")
            with archive.open(_WEIGHTS) as weights:
                values = np.frombuffer(weights.read(_MOST_BYTES), "<f4").reshape(ends[-1])
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}). Check the path.") from error
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: is damaged, or is no marker. {remedy}") from error
    if not np.isfinite(values).all():
        raise InputError(f"{path}: has weights that are not numbers. {remedy}")
    return [part.reshape(shape) for part, shape in zip(np.split(values, ends[:-1]), _SHAPES, strict=True)]
