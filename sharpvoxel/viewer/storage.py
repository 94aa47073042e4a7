"""Opens and saves volumes and scenes, with the command line's reader and its safe writes."""

from __future__ import annotations

import logging
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import slicer

from sharpvoxel.errors import InputError
from sharpvoxel.files import writing
from sharpvoxel.files.names import split_name
from sharpvoxel.files.reading import read_scan
from sharpvoxel.files.scan import Scan
from sharpvoxel.records import atomic_writes
from sharpvoxel.scene.nodes import kinds, results, sequences, volumes
from sharpvoxel.scene.nodes.observing import Node

_opened: list[Path] = []


def load_volume(filename: str, series: str | None = None) -> Node:
    """Frames in time become a sequence, and the volume that shows them is returned."""
    scan = read_scan(Path(filename), series)
    _opened.extend(path.resolve() for path in (Path(filename), *scan.sources))
    for warning in scan.warnings:
        logging.getLogger("sharpvoxel").warning("%s: %s", Path(filename).name, warning)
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

    name = scan.title or split_name(Path(filename))[0]
    node = describe(volumes.add_volume(name, frames[0], geometry, kind))
    if scan.times:
        sequence = sequences.add_sequence(f"{node.GetName()} sequence", "time", scan.time_unit)
        for time, voxels in zip(scan.times, frames, strict=True):
            volumes.write_volume(frame := describe(kind.new_node()), voxels, geometry)
            sequence.SetDataNodeAtValue(frame, time)
        sequences.play_in(None, sequence, node)
    volumes.show_volume(node)
    return node


def save_volume(node: Node, filename: str) -> None:
    """A result gets its record beside it, and a frame of a sequence brings all the others."""
    path, scan = Path(filename), _scan_of(node)
    inputs = list(filter(Path.exists, _opened))
    writing.check_target(path, inputs, force=True)  # the file dialog has asked
    writing.check_format(path, scan, inputs, force=True, with_map=False)
    writing.write_scan(path, scan, results.record_of(node) if results.is_result(node) else None)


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
    path = Path(filename)
    with tempfile.TemporaryDirectory() as folder, atomic_writes.writing(path) as files:
        if not slicer.mrmlScene.WriteToMRB(str(bundle := Path(folder, path.name))):
            raise InputError(
                f"{path} could not be written. End its name with .mrb, and check the temporary "
                "folder's space."
            )
        with bundle.open("rb") as whole:
            shutil.copyfileobj(whole, files.open(path))
    return True


def _scan_of(node: Node) -> Scan:
    sequence, kind = sequences.sequence_of(node), kinds.Kind.of(node)
    frames = sequences.frames_of(node) if sequence else {}
    arrays = [slicer.util.arrayFromVolume(frame) for frame in frames.values() or [node]]
    if len({array.shape for array in arrays}) > 1:
        raise InputError("The frames of this sequence differ in size. Save the scene instead.")
    return Scan(
        np.reshape(arrays, (len(arrays), *arrays[0].shape[:3], -1)),
        volumes.Geometry.of(node).ijk_to_ras,
        kinds.hints_of(node),
        tuple(frames) if len(frames) > 1 else (),
        sequence.GetIndexUnit() if sequence else "s",
        kind.gradients,
        kind.vector_type == kinds.RGB.vector_type,
    )


def _existing(filename: str) -> Path:
    if not Path(filename).is_file():
        raise InputError(f"There is no file {filename}. Check the name and the folder.")
    return Path(filename).resolve()
