"""A vector of eight float64 for compiled code, with one replicate in each lane.

Vectors take ``+ - * /``, ``abs`` and comparisons, with each other or with numbers. A comparison
gives a mask, which takes ``& | ~``. Every operation rounds as IEEE 754 says and no arithmetic mixes
lanes, so results depend neither on the CPU nor on a replicate's neighbours.

Vectors are kept in C-contiguous float64 arrays, usually of shape (rows, LANES).
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from portcal.arrays import Floats
from portcal.kernels.runtime.jit import inlined

LANES = 8

Vector = Any  # for annotations: these values exist only in compiled code

intrinsic: Any = extending.intrinsic  # its annotations mistake the typing context for an argument

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_DOUBLES, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(1), LANES)
_WORDS = ir.VectorType(_I64, LANES)


class _VectorType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_vector, _mask = _VectorType("Lanes"), _MaskType("LaneMask")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def aligned_zeros(*shape: int) -> Floats:
    """Zeros of shape (*shape, LANES), placed so that no vector straddles two cache lines."""
    size = math.prod(shape) * LANES
    memory = np.zeros(size + LANES)
    start = -memory.ctypes.data // memory.itemsize % LANES
    return memory[start : start + size].reshape(*shape, LANES)


def _repeat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_DOUBLES(ir.Undefined), number, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, LANES)([0] * LANES))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The LLVM values of the arguments, with each number repeated in every lane."""

    def widen(kind: Any, value: Any) -> Any:
        if not isinstance(kind, types.Number):
            return value
        return _repeat(builder, context.cast(builder, value, kind, types.float64))

    return list(map(widen, signature.args, values))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, *call: emit(builder, *_operands(context, builder, *call))


def _typed(result: Any, emit: Callable[..., Any], *kinds: Any) -> Any:
    """What an intrinsic returns, for an operation on vectors or numbers."""
    if all(kind == _vector or isinstance(kind, types.Number) for kind in kinds):
        return result(*kinds), _lowering(emit)
    return None


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, values)

    return emit


def _define(name: str, result: Any, emit: Callable[..., Any], *forms: tuple[type, ...]) -> None:
    """Give an operator, and its in-place twin, a meaning for these classes of operands."""

    def typer(*kinds: Any) -> Any:
        fits = (len(form) == len(kinds) and all(map(isinstance, kinds, form)) for form in forms)
        return result if any(fits) else None

    fixed = (lambda a: typer(a)) if len(forms[0]) == 1 else (lambda a, b: typer(a, b))
    twin = getattr(operator, f"i{name.rstrip('_')}", None)
    for function in filter(None, [abs if name == "abs" else getattr(operator, name), twin]):
        type_callable(function)(lambda context: fixed)
        for form in forms:
            lower_builtin(function, *form)(_lowering(emit))


def _comparison(symbol: str) -> Callable[..., Any]:
    compare = ir.IRBuilder.fcmp_unordered if symbol == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, a, b: compare(builder, symbol, a, b)


_PAIRS = (_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)
_define("add", _vector, ir.IRBuilder.fadd, *_PAIRS)
_define("sub", _vector, ir.IRBuilder.fsub, *_PAIRS)
_define("mul", _vector, ir.IRBuilder.fmul, *_PAIRS)
_define("truediv", _vector, ir.IRBuilder.fdiv, *_PAIRS)
_define("neg", _vector, ir.IRBuilder.fneg, (_VectorType,))
_define("abs", _vector, _llvm("fabs"), (_VectorType,))
_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
for _name, _symbol in _COMPARISONS.items():
    _define(_name, _mask, _comparison(_symbol), *_PAIRS)
_define("and_", _mask, ir.IRBuilder.and_, (_MaskType, _MaskType))
_define("or_", _mask, ir.IRBuilder.or_, (_MaskType, _MaskType))
_define("invert", _mask, ir.IRBuilder.not_, (_MaskType,))


