"""Scalar functions for kernels, written so that the loops around them vectorise."""

from __future__ import annotations

import numpy as np

from sharpvoxel.compute.jit import helper

ZERO = np.float32(0)
HALF = np.float32(0.5)
ONE = np.float32(1)
TINY = np.float32(1e-30)
INFINITY = np.float32(np.inf)
VANISHED = np.float32(16)  # past this, exp(-x) is below float32's resolution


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
