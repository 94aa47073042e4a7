"""The diffusion table in a NRRD header, where a gradient's squared length scales one b-value."""

from __future__ import annotations

import numpy as np

from sharpvoxel.files.gradient_files import undirected
from sharpvoxel.files.text_headers import words
from sharpvoxel.image import Array
from sharpvoxel.measure.tensors import Gradients

# That convention has no way to give a b-value without a direction.
_B_VALUES = "SharpVoxel_b-values"
_MATRIX_ENTRIES = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])


def read(fields: dict[str, str], count: int, frame: Array) -> Gradients | None:
    vectors, b_values = np.zeros((count, 3)), None
    if fields.get("modality") == "DWMRI":
        if "DWMRI_B-matrix_0000" in fields:
            sizes, axes = np.linalg.eigh(_rows(fields, "B-matrix", count)[:, _MATRIX_ENTRIES])
            vectors = axes[..., -1] * np.sqrt(np.abs(sizes.sum(axis=1, keepdims=True)))
        else:
            vectors = _rows(fields, "gradient", count).reshape(count, 3)
        if "DWMRI_b-value" not in fields:
            raise ValueError("it is marked as diffusion MRI but gives no b-value")
        squares = np.sum(vectors**2, axis=1)
        b_values = float(fields["DWMRI_b-value"]) * squares / (squares.max() or 1)
    if _B_VALUES in fields:
        b_values = np.array(fields[_B_VALUES].split(), float).reshape(count)
    if b_values is None:
        return None
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return Gradients(vectors / np.maximum(lengths, 1e-30), b_values, frame)


def pairs(table: Gradients) -> dict[str, object]:
    found: dict[str, object] = {}
    if undirected(table).any() or not table.directions.any():
        found[_B_VALUES] = words(table.b_values)
    if table.directions.any():
        highest = float(table.b_values[table.directions.any(axis=1)].max())
        scaled = table.directions * np.sqrt(table.b_values / (highest or 1))[:, np.newaxis]
        found |= {"modality": "DWMRI", "DWMRI_b-value": highest}
        found |= {f"DWMRI_gradient_{index:04}": words(row) for index, row in enumerate(scaled)}
    return found


def _rows(fields: dict[str, str], name: str, count: int) -> Array:
    """A missing one repeats the last."""
    rows: list[list[float]] = []
    for index in range(count):
        text = fields.get(f"DWMRI_{name}_{index:04}")
        if not text and not rows:
            raise ValueError("it is marked as diffusion MRI but lists no gradients")
        rows.append([float(word) for word in text.split()] if text else rows[-1])
    return np.array(rows)
