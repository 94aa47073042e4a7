"""Takes an array, a SimpleITK image or a nibabel image, and gives results back in that kind."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from sharpvoxel.engine.further_inputs import placed
from sharpvoxel.errors import InputError
from sharpvoxel.headers import number
from sharpvoxel.image import Array, Grid, Image, as_image, join_channels

if TYPE_CHECKING:
    import SimpleITK as sitk
    from nibabel.spatialimages import SpatialImage

Volume = TypeVar("Volume", Array, "sitk.Image", "SpatialImage")

_MILLIMETRES = {"meter": 1000.0, "micron": 0.001}
_ITK_MODALITY, _ITK_THICKNESS = "0008|0060", "0018|0050"
# Header fields that stay true of a result, and name no patient.
_ITK_KEPT = (_ITK_MODALITY, "modality", "DWMRI_", "NRRD_measurement frame")


@dataclass(frozen=True)
class Given:
    """A caller's array. `image` is how the methods see it."""

    image: Image
    source: Any
    channel_axis: int | None

    @property
    def axes_reversed(self) -> bool:
        """Whether the caller counts the axes the other way round from `image`."""
        return False

    def like(self, channels: Array, grid: Grid) -> Any:
        """A channels-first result on `grid`, as the caller's kind of thing."""
        return join_channels(channels, self.channel_axis)

    def ijk_to_ras(self) -> Array | None:
        """In millimetres. None for an array, and for an image that is no volume."""
        return None

    def placed(self, name: str) -> Image:
        """`image` with this name, and with its place if it has one."""
        matrix = self.ijk_to_ras()
        return (
            replace(self.image, name=name) if matrix is None else placed(self.image, name, matrix)
        )


def receive(source: Any, spacing: Sequence[float] | None, channel_axis: int | None) -> Given:
    # An image of a library that nobody has imported cannot exist, so neither is imported here.
    for module, name, kind in (
        ("SimpleITK", "Image", _ItkImage),
        ("nibabel.spatialimages", "SpatialImage", _NibabelImage),
    ):
        if module in sys.modules and isinstance(source, getattr(sys.modules[module], name)):
            if spacing is not None or channel_axis is not None:
                raise InputError(
                    f"A {module.split('.')[0]} image has its own spacing and channels. Leave "
                    "spacing and channel_axis out, or pass its array."
                )
            return kind.of(source)
    return Given(as_image(source, spacing, channel_axis), source, channel_axis)


class _ItkImage(Given):
    """The components of a vector image, or else a fourth axis, are its channels."""

    @classmethod
    def of(cls, source: sitk.Image) -> Given:
        import SimpleITK as sitk

        def field(key: str) -> str:
            return str(source.GetMetaData(key)).strip() if source.HasMetaDataKey(key) else ""

        voxels, sides = sitk.GetArrayViewFromImage(source), source.GetSpacing()[:3][::-1]
        is_vector = voxels.ndim > source.GetDimension()
        channel_axis = -1 if is_vector else 0 if voxels.ndim > 3 else None
        image = as_image(voxels, sides, channel_axis, field(_ITK_MODALITY))
        return cls(
            replace(image, slice_thickness=number(field(_ITK_THICKNESS))), source, channel_axis
        )

    def ijk_to_ras(self) -> Array | None:
        source, matrix = self.source, np.eye(4)
        if (axes := source.GetDimension()) < 3:
            return None
        directions = np.reshape(source.GetDirection(), (axes, axes))
        matrix[:3] = np.c_[(directions * source.GetSpacing())[:3, :3], source.GetOrigin()[:3]]
        matrix[:2] *= -1
        return matrix

    def like(self, channels: Array, grid: Grid) -> Any:
        import SimpleITK as sitk

        voxels, source = super().like(channels, grid), self.source
        voxels = voxels.astype(np.uint8) if voxels.dtype == bool else voxels
        result = sitk.GetImageFromArray(voxels, isVector=self.channel_axis == -1)
        beyond = source.GetDimension() - len(grid.shape)
        corner = [*grid.offset[::-1], *[0.0] * beyond]
        result.SetOrigin(source.TransformContinuousIndexToPhysicalPoint(corner))
        steps = [*grid.step[::-1], *[1.0] * beyond]
        result.SetSpacing(np.multiply(source.GetSpacing(), steps).tolist())
        result.SetDirection(source.GetDirection())
        for key in source.GetMetaDataKeys():
            if key.startswith(_ITK_KEPT):
                result.SetMetaData(key, source.GetMetaData(key))
        return result


class _NibabelImage(Given):
    """Axes beyond the third are its channels. Methods see (k, j, i), as they do from a file."""

    @classmethod
    def of(cls, source: SpatialImage) -> Given:
        voxels = np.asanyarray(source.dataobj).T
        sides = np.linalg.norm(_affine_in_millimetres(source)[:3, :3], axis=0)[: voxels.ndim]
        channel_axis = 0 if voxels.ndim > 3 else None
        voxels = voxels.reshape(-1, *voxels.shape[-3:]) if voxels.ndim > 3 else voxels
        return cls(as_image(voxels, sides[::-1].tolist(), channel_axis), source, channel_axis)

    @property
    def axes_reversed(self) -> bool:
        return True

    def ijk_to_ras(self) -> Array | None:
        return _affine_in_millimetres(self.source) if len(self.source.shape) > 2 else None

    def like(self, channels: Array, grid: Grid) -> Any:
        source, header = self.source, self.source.header.copy()
        voxels = super().like(channels, grid).reshape(*source.shape[:2:-1], *grid.shape).T
        voxels = voxels.astype(np.uint8) if voxels.dtype == bool else voxels
        header.set_data_dtype(voxels.dtype)
        header.set_data_shape(voxels.shape)
        to_input, axes = np.eye(4), np.arange(len(grid.shape))
        to_input[axes, axes], to_input[axes, 3] = grid.step[::-1], grid.offset[::-1]
        if hasattr(header, "get_qform"):
            # NIfTI's two transforms may differ, and readers disagree on which to use.
            qform, sform = header.get_qform(), header.get_sform()
            header.set_qform(qform @ to_input, int(header["qform_code"]))
            header.set_sform(sform @ to_input, int(header["sform_code"]))
            if voxels.shape != source.shape:
                header["slice_code"] = header["slice_start"] = header["slice_end"] = 0
        affine = source.header.get_best_affine() if source.affine is None else source.affine
        return type(source)(voxels, affine @ to_input, header)


def _affine_in_millimetres(source: SpatialImage) -> Array:
    header = source.header
    affine = header.get_best_affine() if source.affine is None else source.affine
    unit = header.get_xyzt_units()[0] if hasattr(header, "get_xyzt_units") else "mm"
    return np.asarray(np.diag([*[_MILLIMETRES.get(unit, 1)] * 3, 1]) @ affine)
