"""Matrices with few entries in a row, applied along one axis of a volume.

Unlike BLAS, this takes time in proportion to the volume and gives the same bits on any number of
threads.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.image import Array, Floats

_TURNED_ROWS = 80  # not a power of two, or turning would fill one set of the cache


@dataclass(frozen=True, eq=False)
class Banded:
    """Row m has `weights[m]` in the columns `indices[m]`, which may repeat."""

    indices: Array
    weights: Floats
    columns: int

    @classmethod
    def of(cls, matrix: Any) -> Banded:
        """From a dense or a sparse matrix."""
        from scipy import sparse

        rows = sparse.csr_array(matrix)
        counts = np.diff(rows.indptr)
        used = np.arange(max(1, counts.max())) < counts[:, np.newaxis]
        indices, weights = np.zeros(used.shape, np.int64), np.zeros(used.shape, np.float32)
        indices[used], weights[used] = rows.indices, rows.data
        return cls(indices, weights, rows.shape[1])

    def sparse(self) -> Any:
        from scipy import sparse

        rows, taps = np.nonzero(self.weights)
        entries = self.weights[rows, taps].astype(float), (rows, self.indices[rows, taps])
        return sparse.csr_array(entries, shape=(len(self.indices), self.columns))

    def dense(self) -> Array:
        return np.asarray(self.sparse().toarray())

    def transposed(self) -> Banded:
        return Banded.of(self.sparse().T)

    def along(self, values: Array, axis: int = 0) -> Floats:
        """The product with each line of finite `values`, as a new array."""
        from sharpvoxel.compute.tile_kernels import weigh_columns, weigh_rows

        indices, weights, size, count = self.indices, self.weights, self.columns, len(self.indices)
        if values.shape[axis] != size:
            raise ValueError(f"A matrix of {size} columns cannot take {values.shape[axis]} values.")
        values = np.require(values, np.float32, ["C", "W"])
        source = values.reshape(math.prod(values.shape[:axis]), size, -1)
        target = np.empty((len(source), count, source.shape[2]), np.float32)

        def work(span: tuple[int, int]) -> None:
            part = slice(*span)
            if len(source) > 1 and source.shape[2] == 1:
                turned = np.zeros((size + count, min(_TURNED_ROWS, len(source))), np.float32)
                lines, results = source[part].reshape(-1, size), target[part].reshape(-1, count)
                weigh_columns(lines, indices, weights, turned, results)
            elif len(source) > 1:
                weigh_rows(source[part], indices, weights, target[part])
            else:
                weigh_rows(source, indices[part], weights[part], target[:, part])

        threads.run_all(work, threads.split(len(source) if len(source) > 1 else count, target.size))
        return target.reshape(*values.shape[:axis], count, *values.shape[axis + 1 :])
