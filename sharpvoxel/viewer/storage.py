"""Opens and saves volumes and scenes. The signatures are those of `slicer.util`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import slicer

from sharpvoxel.batch.reading import read_scan, split_name
from sharpvoxel.errors import InputError
from sharpvoxel.scene import kinds, sequences, volumes
from sharpvoxel.scene.observing import Node


def load_volume(filename: str, series: str | None = None) -> Node:
    """Frames in time become a sequence, and the volume that shows them is returned."""
    scan = read_scan(Path(filename), series)
    kind = kinds.SCALAR
    if scan.gradients is not None:
        kind = replace(kinds.DIFFUSION, gradients=scan.gradients)
    elif scan.voxels.shape[-1] > 1:
        kind = kinds.RGB if scan.is_color else kinds.VECTOR
    frames = [frame[..., 0] if kind is kinds.SCALAR else frame for frame in scan.voxels]
    geometry = volumes.Geometry(scan.ijk_to_ras, None)

    def describe(node: Node) -> Node:
        node.SetAttribute(kinds.MODALITY_ATTRIBUTE, scan.hints.modality)
        node.SetAttribute(kinds.THICKNESS_ATTRIBUTE, str(scan.hints.slice_thickness))
        return node

    node = describe(volumes.add_volume(split_name(Path(filename))[0], frames[0], geometry, kind))
    if scan.times:
        sequence = sequences.add_sequence(f"{node.GetName()} sequence", "time", scan.time_unit)
        for time, voxels in zip(scan.times, frames, strict=True):
            volumes.write_volume(frame := describe(kind.new_node()), voxels, geometry)
            sequence.SetDataNodeAtValue(frame, time)
        sequences.play_in(None, sequence, node)
    volumes.show_volume(node)
    return node


def save_node(node: Node, filename: str) -> bool:
    node.AddDefaultStorageNode()
    storage = node.GetStorageNode()
    storage.ResetFileNameList()
    storage.SetFileName(filename)
    return bool(storage.WriteData(node))


def load_scene(filename: str) -> None:
    """Add a scene's nodes to those present, as Slicer does."""
    path, scene = _existing(filename), slicer.mrmlScene
    if path.suffix.lower() == ".mrb":
        loaded = scene.ReadFromMRB(str(path), False)
    else:
        scene.SetURL(str(path))
        loaded = scene.Import()
    if not loaded:
        raise InputError(f"{filename} could not be read as a Slicer scene. It may be damaged.")


def save_scene(filename: str) -> bool:
    return bool(slicer.mrmlScene.WriteToMRB(filename))


def _existing(filename: str) -> Path:
    if not Path(filename).is_file():
        raise InputError(f"There is no file {filename}. Check the name and the folder.")
    return Path(filename).resolve()
