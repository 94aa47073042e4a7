"""Opens and saves volumes and scenes. The signatures are those of `slicer.util`."""

from __future__ import annotations

from pathlib import Path

import slicer

from sharpvoxel.errors import InputError
from sharpvoxel.scene.observing import Node
from sharpvoxel.scene.volumes import show_volume


def open_file(path: Path) -> None:
    (load_scene if path.suffix.lower() in (".mrb", ".mrml") else load_volume)(str(path))


def load_volume(filename: str) -> Node:
    path = _existing(filename)
    application = slicer.app.applicationLogic()
    name = slicer.mrmlScene.GenerateUniqueName(Path(path.name.removesuffix(".gz")).stem)
    node = application.GetModuleLogic("Volumes").AddArchetypeVolume(str(path), name, 0)
    if node is None:
        raise InputError(f"{filename} could not be read as a volume. Try a NRRD or NIfTI file.")
    show_volume(node)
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
