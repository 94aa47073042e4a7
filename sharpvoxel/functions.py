"""The array functions that `sharpvoxel` exports."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sharpvoxel.image import Array, Floats, as_image, join_channels
from sharpvoxel.measure.channel_noise import ChannelReports, measure_channels
from sharpvoxel.measure.noise import NoiseReport
from sharpvoxel.methods import bidirectional_flow as flow
from sharpvoxel.methods import despeckling, diffusion, interpolation, mixture, reverse_diffusion
from sharpvoxel.methods.method import Method, Outcome


def estimate_noise(
    image: ArrayLike, *, spacing: Sequence[float] | None = None, channel_axis: int | None = None
) -> NoiseReport | ChannelReports:
    """Measure the noise in a scan. Padding, masked regions and air do not affect the result.

    Parameters
    ----------
    image, spacing, channel_axis
        As for `diffuse`. The spacing picks the plane in which noise is measured.

    Returns
    -------
    NoiseReport
        `.sigma` is the noise's standard deviation in tissue, in the image's units. `.rician`,
        `.background`, `.tissue` and `.windows` give the details. With `channel_axis`, the result is
        a tuple of one report for each channel, and its `.sigma` is a tuple too.

    Examples
    --------
    >>> import numpy as np
    >>> round(estimate_noise(np.random.default_rng(0).normal(100, 5, (32, 64, 64))).sigma)
    5
    """
    reports = measure_channels(as_image(image, spacing, channel_axis))
    return reports[0] if channel_axis is None else reports


def diffuse(
    image: ArrayLike,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    **settings: Any,
) -> Floats:
    """Remove noise and keep edges, by anisotropic diffusion (Gerig et al. 1992).

    Each step moves Δt · c(|g| / K) · (u_q - u_p) / d² into voxel p from each neighbour q at
    distance d, where g is the gradient between them and c falls from 1 to 0. Too large a K blurs
    edges; too many steps leave flat, plastic-looking patches.

    Parameters
    ----------
    image
        An array of any real type with one to three spatial axes. It is not changed.
    spacing
        The voxel's sides in the array's axis order, without the channel axis. Only ratios matter.
    channel_axis
        An axis of co-registered channels, which are filtered with shared edges.
    **settings
        `method` ("smoothed" or "gerig"), `strength`, `sigma`, `kappa`, `iterations`, `neighbors`
        and the others in docs/anisotropic-filter.md. Those left out are chosen from the data.

    Returns
    -------
    numpy.ndarray
        float32, with the input's shape and units.

    Examples
    --------
    >>> import numpy as np
    >>> step = np.repeat([0.0, 100.0], 32) * np.ones((64, 1))
    >>> noisy = step + np.random.default_rng(0).normal(0, 5, step.shape)
    >>> bool(np.std(diffuse(noisy) - step) < 2)
    True
    """
    return _filtered(diffusion.METHOD, image, spacing, channel_axis, settings)


def despeckle(
    image: ArrayLike,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    **settings: Any,
) -> Floats:
    """Remove speckle from B-mode ultrasound, by edge-enhanced diffusion (Fu et al. 2004).

    The blank surround, burned-in text and colour are left as they are. A higher `strength` gives
    more even tissue, and breaks thin bright lines into dashes.

    Parameters
    ----------
    image, spacing, channel_axis
        As for `diffuse`; the channels must be RGB. For frames in time, pass `slice_axis`.
    **settings
        `strength`, `preset` and the others in docs/anisotropic-filter.md.

    Examples
    --------
    >>> from sharpvoxel.measure.phantoms import speckled_cysts
    >>> speckled, truth = speckled_cysts()
    >>> bool((despeckle(speckled) - truth).std() < (speckled - truth).std() / 2)
    True
    """
    return _filtered(despeckling.METHOD, image, spacing, channel_axis, settings)


def reduce_partial_volume(
    image: ArrayLike,
    factor: int | Sequence[int] = 2,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    **settings: Any,
) -> Floats:
    """Split voxels and sharpen their boundaries, by reverse diffusion (Salvado et al. 2006).

    The subvoxels of each input voxel keep its mean, so N voxels become `factor` × N over the same
    extent. Noise is sharpened too: denoise first.

    Parameters
    ----------
    image, spacing, channel_axis
        As for `diffuse`. Channels are processed one by one.
    factor
        One number, or one for each spatial axis.
    **settings
        `method` ("refined" or "salvado"), `isotropic` and the others in
        docs/partial-volume-tools.md.

    Examples
    --------
    >>> edge = [[0, 0, 50, 100, 100]] * 3
    >>> reduce_partial_volume(edge, (1, 2), method="salvado", tolerance=0.001).round()[0, 3:7]
    array([  0.,   0., 100., 100.], dtype=float32)
    """
    method = reverse_diffusion.METHOD
    return _filtered(method, image, spacing, channel_axis, settings | {"factor": factor})


@dataclass(frozen=True)
class MixtureResult:
    """The restored `image`, and a `mixture` mask that is True where a voxel spans a boundary."""

    image: Floats
    mixture: Array


def restore_mixture_sites(
    image: ArrayLike,
    classes: int | None = None,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    **settings: Any,
) -> MixtureResult:
    """Restore a noisy image of a few even materials, by Fessler's mixture-site model.

    Parameters
    ----------
    image, spacing, channel_axis
        As for `diffuse`. Channels are processed one by one.
    classes
        The number of materials, background included; by default found from the data.
    **settings
        `preset` ("piecewise", "paper" or "mri"), `stage`, `psf` and the others in
        docs/partial-volume-tools.md.

    Examples
    --------
    >>> import numpy as np
    >>> edge = np.r_[np.zeros(20), 5, np.full(20, 10)] * np.ones((40, 1))
    >>> result = restore_mixture_sites(edge + np.random.default_rng(0).normal(size=edge.shape))
    >>> bool(result.mixture[:, 20].all()), bool(result.mixture[:, :15].any())
    (True, False)
    """
    outcome = _run(mixture.METHOD, image, spacing, channel_axis, settings | {"classes": classes})
    mixed = np.zeros(outcome.channels.shape, bool) if outcome.labels is None else outcome.labels
    return MixtureResult(*(join_channels(a, channel_axis) for a in (outcome.channels, mixed)))


def interpolate_edges(
    image: ArrayLike,
    factor: int = 2,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    **settings: Any,
) -> Floats:
    """Enlarge an image, interpolating along its edges and not across them.

    The known samples are kept, so N become `factor` × (N - 1) + 1. A volume is enlarged in its
    acquisition plane unless `three_d` is set.

    Parameters
    ----------
    image, spacing, channel_axis
        As for `diffuse`. Channels are processed one by one.
    factor
        2, 4 or 8. For any other ratio, give `target_spacing`.
    **settings
        `method` ("directional", "rnedi" or "nedi"), `three_d`, `slice_axis` and the others in
        docs/edge-directed-interp.md.

    Examples
    --------
    >>> import numpy as np
    >>> interpolate_edges(np.ones((5, 10, 10)), 4, spacing=(3, 1, 1)).shape
    (5, 37, 37)
    """
    method = interpolation.METHOD
    return _filtered(method, image, spacing, channel_axis, settings | {"factor": factor})


def bidirectional_flow(
    image: ArrayLike,
    factor: int = 2,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    **settings: Any,
) -> Floats:
    """Enlarge an image and sharpen its edges (Fu, Ruan and Wang 2004). It adds no accuracy.

    The grid is that of `interpolate_edges`, but the known samples are sharpened with the rest. A
    higher `strength` gives crisper edges, and tissue that looks painted.

    Parameters
    ----------
    image, factor, spacing, channel_axis
        As for `interpolate_edges`.
    **settings
        `strength`, `preset`, `three_d` and the others in docs/edge-directed-interp.md.

    Examples
    --------
    >>> import numpy as np
    >>> bidirectional_flow(np.eye(6), 2).shape
    (11, 11)
    """
    return _filtered(flow.METHOD, image, spacing, channel_axis, settings | {"factor": factor})


def _run(
    method: Method[Any],
    image: ArrayLike,
    spacing: Sequence[float] | None,
    channel_axis: int | None,
    settings: dict[str, Any],
) -> Outcome:
    return method.run(
        as_image(image, spacing, channel_axis), method.settings.from_keywords(settings)
    )


def _filtered(
    method: Method[Any],
    image: ArrayLike,
    spacing: Sequence[float] | None,
    channel_axis: int | None,
    settings: dict[str, Any],
) -> Floats:
    return join_channels(
        _run(method, image, spacing, channel_axis, settings).channels, channel_axis
    )
