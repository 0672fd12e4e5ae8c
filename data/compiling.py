"""Compiling with numba, behind a cache that never serves stale code."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba


def compiled(variant: object = "", **options: Any) -> Callable[[Callable], Any]:
    """`numba.njit(**options)`, cached on disk if any of numba's folders for that can be written.

    numba watches only a function's own file, though it bakes in the functions and constants of others. So the
    cache's files are named after all the source in the function's folder, from which alone it may draw.
    `variant` stands for whatever else shapes the code, such as a constant that depends on the machine.
    """

    def decorate(function: Callable) -> Any:
        folder = Path(function.__code__.co_filename).parent
        digest = hashlib.sha256(_source(folder) + repr(variant).encode()).hexdigest()
        function.__qualname__ += f"_{digest[:16]}"  # numba names the files after this
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # it found no folder
            return numba.njit(**options)(function)

    return decorate


@cache
def _source(folder: Path) -> bytes:
    # Editors leave hidden links to nowhere beside an open file.
    paths = [Path(__file__), *sorted(folder.glob("[!.]*.py"))]
    return b"".join(hashlib.sha256(path.read_bytes()).digest() for path in paths)
