"""The functions of the Edge-Directed Interpolation module."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from sharpvoxel.library.calls import Modality, call, runs
from sharpvoxel.library.images import Volume
from sharpvoxel.methods import bidirectional_flow as flow
from sharpvoxel.methods import interpolation


@runs(interpolation.METHOD)
def interpolate_edges(
    image: Volume,
    factor: int = 2,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    method: Literal["directional", "fourier", "blended", "rnedi", "nedi"] = "directional",
    modality: Modality | None = None,
    three_d: bool = False,
    slice_axis: int | None = None,
    target_spacing: float | Sequence[float] | None = None,
    sigma: float | None = None,
    ringing_guard: bool = False,
    welsch: bool = True,
    nonlocal_weights: bool = True,
    limits: Sequence[float] | None = None,
) -> Volume:
    """Enlarge an image, interpolating along its edges and not across them.

    The known samples are kept, so N become `factor` × (N - 1) + 1. A volume is enlarged in its
    acquisition plane unless `three_d` is set. For MR, `method="fourier"` is the most accurate.

    Parameters
    ----------
    image, spacing, channel_axis, modality
        As for `diffuse`. Channels are processed one by one.
    factor
        2, 4 or 8. For any other ratio, give `target_spacing`.

    The other keywords are the settings in docs/edge-directed-interp.md. None means automatic.

    Examples
    --------
    >>> import numpy as np
    >>> interpolate_edges(np.ones((5, 10, 10)), 4, spacing=(3, 1, 1)).shape
    (5, 37, 37)
    """
    result: Volume = call(interpolation.METHOD, locals()).returned()
    return result


@runs(flow.METHOD)
def bidirectional_flow(
    image: Volume,
    factor: int = 2,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    method: Literal["bdf"] = "bdf",
    modality: Modality | None = None,
    three_d: bool = False,
    slice_axis: int | None = None,
    strength: float = 1.0,
    preset: Literal["default", "paper"] = "default",
    iterations: int | None = None,
    limits: Sequence[float] | None = None,
) -> Volume:
    """Enlarge an image and sharpen its edges (Fu, Ruan and Wang 2004). It adds no accuracy.

    The grid is that of `interpolate_edges`, but the known samples are sharpened with the rest. A
    higher `strength` gives crisper edges, and tissue that looks painted.

    Parameters
    ----------
    image, factor, spacing, channel_axis, modality
        As for `interpolate_edges`.

    The other keywords are the settings in docs/edge-directed-interp.md. None means automatic.

    Examples
    --------
    >>> import numpy as np
    >>> bidirectional_flow(np.eye(6), 2).shape
    (11, 11)
    """
    result: Volume = call(flow.METHOD, locals()).returned()
    return result
