"""A SIMD vector of float32 for numba, so that a kernel written for one map computes `WIDTH` of them.

`+`, `-` and `*` work between vectors, and with scalars. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from ...data.compiling import compiled
from .memory import aligned_empty, frozen

# numba's type stubs lack the options below, and count an intrinsic's hidden first argument.
njit: Any = numba.njit
intrinsic: Any = numba.extending.intrinsic


def _register_width() -> int:
    try:
        return 16 if binding.get_host_cpu_features().get("avx512f") else 8
    except RuntimeError:  # LLVM cannot tell on every processor
        return 8


WIDTH = _register_width()
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)

# Without reference counts a view of an array costs nothing, but a kernel cannot allocate. The option is
# private to numba, and a release without it only makes the kernels slower.
NO_COUNTS: dict[str, Any] = {"_nrt": False} if hasattr(numba.core.cpu.CPUTargetOptions, "_nrt") else {}
kernel = compiled(WIDTH, nogil=True, error_model="numpy", **NO_COUNTS)
inlined = njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True, **NO_COUNTS)


class _Vector(types.Type):
    """numba's name for the vector."""


_vector = _Vector("simd")
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def rows(*shape: int) -> np.ndarray:
    """An unfilled array of (*shape, WIDTH) in which no vector straddles two cache lines."""
    return aligned_empty((*shape, WIDTH))


def in_vectors(array: np.ndarray) -> np.ndarray:
    """Read-only, with zeros that fill the last axis up to whole vectors."""
    if spare := -array.shape[-1] % WIDTH:
        given = array
        array = np.zeros((*given.shape[:-1], given.shape[-1] + spare), np.float32)
        array[..., :-spare] = given
    return frozen(array)


def _access(result: Any, operands: tuple, emit: Callable, unit: Any = _FLOATS) -> tuple:
    """An intrinsic of (array, row, *rest) that calls `emit(builder, pointer to that vector, *rest)`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(operands[0])(context, builder, arguments[0]).data
        pointer = builder.gep(builder.bitcast(data, unit.as_pointer()), [arguments[1]])
        value = emit(builder, builder.bitcast(pointer, _FLOATS.as_pointer()), *arguments[2:])
        return value if result == _vector else context.get_dummy_value()

    return result(operands[0], types.intp, *operands[1:]), generate


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Vector number `row` of a contiguous array."""
    return _access(_vector, (array,), _load)


@intrinsic
def load_from(_: Any, array: Any, index: Any) -> Any:
    """The vector that starts at value number `index`."""
    return _access(_vector, (array,), _load, ir.FloatType())


def _load(builder: Any, at: Any) -> Any:
    return builder.load(at, align=4, typ=_FLOATS)


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    return _access(types.none, (array, _vector), lambda builder, at, value: builder.store(value, at, align=4))


@intrinsic
def stream(_: Any, array: Any, row: Any, value: Any) -> Any:
    """`store` past the cache, into an aligned array that is too large to stay there."""

    def emit(builder: Any, at: Any, value: Any) -> None:
        flag = builder.module.add_metadata([ir.IntType(32)(1)])
        builder.store(value, at, align=4 * WIDTH).set_metadata("nontemporal", flag)

    return _access(types.none, (array, _vector), emit)


@intrinsic
def prefetch(_: Any, array: Any, row: Any) -> Any:
    """Start to fetch a vector into the cache. It may lie outside the array."""

    def emit(builder: Any, at: Any) -> None:
        manner = map(ir.IntType(32), (0, 3, 1))  # to read, to keep, as data
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), builder.bitcast(at, cgutils.voidptr_t), *manner)

    return _access(types.none, (array,), emit)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _operation(operands: tuple, emit: Callable) -> tuple:
    """An intrinsic that broadcasts scalar operands, then calls `emit(builder, *vectors)`."""

    def spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if kind == _vector:
            return value
        scalar = context.cast(builder, value, kind, types.float32)
        first = builder.insert_element(_FLOATS(ir.Undefined), scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INTEGERS(None))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(spread(context, builder, *a) for a in zip(operands, arguments, strict=True)))

    return _vector(*operands), generate


