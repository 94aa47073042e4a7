"""A run of float32 values that a kernel handles as one, with + - * and /.

This is for loops that LLVM will not vectorise by itself, such as one that works in place and hands
a value to its neighbour. The number of lanes must not change a result.

Nothing here checks an index. Where a `count` is given, only that many lanes touch memory; `ALL`
is faster.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from sharpvoxel.compute.jit import fused
from sharpvoxel.image import Floats

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# Sixteen would spill out of narrower registers. Numba's cache is keyed by these features too.
LANES = 16 if "+avx512f" in _FEATURES else 8
Lanes = Any  # exists only inside kernels
Count = int | None
ALL = None  # a count whose type tells the compiler to use no mask


class Counts(NamedTuple):
    """The lanes that hold a voxel of a row, and those whose voxel has a next one."""

    voxels: Count
    with_next: Count


MID_ROW = Counts(ALL, ALL)

_INTEGER = ir.IntType(32)
_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_INTEGER, LANES)
_ALIGNMENT = 4
_MANTISSA_BITS = 23
_ROUNDER = np.float32(3 << 22)  # a sum with this is whole, and shows in the lowest bits


class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


class _LanesType(types.Type):
    pass


register_model(_LanesType)(_LanesModel)
_TYPE = _LanesType("Lanes")


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _FLOATS:
        return value
    blank = ir.VectorType(value.type, LANES)(ir.Undefined)
    first = builder.insert_element(blank, value, _INTEGER(0))
    return builder.shuffle_vector(first, blank, _INTEGERS([0] * LANES))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Of the first argument, an array, at the second."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _FLOATS.as_pointer())


def _mask(builder: Any, count: Any) -> Any:
    limit = _spread(builder, builder.trunc(count, _INTEGER))
    return builder.icmp_signed("<", _INTEGERS(list(range(LANES))), limit)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """LLVM 14, 20 and 22 differ on these names and arguments, but each adapts them on reading."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _load(_context: Any, array: Any, _at: Any, count: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        if count == types.none:
            return builder.load(address, align=_ALIGNMENT)
        rest = _INTEGER(_ALIGNMENT), _mask(builder, arguments[2]), _spread(builder, arguments[3])
        return _call(builder, f"llvm.masked.load.v{LANES}f32.p0", _FLOATS, address, *rest)

    return _TYPE(array, types.intp, count, otherwise), generate


def _store(_context: Any, array: Any, _at: Any, count: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pair = arguments[3], _address(context, builder, signature, arguments)
        if count == types.none:
            builder.store(*pair, align=_ALIGNMENT)
        else:
            rest = _INTEGER(_ALIGNMENT), _mask(builder, arguments[2])
            _call(builder, f"llvm.masked.store.v{LANES}f32.p0", ir.VoidType(), *pair, *rest)

    return types.none(array, types.intp, count, values), generate


def _prefetch(_context: Any, array: Any, _at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        as_bytes = builder.bitcast(address, ir.IntType(8).as_pointer())
        read_data_soon = map(_INTEGER, (0, 3, 1))
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), as_bytes, *read_data_soon)

    return types.none(array, types.intp), generate


def _on_lanes(emit: Callable[..., Any]) -> Callable[..., Any]:
    """The code of an operation, in which a float32 counts as one in every lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return emit(builder, *(_spread(builder, value) for value in arguments))

    return generate


def _from_lanes(emit: Callable[..., Any], *kinds: Any) -> Any:
    return _TYPE(*(kind if kind == _TYPE else types.float32 for kind in kinds)), _on_lanes(emit)


def _shift(builder: Any, before: Any, values: Any) -> Any:
    return builder.shuffle_vector(before, values, _INTEGERS(list(range(LANES - 1, 2 * LANES - 1))))


def _select(builder: Any, test: Any, limit: Any, values: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", test, limit), values, _FLOATS(None))


def _raise_exponent(builder: Any, values: Any, rounded: Any) -> Any:
    bits, power = (builder.bitcast(lanes, _INTEGERS) for lanes in (values, rounded))
    raised = builder.add(bits, builder.shl(power, _INTEGERS([_MANTISSA_BITS] * LANES)))
    return builder.bitcast(raised, _FLOATS)


def _pick(comparison: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _merge(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    """Emit Batcher's odd-even merge. LLVM drops the comparisons whose results go unused."""

    def order(a: Any, b: Any) -> list[Any]:
        return [_pick("<", builder, a, b), _pick(">", builder, a, b)]

    if not left or not right:
        return left + right
    if len(left) == len(right) == 1:
        return order(left[0], right[0])
    even, odd = _merge(builder, left[::2], right[::2]), _merge(builder, left[1::2], right[1::2])
    pairs = min(len(odd), len(even) - 1)
    middle = [value for i in range(pairs) for value in order(odd[i], even[i + 1])]
    return [even[0], *middle, *odd[pairs:], *even[pairs + 1 :]]


