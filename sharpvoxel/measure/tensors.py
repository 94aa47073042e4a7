"""Diffusion tensors, and the two figures by which Mai et al. compare them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array

_ENTRIES = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
_BASELINE_B = 50


@dataclass(frozen=True)
class Gradients:
    """Unit `directions` (n, 3) and `b_values` (n,). `frame` takes a direction to RAS."""

    directions: Array
    b_values: Array
    frame: Array

    @property
    def baselines(self) -> Array:
        return np.asarray(self.b_values <= max(_BASELINE_B, self.b_values.min()))


@dataclass(frozen=True)
class Tensors:
    """Eigenvalues (..., 3) in rising order, and eigenvectors (..., 3, 3) in columns."""

    values: Array
    vectors: Array

    @property
    def anisotropy(self) -> Array:
        """FA, from 0 to 1."""
        squares = np.maximum(np.sum(self.values**2, axis=-1), 1e-30)
        return np.asarray(np.sqrt(4.5 * self.values.var(axis=-1) / squares))

    def overlap(self, other: Tensors) -> Array:
        """OVL of Basser and Pajevic: 1 where both have the same axes in the same order."""
        products = self.values * other.values
        alignment = np.sum(self.vectors * other.vectors, axis=-2) ** 2
        return np.asarray(np.sum(products * alignment, -1) / np.maximum(products.sum(-1), 1e-30))


def fit_tensors(signals: Array, gradients: Gradients) -> Tensors:
    """Ordinary least squares on the log of `signals`, whose last axis holds the measurements."""
    x, y, z = gradients.directions.T
    terms = np.stack([x * x, y * y, z * z, 2 * x * y, 2 * x * z, 2 * y * z], axis=1)
    design = np.column_stack([-gradients.b_values[:, np.newaxis] * terms, np.ones(len(x))])
    if np.linalg.matrix_rank(design) < 7:
        raise InputError(_("A tensor fit needs a baseline and at least six different directions."))
    positive = np.where(np.isfinite(signals) & (signals > 0), signals, 1e-4)
    entries = np.log(positive, dtype=float) @ np.linalg.pinv(design).T
    values, vectors = np.linalg.eigh(entries[..., _ENTRIES])
    return Tensors(np.maximum(values, 0), vectors)


def tissue_mask(signals: Array, gradients: Gradients) -> Array:
    baseline = signals[..., gradients.baselines].mean(axis=-1)
    return np.asarray(baseline > 0.15 * np.nanpercentile(baseline, 99))


def anisotropy_overlay(truth: Array, estimate: Array) -> Array:
    """RGB bytes with the true FA in red and the estimate in green, so that agreement is yellow."""
    colors = np.stack([truth, estimate, np.zeros_like(truth)], axis=-1)
    return np.asarray(np.rint(255 * np.clip(colors, 0, 1)), np.uint8)