def _is_row(array: Any, row: Any) -> bool:
    is_array = isinstance(array, types.Array) and array.layout == "C"
    return is_array and array.dtype == types.float64 and isinstance(row, types.Integer)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.int64)
    return builder.gep(builder.bitcast(data, _DOUBLES.as_pointer()), [row], inbounds=True)


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """The row-th vector of an array, counted through all its axes. Bounds are not checked."""

    def lower(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=8)

    return (_vector(array, row), lower) if _is_row(array, row) else None


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """Write a vector, or a number in every lane, where `load` reads it."""

    def lower(context: Any, builder: Any, *call: Any) -> None:
        vector = _operands(context, builder, *call)[2]
        builder.store(vector, _address(context, builder, *call), align=8)

    return (types.none(array, row, value), lower) if _is_row(array, row) else None


@intrinsic
def spread(typing: Any, vector: Any, lane: Any) -> Any:
    """One lane's value in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _repeat(builder, builder.extract_element(*values))

    return (_vector(vector, types.int64), lower) if vector == _vector else None


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """A number in every lane."""
    return _typed(_vector, lambda builder, vector: vector, number)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once."""
    return _typed(_vector, _llvm("fma"), a, b, c)


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    return _typed(_vector, _llvm("sqrt"), x)


@intrinsic
def select(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """As `numpy.where`."""
    if mask == _mask and _typed(_vector, ir.IRBuilder.select, chosen, otherwise):
        return _vector(mask, chosen, otherwise), _lowering(ir.IRBuilder.select)
    return None


@intrinsic
def count(typing: Any, mask: Any) -> Any:
    """How many lanes of a mask are true."""

    def emit(builder: Any, bits: Any) -> Any:
        return builder.ctpop(builder.zext(builder.bitcast(bits, ir.IntType(LANES)), _I64))

    return (types.int64(mask), _lowering(emit)) if mask == _mask else None


@inlined
def minimum(a: Vector, b: Vector) -> Vector:
    """The smaller, or b where either is NaN."""
    return select(a < b, a, b)


@inlined
def maximum(a: Vector, b: Vector) -> Vector:
    """The larger, or b where either is NaN."""
    return select(a > b, a, b)


@intrinsic
def _split(typing: Any, x: Any) -> Any:
    """(f, e) with x = f 2^e and sqrt(1/2) <= f < sqrt(2), for positive normal x."""
    result = types.UniTuple(_vector, 2)
    lowest = int(np.float64(math.sqrt(0.5)).view(np.int64))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits, shift = builder.bitcast(values[0], _WORDS), _WORDS([52] * LANES)
        power = builder.ashr(builder.sub(bits, _WORDS([lowest] * LANES)), shift)
        fraction = builder.bitcast(builder.sub(bits, builder.shl(power, shift)), _DOUBLES)
        exponent = builder.sitofp(builder.trunc(power, ir.VectorType(_I32, LANES)), _DOUBLES)
        return context.make_tuple(builder, result, [fraction, exponent])

    return (result(x), lower) if x == _vector else None


@inlined
def log(x: Vector) -> Vector:
    """The natural logarithm, to a few units in the last place. libm's differs between systems."""
    tiny = x < 2.0**-1022
    fraction, exponent = _split(select(tiny, x * 2.0**54, x))
    # log f = 2 atanh(s) = 2 (s + s^3/3 + s^5/5 + ..), and |s| < 0.172.
    s = (fraction - 1.0) / (fraction + 1.0)
    square, series = s * s, splat(2 / 21)
    for term in (2 / 19, 2 / 17, 2 / 15, 2 / 13, 2 / 11, 2 / 9, 2 / 7, 2 / 5, 2 / 3, 2.0):
        series = fma(series, square, term)
    value = fma(select(tiny, exponent - 54.0, exponent), 0.6931471805599453, s * series)
    value = select(x < math.inf, value, x)
    return select(x > 0.0, value, select(x == 0.0, -math.inf, math.nan))