def _merged(_context: Any, left: Any, right: Any) -> Any:
    result = types.UniTuple(_TYPE, len(left) + len(right))

    def generate(context: Any, builder: Any, _signature: Any, tuples: Any) -> Any:
        lists = (cgutils.unpack_tuple(builder, values) for values in tuples)
        return context.make_tuple(builder, result, _merge(builder, *lists))

    return result(left, right), generate


def _add_operator(name: str, instruction: str) -> None:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        return getattr(builder, instruction)(left, right, flags=["contract"])

    function = getattr(operator, name)
    pairs = (_TYPE, _TYPE), (_TYPE, types.float32), (types.float32, _TYPE)
    type_callable(function)(lambda _context: lambda a, b: _TYPE if (a, b) in pairs else None)
    for pair in pairs:
        lower_builtin(function, *pair)(_on_lanes(emit))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _add_operator(_name, _instruction)

# (array, at, count, what the other lanes get)
load: Callable[[Floats, int, Count, Lanes], Lanes] = intrinsic(_load)
# (array, at, count, values)
store: Callable[[Floats, int, Count, Lanes], None] = intrinsic(_store)
# Starts to fetch array[at], which may lie beyond the array.
prefetch: Callable[[Floats, int], None] = intrinsic(_prefetch)
filled: Callable[[np.float32], Lanes] = intrinsic(
    lambda _context, value: _from_lanes(lambda _builder, lanes: lanes, value)
)
# Each lane gets the value to its left, and the first gets the last of `before`.
shifted: Callable[[Lanes, Lanes], Lanes] = intrinsic(
    lambda _context, before, values: _from_lanes(_shift, before, values)
)
# 0 where the test is not below the limit, NaN included.
where_below: Callable[[Lanes, np.float32, Lanes], Lanes] = intrinsic(
    lambda _context, test, limit, values: _from_lanes(_select, test, limit, values)
)
lesser: Callable[[Lanes, Lanes], Lanes] = intrinsic(
    lambda _context, a, b: _from_lanes(functools.partial(_pick, "<"), a, b)
)
greater: Callable[[Lanes, Lanes], Lanes] = intrinsic(
    lambda _context, a, b: _from_lanes(functools.partial(_pick, ">"), a, b)
)
# Two tuples that are sorted in each lane, as one.
merged: Callable[[tuple[Lanes, ...], tuple[Lanes, ...]], tuple[Lanes, ...]] = intrinsic(_merged)
_times_power_of_two = intrinsic(
    lambda _context, values, rounded: _from_lanes(_raise_exponent, values, rounded)
)


@fused
def lanes_at(array: Floats, at: int) -> Lanes:
    return load(array, at, ALL, np.float32(0))


@fused
def power_of_half(x: Lanes) -> Lanes:
    """2 ** -x within 3e-6 of its value, for 0 <= x < 120."""
    rounded = _ROUNDER - x
    rest = x + (rounded - _ROUNDER)
    near = (rest * np.float32(0.00957009) + np.float32(-0.05591789)) * rest + np.float32(0.24024746)
    near = (near * rest + np.float32(-0.69312181)) * rest + np.float32(0.99999926)
    return _times_power_of_two(near, rounded)
