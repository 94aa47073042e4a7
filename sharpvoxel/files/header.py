"""What an input's header says beyond its grid, and how much of that stays true of a result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sharpvoxel.files import sidecars
from sharpvoxel.image import Array, Grid


@dataclass(frozen=True)
class Header:
    """Holds nothing about the patient, so every part may be written.

    `nifti` is nibabel's header, and `to_qform` takes the scan's world to that of its qform.
    `packing` is the stored type, slope and intercept of scaled integers. `sidecar` has BIDS fields.
    `channel_kind` and `measurement_frame`, which is in RAS, say what channels mean in NRRD's terms.
    `nrrd` and `metaimage` are lines that only those formats hold. `repetition_time` is in seconds.
    """

    nifti: Any = None
    to_qform: Array | None = None
    packing: tuple[Any, float, float] | None = None
    sidecar: Mapping[str, Any] = field(default_factory=dict)
    channel_kind: str = ""
    measurement_frame: Array | None = None
    nrrd: Mapping[str, str] = field(default_factory=dict)
    metaimage: Mapping[str, str] = field(default_factory=dict)
    repetition_time: float = 0.0
    is_flat: bool = False

    def on(self, grid: Grid, shape: tuple[int, ...], slice_axis: int) -> Header:
        """For a result on `grid`, of an input whose `shape` and `slice_axis` go by (k, j, i)."""
        changed = {
            name
            for name, size, *now in zip(
                "kji", shape, grid.shape, grid.step, grid.offset, strict=True
            )
            if now != [size, 1, 0]
        }
        nifti = self.nifti
        if nifti is not None and changed:
            timed_axis = nifti.get_dim_info()[2]
            if "ijk"[2 if timed_axis is None else timed_axis] in changed:
                nifti = nifti.copy()
                for name in ("slice_code", "slice_start", "slice_end", "slice_duration"):
                    nifti[name] = 0
        # A tracked sweep's transforms from pixels hold only for the old pixels.
        metaimage = {k: v for k, v in self.metaimage.items() if not (changed and "ImageTo" in k)}
        sidecar = sidecars.still_true(self.sidecar, changed, "kji"[slice_axis])
        return replace(self, nifti=nifti, metaimage=metaimage, sidecar=sidecar)
