"""What the methods that keep the known samples' places share: N samples become f (N - 1) + 1."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sharpvoxel.engine.planes import resolved_slice_axis
from sharpvoxel.engine.settings import Settings, setting, slice_axis_setting
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Grid, Image


@dataclass(frozen=True)
class EnlargementSettings(Settings):
    factor: int = setting(
        int,
        _("Factor"),
        _("How many times finer the new grid is."),
        default=2,
        choices={2: "2", 4: "4", 8: "8"},
        basic=True,
    )
    three_d: bool = setting(
        bool,
        _("Between slices too"),
        _("Work in 3D. Otherwise each slice is enlarged by itself, and their number stays."),
        default=False,
        basic=True,
        variants=("directional", "fourier", "blended", "bdf"),
    )
    slice_axis: int | None = slice_axis_setting(
        _(
            "Picks the plane to enlarge, by the array axis across it. By default it is the "
            "acquisition plane, as told from the spacing."
        )
    )

    def with_plane(self, image: Image) -> Self:
        return replace(self, slice_axis=resolved_slice_axis(image, self.slice_axis, self.three_d))


def enlarged_grid(
    shape: tuple[int, ...], ratios: list[float], corner: tuple[int, ...] = ()
) -> Grid:
    """`ratios` is the old spacing over the new, by axis. An axis of one voxel keeps its own.

    An image that was cropped at `corner` gets those of the whole's samples that fall inside it.
    """
    lengths, start = np.array(shape) - 1, np.array(corner or 0)
    scales = np.where(lengths > 0, ratios, 1.0)
    offsets = np.clip(np.ceil(start * scales - 1e-6) / scales - start, 0, lengths)
    sizes = np.floor((lengths - offsets) * scales + 1e-6).astype(np.int64) + 1
    return Grid(*(tuple(values.tolist()) for values in (sizes, 1 / scales, offsets)))


def split_grid(shape: tuple[int, ...], factors: tuple[int, ...]) -> Grid:
    """The other kind of finer grid: each voxel is split, so N become f N over the same extent."""
    parts = np.array(factors)
    return Grid(
        *(tuple(values.tolist()) for values in (parts * shape, 1 / parts, 0.5 / parts - 0.5))
    )


def factor_grid(image: Image, settings: EnlargementSettings) -> Grid:
    across = settings.with_plane(image).slice_axis
    ratios = [1.0 if axis == across else settings.factor for axis in range(len(image.shape))]
    return enlarged_grid(image.shape, ratios)
