"""The variables of NPZ and MAT files, with their sizes checked before anything is unpacked."""

import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..events import code_text
from ..folders.description import how_to_give
from ..text import listing
from .stored import check_holds, check_unpacked, reading

_COMPRESSED = 15  # a MAT element's type
_HDF5 = b"MATLAB 7.3"


def read_npz(path: Path) -> dict[str, Any]:
    """A variable of Python objects is None: loading it would run code from the file."""
    variables: dict[str, Any] = {}
    with zipfile.ZipFile(path) as archive:
        check_unpacked(path, sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                continue
            with archive.open(member) as file:
                old = np.lib.format.read_magic(file) == (1, 0)
                header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
                shape, _, dtype = header(file)
                array = None
                if not dtype.hasobject:
                    check_holds(path, math.prod(shape) * max(1, dtype.itemsize), member.file_size)
                    file.seek(0)
                    array = np.lib.format.read_array(file, allow_pickle=False)
            variables[member.filename.removesuffix(".npy")] = array
    return variables


def read_mat(path: Path, names: Sequence[str] | None = None) -> dict[str, Any]:
    """Structs are dicts, and axes of length 1 are dropped, except in a top-level array of three axes."""
    shapes = list_mat(path)
    with reading(path, "a MAT file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about MATLAB objects, which hold no signal
        if _header(path).startswith(_HDF5):
            import pymatreader

            variables = pymatreader.read_mat(path, variable_names=names)
        else:
            from scipy.io import loadmat

            variables = loadmat(path, variable_names=names, simplify_cells=True)
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and len(shapes.get(name, ())) == 3:
            variables[name] = value.reshape(shapes[name])
    return {name: value for name, value in variables.items() if not name.startswith(("__", "#"))}


def list_mat(path: Path) -> dict[str, tuple[int, ...]]:
    """Each array's shape, without loading it. Refuses a file that is cut off or too large."""
    from scipy.io import whosmat

    with reading(path, "a MAT file"):
        if (header := _header(path)).startswith(_HDF5):
            return _list_hdf5(path)
        check_unpacked(path, _unpacked_size(path, header))
        shapes = {name: shape for name, shape, _ in whosmat(path)}
    check_unpacked(path, 8 * sum(map(math.prod, shapes.values())))
    return shapes


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(128)


def _unpacked_size(path: Path, header: bytes) -> int:
    if header[126:] not in (b"IM", b"MI"):
        raise ValueError("it has no header of MATLAB version 5 or later")
    tag = struct.Struct("<II" if header[126:] == b"IM" else ">II")
    size = path.stat().st_size
    position = 128
    total = 0
    with path.open("rb") as file:
        while position + tag.size <= size:
            file.seek(position)
            kind, length = tag.unpack(file.read(tag.size))
            position += tag.size + length
            check_holds(path, position, size)
            if kind == _COMPRESSED:
                _, length = tag.unpack(zlib.decompressobj().decompress(file.read(4096), tag.size))
            total += length
    return total


def _list_hdf5(path: Path) -> dict[str, tuple[int, ...]]:
    import h5py

    with h5py.File(path) as file:
        names: list[str] = []
        file.visit_links(names.append)
        linked = any(not isinstance(file.get(name, getlink=True), h5py.HardLink) for name in names)
        arrays = (
            {} if linked else {name: item for name in names if isinstance(item := file[name], h5py.Dataset)}
        )
        if linked or any(array.external or array.is_virtual for array in arrays.values()):
            raise InputError(f"{path}: points to data outside itself. Save it again from MATLAB.")
        check_unpacked(path, sum(array.nbytes for array in arrays.values()))
        return {name: array.shape[::-1] for name, array in arrays.items()}


class Variables:
    """In any letter case. A struct's field is `struct.field`, and also answers to its own name."""

    def __init__(self, path: Path, values: dict[str, Any]) -> None:
        self.path = path
        self.values = flattened(values)

    def key(self, *names: str) -> str:
        """The full name of the first of `names` that is there; empty if none is."""
        for name in names:
            if name in self.values:  # `x` and `X` may both exist
                return name
            found = [key for key in self.values if name.lower() in (key.lower(), key.lower().split(".")[-1])]
            if len(found) == 1:
                return found[0]
        return ""

    def first(self, *names: str) -> np.ndarray | None:
        if not (key := self.key(*names)):
            return None
        if self.values[key] is None:
            raise InputError(
                f"{self.path}: {key!r} holds pickled Python objects, which could run code. "
                "Save it as an array of numbers or text, as in np.array(names, dtype=str)."
            )
        return np.asarray(self.values[key])

    def require(self, name: str, option: str) -> np.ndarray:
        if (value := self.first(name)) is None:
            example = self.largest() if option == "signal" else "NAME"
            remedy = how_to_give(self.path, f'{option} = "{example}"')
            raise InputError(
                f"{self.path}: has no variable {name!r}. It has: {listing(self.values)}. "
                f"To name the right one, {remedy}."
            )
        return value

    def number(self, *names: str) -> float | None:
        value = self.first(*names)
        return None if value is None else float(value.item())

    def texts(self, *names: str) -> list[str]:
        value = self.first(*names)
        return [] if value is None else [code_text(text) for text in value.ravel()]

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: value for name, value in self.values.items() if isinstance(value, np.ndarray)}

    def largest(self) -> str:
        """The name of the largest array of numbers, which is most likely the signal."""
        sizes = {name: array.size for name, array in self.arrays().items() if array.dtype.kind in "fiu"}
        return max(sizes, key=sizes.__getitem__, default="NAME")


def flattened(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """With the fields of structs as `struct.field`."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = value
    return flat
