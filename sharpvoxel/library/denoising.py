"""The functions of the Anisotropic Filter module."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from sharpvoxel.library.calls import Modality, call, runs
from sharpvoxel.library.images import Volume
from sharpvoxel.methods import despeckling, diffusion


@runs(diffusion.METHOD)
def diffuse(
    image: Volume,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    method: Literal["adaptive", "smoothed", "gerig"] | None = None,
    modality: Modality | None = None,
    strength: float = 1.0,
    sigma: float | Sequence[float] | None = None,
    kappa: float | None = None,
    iterations: int | None = None,
    step_size: float | None = None,
    neighbors: int | None = None,
    slice_axis: int | None = None,
    conductance: Literal["exponential", "rational"] | None = None,
    alpha: float = 1.0,
    smoothing: float | None = None,
    biased: bool = False,
    tolerance: float = 0.001,
    rician: bool | None = None,
) -> Volume:
    """Remove noise and keep edges, by anisotropic diffusion.

    The default, `method="adaptive"`, measures the noise's grain and its strength at each place,
    and diffuses along the edges and lines that stand out from it. Six or more channels, such as DWI
    or frames in time, are filtered by what they share. A higher `strength` erases faint lesions.

    "gerig" is the method of Gerig et al. 1992, and "smoothed" its self-tuning form for white noise.
    Any setting but `strength` and `modality` selects "smoothed", unless `method` is given.

    Parameters
    ----------
    image
        An array of any real type with one to three spatial axes, or a SimpleITK or nibabel
        image. It is not changed.
    spacing
        The voxel's sides in the array's axis order, without the channel axis. Only ratios matter.
    channel_axis
        An axis of co-registered channels, or of frames in time.
    modality
        The scan type. Left out, it comes from the image's header or its voxels.

    The other keywords are the settings in docs/anisotropic-filter.md. None means automatic.

    Returns
    -------
    array or image
        float32, of the input's kind, shape and units.

    Examples
    --------
    >>> import numpy as np
    >>> step = np.repeat([0.0, 100.0], 32) * np.ones((64, 1))
    >>> noisy = step + np.random.default_rng(0).normal(0, 5, step.shape)
    >>> bool(np.std(diffuse(noisy) - step) < 2)
    True
    """
    result: Volume = call(diffusion.METHOD, locals()).returned()
    return result


@runs(despeckling.METHOD)
def despeckle(
    image: Volume,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    method: Literal["eead"] = "eead",
    modality: Modality | None = None,
    strength: float = 1.0,
    preset: Literal["default", "paper"] = "default",
    sigma: float | None = None,
    time: float | None = None,
    enhancement: float = 0.5,
    three_d: bool | None = None,
    slice_axis: int | None = None,
    surround: float | None = None,
    limits: Sequence[float] | None = None,
) -> Volume:
    """Remove speckle from B-mode ultrasound, by edge-enhanced diffusion (Fu et al. 2004).

    The blank surround, burned-in text and colour are left as they are. A higher `strength` gives
    more even tissue, and breaks thin bright lines into dashes.

    Parameters
    ----------
    image, spacing, channel_axis, modality
        As for `diffuse`; the channels must be RGB. For frames in time, pass `slice_axis`.

    The other keywords are the settings in docs/anisotropic-filter.md. None means automatic.

    Examples
    --------
    >>> from sharpvoxel.measure.phantoms import speckled_cysts
    >>> speckled, truth = speckled_cysts()
    >>> bool((despeckle(speckled) - truth).std() < (speckled - truth).std() / 2)
    True
    """
    result: Volume = call(despeckling.METHOD, locals()).returned()
    return result
