"""Undoing the blur of PET and SPECT."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from sharpvoxel.library.calls import Modality, call, runs
from sharpvoxel.library.images import Volume
from sharpvoxel.methods import deconvolution


@runs(deconvolution.METHOD)
def deconvolve(
    image: Volume,
    fwhm: float | Sequence[float] | None = None,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    method: Literal["deconvolution"] = "deconvolution",
    modality: Modality | None = None,
    strength: float = 1.0,
    factor: int | Sequence[int] | None = None,
    iterations: int | None = None,
    root_noise: float | None = None,
) -> Volume:
    """Undo the scanner's blur in PET or SPECT, keeping the total activity.

    Voxels wider than a third of the blur are split in two, as in `reduce_partial_volume`; pass
    `factor=1` to keep the grid. SUVmax rises, and is no longer comparable with the input's.

    Parameters
    ----------
    image, spacing, channel_axis, modality
        As for `diffuse`. Channels are processed one by one.
    fwhm
        The blur's full width at half maximum, in the units of `spacing`: one number, or one for
        each spatial axis. It must be given.

    The other keywords are the settings in docs/partial-volume-tools.md. None means automatic.

    Examples
    --------
    >>> blurred = [1, 1, 1, 1.2, 2, 3, 2, 1.2, 1, 1, 1]
    >>> sharp = deconvolve(blurred, 6, spacing=[3], factor=1)
    >>> bool(sharp.max() > 3.3), round(float(sharp.sum()), 1)
    (True, 15.4)
    """
    result: Volume = call(deconvolution.METHOD, locals()).returned()
    return result
