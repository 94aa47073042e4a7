"""The functions of the Partial Volume Tools module that work on one scan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal

import numpy as np

from sharpvoxel.library.calls import Modality, call, runs
from sharpvoxel.library.images import Volume
from sharpvoxel.methods import mixture, reverse_diffusion


@runs(reverse_diffusion.METHOD)
def reduce_partial_volume(
    image: Volume,
    factor: int | Sequence[int] = 2,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    method: Literal["refined", "salvado"] = "refined",
    modality: Modality | None = None,
    isotropic: bool = False,
    guide: Any = None,
    guide_alignment: Literal["rigid", "none"] | None = None,
    iterations: int | None = None,
    tolerance: float = 0.01,
    overshoot: float = 0.1,
    most_overshoot: float | None = None,
    limits: Sequence[float] | None = None,
    quick: bool | None = None,
    most_parts: int | None = None,
    slice_thickness: float | None = None,
    damping: float | None = None,
    noise_share: float | None = None,
) -> Volume:
    """Split voxels and sharpen their boundaries, by reverse diffusion (Salvado et al. 2006).

    The subvoxels of each input voxel keep its mean, so N voxels become `factor` × N over the same
    extent. Slices that overlap or lie far apart are fitted instead, given their `slice_thickness`.
    Noise is sharpened too: denoise first.

    Parameters
    ----------
    image, spacing, channel_axis, modality
        As for `diffuse`. Channels are processed one by one.
    factor
        One number, or one for each spatial axis.
    guide
        A sharper scan of another contrast, which steers the splitting: see docs/fusion.md. It is an
        image if `image` is one, and otherwise an array that fills the same box.

    The other keywords are the settings in docs/partial-volume-tools.md. None means automatic.

    Examples
    --------
    >>> edge = [[0, 0, 50, 100, 100]] * 3
    >>> reduce_partial_volume(edge, (1, 2), method="salvado", tolerance=0.001).round()[0, 3:7]
    array([  0.,   0., 100., 100.], dtype=float32)
    """
    result: Volume = call(reverse_diffusion.METHOD, locals()).returned()
    return result


@dataclass(frozen=True)
class MixtureResult(Generic[Volume]):
    """The restored `image`, and a `mixture` mask that is true where a voxel spans a boundary."""

    image: Volume
    mixture: Volume


@runs(mixture.METHOD)
def restore_mixture_sites(
    image: Volume,
    classes: int | None = None,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    method: Literal["mixture"] = "mixture",
    modality: Modality | None = None,
    strength: float = 1.0,
    preset: Literal["piecewise", "paper", "mri", "ct"] | None = None,
    stage: Literal["joint", "icm", "ml"] = "joint",
    sigma: float | None = None,
    means: Sequence[float] | None = None,
    gamma: Sequence[float] | None = None,
    beta: Sequence[float] | None = None,
    boundary_contrast: float | None = None,
    sweeps: int | None = None,
    psf: float = 0.0,
    neighbors: int | None = None,
) -> MixtureResult[Volume]:
    """Restore a noisy image of a few even materials, by Fessler's mixture-site model.

    Parameters
    ----------
    image, spacing, channel_axis, modality
        As for `diffuse`. Channels are processed one by one.
    classes
        The number of materials, background included; by default found from the data.

    The other keywords are the settings in docs/partial-volume-tools.md. None means automatic.

    Examples
    --------
    >>> import numpy as np
    >>> edge = np.r_[np.zeros(20), 5, np.full(20, 10)] * np.ones((40, 1))
    >>> result = restore_mixture_sites(edge + np.random.default_rng(0).normal(size=edge.shape))
    >>> bool(result.mixture[:, 20].all()), bool(result.mixture[:, :15].any())
    (True, False)
    """
    done = call(mixture.METHOD, locals())
    labels = done.outcome.labels
    mixed = np.zeros(done.outcome.channels.shape, bool) if labels is None else labels
    return MixtureResult(done.returned(), done.returned(mixed))
