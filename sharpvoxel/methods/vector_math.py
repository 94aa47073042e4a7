"""Scalar functions for kernels, written so that the loops around them vectorise."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from sharpvoxel.methods.jit import helper

ZERO = np.float32(0)
HALF = np.float32(0.5)
ONE = np.float32(1)
TINY = np.float32(1e-30)
INFINITY = np.float32(np.inf)
VANISHED = np.float32(16)  # past this, exp(-x) is below float32's resolution

Values = tuple[np.float32, ...]


@helper
def decay(x: np.float32) -> np.float32:
    """exp(-x) within 3e-6 for 0 <= x < 16. A call to exp would stop vectorisation."""
    root = np.float32(1 / (24 * 16**4)) * x - np.float32(1 / (6 * 16**3))
    root = (root * x + np.float32(1 / (2 * 16**2))) * x - np.float32(1 / 16)
    root = root * x + ONE
    root *= root
    root *= root
    root *= root
    return root * root


@helper
def tanh(x: np.float32) -> np.float32:
    twice = abs(x + x)
    tail = decay(twice) if twice < VANISHED else ZERO
    size = (ONE - tail) / (ONE + tail)
    return size if x > 0 else -size


@helper
def lesser(a: np.float32, b: np.float32) -> np.float32:
    """One instruction, where `min` spends several on NaN."""
    return a if a < b else b


@helper
def greater(a: np.float32, b: np.float32) -> np.float32:
    return a if a > b else b


@helper
def clamp(value: np.float32, low: np.float32, high: np.float32) -> np.float32:
    return lesser(greater(value, low), high)


def _merge(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    """Emit Batcher's odd-even merge. LLVM drops the comparisons whose results go unused."""

    def order(a: Any, b: Any) -> list[Any]:
        lower = builder.select(builder.fcmp_ordered("<", a, b), a, b)
        return [lower, builder.select(builder.fcmp_ordered(">", a, b), a, b)]

    if not left or not right:
        return left + right
    if len(left) == len(right) == 1:
        return order(left[0], right[0])
    even, odd = _merge(builder, left[::2], right[::2]), _merge(builder, left[1::2], right[1::2])
    pairs = min(len(odd), len(even) - 1)
    middle = [value for i in range(pairs) for value in order(odd[i], even[i + 1])]
    return [even[0], *middle, *odd[pairs:], *even[pairs + 1 :]]


def _merged(_context: Any, left: Any, right: Any) -> Any:
    result = types.UniTuple(types.float32, len(left) + len(right))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lists = (
            [builder.extract_value(value, i) for i in range(len(kind))]
            for value, kind in zip(arguments, signature.args, strict=True)
        )
        return context.make_tuple(builder, result, _merge(builder, *lists))

    return result(left, right), generate


# Two sorted tuples of float32 as one, with no branch. Only kernels can call it.
merged: Callable[[Values, Values], Values] = intrinsic(_merged)
