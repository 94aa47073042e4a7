"""The three estimates of Fessler's paper, each starting from the one before."""

from __future__ import annotations

import numpy as np

from sharpvoxel.compute.non_finite import without_holes
from sharpvoxel.compute.progress import Progress
from sharpvoxel.image import Array, Floats, Image
from sharpvoxel.methods.mixture import kernels
from sharpvoxel.methods.mixture.lattice import Lattice, Sites, linked_axes
from sharpvoxel.methods.mixture.settings import MixtureSettings

_REWARDS = (0.3, 0.6, 1.0, 1.5)  # rising slowly, so that thin regions survive the first sweeps
_MOST_ICM_SWEEPS = 10
_SETTLED_SHARE = 1e-3
_GAMMA_IN_3D = 0.36  # the weights of 8 neighbours over those of 26


class Estimates:
    """Holds one channel on its lattice, in units of σ."""

    def __init__(self, image: Image, settings: MixtureSettings, progress: Progress) -> None:
        self._settings, self._progress = settings, progress
        self._sigma = np.float32(settings.sigma or 1)
        self._axes = linked_axes(image, settings.neighbors)
        self._sides = np.array(image.spacing) / min(np.take(image.spacing, self._axes), default=1)
        self.lattice = Lattice(image, self._axes)
        voxels = image.channels[0]
        self._is_site = self.lattice.pack(np.isfinite(voxels), np.uint8)
        # Only the blur reads a hole, so only then must it resemble its neighbours.
        self._data = self.lattice.pack(without_holes(voxels)[0] if settings.psf else voxels, "f4")
        self._data[~np.isfinite(self._data)] = 0
        self._data /= self._sigma

    def labels(self, means: Array, with_icm: bool) -> Array:
        """Packed class numbers from 1. With no reward for agreeing, ICM is maximum likelihood."""
        labels, scaled = self._is_site.copy(), (means / self._sigma).astype(np.float32)

        def sweep(reward: float) -> int:
            def update(sites: Sites) -> int:
                scratch = np.empty(kernels.LABEL_RUN, "u1"), np.ones(2 * kernels.LABEL_RUN, "f4")
                sites = sites if reward else sites._replace(offsets=sites.offsets[:0])
                return kernels.update_labels(
                    sites, self._data, labels, scaled, np.float32(reward), *scratch
                )

            return sum(self.lattice.sweep(update, self._progress))

        sweep(0)
        for reward in _REWARDS if with_icm else ():
            for _ in range(_MOST_ICM_SWEEPS):
                if (
                    sweep(reward * 8 / max(8, len(self.lattice.steps)))
                    <= _SETTLED_SHARE * labels.size
                ):
                    break
        return labels

    def joint(self, start: Floats | None) -> tuple[Floats, Array]:
        """The intensities and the mixture map, from a packed start or from the data themselves."""
        settings, lattice = self._settings, self.lattice
        values = self._data.copy()
        if start is not None:
            np.divide(start, self._sigma, out=values, where=self._is_site > 0)
        states = self._is_site.copy()
        in_3d = len(self._axes) == 3
        gamma = np.array(settings.gamma, np.float32) * np.float32(_GAMMA_IN_3D if in_3d else 1)
        one, diagonal, adjacent, three, four = np.array(settings.beta) / (3 if in_3d else 1)
        added = (
            one,
            diagonal - one,
            adjacent - one,
            three - adjacent,
            three - diagonal,
            four - three,
        )
        prior = kernels.Prior(lattice.weights, lattice.cliques, gamma, np.array(added, np.float32))

        for _ in self._progress.over(range(settings.sweeps or 0)):
            data = self._deblurred(values) if settings.psf else self._data

            def update(sites: Sites, data: Floats = data) -> None:
                sums = np.empty(7 * kernels.RUN, np.float32)
                kernels.update_sites(sites, data, values, states, prior, sums)

            lattice.sweep(update, self._progress)
        values *= self._sigma
        return lattice.unpack(values), lattice.unpack(states) == kernels.MIXED

    def _deblurred(self, values: Floats) -> Floats:
        """u + Hᵀ(v - Hu). Fitting u to this bounds the true objective from above, so that falls."""
        from scipy.ndimage import gaussian_filter

        lattice = self.lattice
        widths = [self._settings.psf / s * (a in self._axes) for a, s in enumerate(self._sides)]
        residual = self._data - lattice.pack(gaussian_filter(lattice.unpack(values), widths), "f4")
        residual *= self._is_site
        residual = lattice.pack(gaussian_filter(lattice.unpack(residual), widths), "f4")
        return np.asarray(values + residual)
