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
    size, position, total = path.stat().st_size, 128, 0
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