def _overload(python_operator: Callable, instruction: str) -> None:
    """As a built-in of numba's, which compiles far sooner than a function that is inlined at each use."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=["contract"])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _operation(signature.args, emit)[1](context, builder, signature, arguments)

    type_callable(python_operator)(lambda _: lambda a, b: _vector if _vector in (a, b) else None)
    for operands in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(python_operator, *operands)(generate)


_overload(operator.add, "fadd")
_overload(operator.sub, "fsub")
_overload(operator.mul, "fmul")


@intrinsic
def full(_: Any, scalar: Any) -> Any:
    return _operation((scalar,), lambda builder, vector: vector)


@intrinsic
def if_greater(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` where a > b, and `otherwise` in the other elements."""
    return _operation(
        (a, b, then, otherwise),
        lambda builder, a, b, *choices: builder.select(builder.fcmp_ordered(">", a, b), *choices),
    )


@intrinsic
def inverse_root(_: Any, x: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        return builder.fdiv(_FLOATS([1.0] * WIDTH), _call(builder, f"llvm.sqrt.v{WIDTH}f32", _FLOATS, x))

    return _operation((x,), emit)


@intrinsic
def inverse(_: Any, x: Any) -> Any:
    return _operation((x,), lambda builder, x: builder.fdiv(_FLOATS([1.0] * WIDTH), x))


@intrinsic
def _bits_as_exponent(_: Any, x: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        return builder.bitcast(builder.shl(builder.bitcast(x, _INTEGERS), _INTEGERS([23] * WIDTH)), _FLOATS)

    return _operation((x,), emit)


@inlined
def add_to(array: np.ndarray, row: int, value: Any) -> None:
    store(array, row, load(array, row) + value)


_LOG2_E = float(np.log2(np.e))
# Adding it leaves the nearest integer, plus the exponent's bias, in the low bits.
_ROUNDER = 1.5 * 2**23 + 127
# Chebyshev's interpolant of (2**r - 1) / r on [-0.5, 0.5], lowest power first.
_SERIES = (0.693147181, 0.24022349, 0.0555038101, 0.00966636852, 0.00133813025)


@inlined
def exp_of_negative(x: Any) -> Any:
    """exp(min(x, 0)), to within 3e-7."""
    x = if_greater(-40.0, x, -40.0, if_greater(x, 0.0, 0.0, x))
    rounded = x * _LOG2_E + _ROUNDER
    r = x * _LOG2_E - (rounded - _ROUNDER)
    a, b, c, d, e = _SERIES
    return (1.0 + r * (a + r * (b + r * (c + r * (d + r * e))))) * _bits_as_exponent(rounded)


@inlined
def elu(z: Any) -> tuple[Any, Any]:
    """Its value and slope."""
    slope = exp_of_negative(z)
    return if_greater(z, 0.0, z, slope - 1.0), slope


# Abramowitz and Stegun's 7.1.26 for erfc, to within 1.5e-7: its p over √2, and its series halved.
_ERFC_SCALE = 0.3275911 / 2**0.5
_ERFC_SERIES = (0.127414796, -0.142248368, 0.7107068705, -0.7265760135, 0.5307027145)


@inlined
def gelu(z: Any) -> tuple[Any, Any]:
    """Its value z·Φ(z) and its slope."""
    t = inverse(1.0 + _ERFC_SCALE * if_greater(z, 0.0, z, 0.0 - z))
    bell = exp_of_negative(z * z * -0.5)
    a, b, c, d, e = _ERFC_SERIES
    tail = bell * t * (a + t * (b + t * (c + t * (d + t * e))))
    share = if_greater(z, 0.0, 1.0 - tail, tail)
    return z * share, share + z * bell * 0.3989422804
