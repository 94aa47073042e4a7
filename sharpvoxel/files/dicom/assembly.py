"""Makes one scan of a stack of frames."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.files.dicom import layout, pixels, timing
from sharpvoxel.files.dicom.catalog import Stack, grouped
from sharpvoxel.files.dicom.converter import Converted, convert
from sharpvoxel.files.dicom.frames import Frame
from sharpvoxel.files.gradient_files import as_diffusion
from sharpvoxel.files.header import Header
from sharpvoxel.files.scan import LPS_TO_RAS, Scan, check_size, listed_times, regular_times
from sharpvoxel.headers import Hints, number
from sharpvoxel.image import Array

_SAME_PICTURE = 1e-5  # of its brightness; dcm2niix rounds to float32


@dataclass(frozen=True)
class _Volumes:
    """`leaders` has a frame of each volume, and `converted` what dcm2niix made of just these."""

    scan: Scan
    leaders: list[Frame]
    converted: list[Converted]


def assemble(source: Path, stack: Stack) -> Scan:
    first = stack.frames[0]
    shape = len(stack.frames), first.dataset.Rows, first.dataset.Columns
    check_size(source, shape, 2 * max(first.dataset.BitsAllocated // 8, 1))
    volumes = _from_mosaics(source, stack) if first.is_mosaic else _from_slices(source, stack)
    sidecar = volumes.converted[0].sidecar if volumes.converted else {}
    if len(volumes.converted) > 1:
        others = [part.sidecar for part in volumes.converted]
        sidecar = {k: v for k, v in sidecar.items() if all(o.get(k) == v for o in others)}
        note = f"Its {len(others)} sets of volumes, such as delays or coils, were joined in a row."
        stack = replace(stack, warnings=(*stack.warnings, note))
    repetition = number(sidecar.get("RepetitionTime")) or timing.repetition_time(first)
    seconds, count = timing.seconds(volumes.leaders, repetition), len(volumes.leaders)
    title = f"{first.modality or 'DICOM'} series {first.dataset.get('SeriesNumber') or ''}"
    scan = replace(
        volumes.scan.warning(*stack.warnings, *_cautions(stack)),
        hints=Hints(first.modality, first.thickness),
        times=regular_times(count, 1) if seconds is None else listed_times(seconds),
        time_unit="" if seconds is None else "s",
        is_color=volumes.scan.voxels.shape[-1] == 3,
        title=title.strip(),
        header=Header(sidecar=sidecar, repetition_time=repetition),
        is_label_map=first.modality == "SEG",
        sources=tuple(stack.files),
    )
    return _with_gradients(scan, volumes) if count > 1 and first.modality == "MR" else scan


def _from_slices(source: Path, stack: Stack) -> _Volumes:
    table, matrix = layout.arrange(source, stack.frames)
    pictures: dict[Frame, Array] = {}
    for frames in grouped(stack.frames, lambda frame: frame.path):
        stored = pixels.stored_pixels(frames[0].path)
        pictures |= {f: pixels.rescaled(pixels.upright(stored[f.index], f), f) for f in frames}
    first, warnings, converted = stack.frames[0], [], list[Converted]()
    if first.modality in ("MR", "PT") and pictures[first].shape[-1] == 1:
        theirs = convert(stack.files, first)
        ordered, converted = _in_vendors_order(table, pictures, theirs)
        left_out = len(table) - len(ordered)
        is_diffusion = any(part.b_values is not None for part in converted)
        if first.modality == "MR" and ordered and (is_diffusion or not left_out):
            table = ordered
            note = f"{left_out} derived volume(s), such as a trace, were left out."
            warnings += [note] * bool(left_out)
        elif ordered != table:
            converted = []
            if first.modality == "MR" and theirs and len(table) > 1:
                warnings.append("dcm2niix reads it otherwise. Check the volumes and their order.")
    voxels = np.array([[pictures.pop(frame) for frame in volume] for volume in table])
    scan = Scan(voxels, LPS_TO_RAS @ matrix, warnings=tuple(warnings))
    return _Volumes(scan, [volume[0] for volume in table], converted)


def _in_vendors_order(
    table: layout.Table, pictures: dict[Frame, Array], converted: list[Converted]
) -> tuple[layout.Table, list[Converted]]:
    """Finds each of dcm2niix's slices among our frames by its content.

    So its knowledge is used only where it has read the same pixels into the same places.
    """
    shape = pictures[table[0][0]].shape[:2]
    weights = np.random.default_rng(0).uniform(size=(shape[0] * shape[1], 4))
    ours = np.array([[pictures[frame].ravel() @ weights for frame in volume] for volume in table])
    tolerance = _SAME_PICTURE * np.abs(ours).max()
    ordered, used, heights = layout.Table(), list[Converted](), np.arange(len(table[0]))
    for part in converted:
        if part.stored.shape[1:] != (len(heights), *shape):
            continue
        (slope, intercept), left, found = part.scaling, ours.copy(), []
        for volume in part.stored:
            theirs = slope * (volume.reshape(len(heights), -1) @ weights) + intercept * weights.sum(
                0
            )
            distances = np.abs(left - theirs).max(axis=-1)
            times = distances.argmin(axis=0)
            if not distances[times, heights].max() <= tolerance:
                break
            left[times, heights] = np.inf
            found.append([table[time][height] for height, time in enumerate(times)])
        else:
            ours, ordered, used = left, ordered + found, [*used, part]
    return ordered, used


def _from_mosaics(source: Path, stack: Stack) -> _Volumes:
    frames = sorted(stack.frames, key=lambda frame: frame.order_in_time)
    converted = convert([frame.path for frame in frames], frames[0])
    for frame in frames:
        dtype = pixels.stored_pixels(frame.path).dtype  # which names a file that is cut short
    shapes = {part.stored.shape[1:] for part in converted}
    tiled = frames[0].dataset.Rows, frames[0].dataset.Columns
    if len(shapes) != 1 or shapes.pop()[1:] == tiled:
        raise InputError(
            f"{source} holds mosaics whose tiling cannot be read, as when an anonymiser has "
            "removed the private tags. Export it again with them, or as single slices."
        )
    stored = np.concatenate([part.stored for part in converted])[..., np.newaxis]
    if stored.dtype.kind == "f":  # the files' slopes differed, and dcm2niix has applied them
        voxels = stored
    else:
        voxels = pixels.rescaled(stored.astype(dtype), frames[0])
    scan = Scan(voxels, converted[0].ijk_to_ras)
    if len(voxels) < len(frames):
        scan = scan.warning(
            f"{len(frames) - len(voxels)} derived or repeated volume(s) were left out."
        )
    if layout.skips_numbers(frames):
        scan = scan.warning("Its files' numbers have a gap, so a volume may be missing.")
    return _Volumes(scan, frames[: len(voxels)], converted)


def _with_gradients(scan: Scan, volumes: _Volumes) -> Scan:
    stated = np.array([_stated_gradient(frame) for frame in volumes.leaders])
    b_values, vectors = stated[:, 0], stated[:, 1:] @ LPS_TO_RAS[:3, :3]
    tables = [part.b_values for part in volumes.converted if part.b_values is not None]
    if sum(map(len, tables)) == len(stated):
        b_values, theirs = np.concatenate(tables), [part.vectors for part in volumes.converted]
        # dcm2niix turns vectors into the image's axes only for the makers that it knows.
        if not vectors[b_values > 50].any(axis=1).all():
            vectors = np.concatenate(theirs)
    if not b_values.any():
        if "DIFFUSION" in volumes.leaders[-1].image_type and not volumes.converted:
            return scan.warning("It is marked as diffusion MRI, but its b-values cannot be read.")
        return scan
    return as_diffusion(scan, b_values, vectors * (b_values > 0)[:, np.newaxis], np.eye(3))


def _stated_gradient(frame: Frame) -> list[float]:
    """The b-value and the direction in LPS, from DICOM's standard tags."""
    name = "DiffusionGradientOrientation"
    nested = frame.get("MRDiffusionSequence", "DiffusionGradientDirectionSequence") or ()
    direction = next((item.get(name) for item in nested), frame.dataset.get(name)) or (0, 0, 0)
    return [number(frame.get("MRDiffusionSequence", "DiffusionBValue")), *map(number, direction)]


def _cautions(stack: Stack) -> list[str]:
    first, found = stack.frames[0], []
    if pixels.is_inverted(first):
        found.append("Its high values were dark (MONOCHROME1), so they were inverted.")
    elif pixels.is_negative(first):
        found.append("Its high values are meant to be dark (MONOCHROME1); it shows as a negative.")
    is_unplaced = len(stack.frames) > 1 and all(frame.position is None for frame in stack.frames)
    if is_unplaced and first.modality not in ("US", "IVUS", "XA", "RF"):
        found.append("Its pictures have no positions, so each is taken by itself, as in a movie.")
    return found
