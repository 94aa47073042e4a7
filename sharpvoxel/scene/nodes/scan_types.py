"""A volume's scan type and unit. The type is kept on its node, so that all modules agree."""

from __future__ import annotations

import slicer

from sharpvoxel.measure.scan_type import ScanType, scan_type
from sharpvoxel.scene.nodes import kinds, sequences, volumes
from sharpvoxel.scene.nodes.observing import Node

_SHORT_UNITS = {"[hnsf'U]": "HU", "{SUVbw}g/ml": "SUVbw", "Bq/ml": "Bq/ml", "1": ""}
_MOST_REMEMBERED = 32
_found: dict[object, ScanType] = {}


def scan_type_of(node: Node) -> ScanType:
    """Inferred again only for other voxels. One frame stands for a sequence while it plays."""
    if not volumes.is_scan(node):
        return ScanType()
    key = volumes.voxel_stamp(node), node.GetSpacing(), kinds.hints_of(node)
    if key not in _found:
        if len(_found) > _MOST_REMEMBERED:
            _found.clear()
        _found[key] = scan_type(volumes.view_image([node]))
    return _found[key]


def chosen_type(node: Node) -> str:
    """The code on the node itself, or empty where the type is left to be detected."""
    return scan_type_of(node).code if node and node.GetAttribute(kinds.MODALITY_ATTRIBUTE) else ""


def choose_type(node: Node, code: str) -> None:
    """On every frame of a sequence too, since playing copies a frame's attributes."""
    frames = sequences.frames_of(node).values() if sequences.browser_of(node) else ()
    for each in (*frames, node):
        with slicer.util.NodeModify(each):
            each.SetAttribute(kinds.MODALITY_ATTRIBUTE, code or None)
            each.Modified()


def unit_of(node: Node) -> str:
    """What its intensities are measured in; empty where that is not known."""
    coded = node.GetVoxelValueUnits() if volumes.is_scan(node) else None
    stated = coded and _SHORT_UNITS.get(coded.GetCodeValue(), coded.GetCodeMeaning())
    return str(stated or scan_type_of(node).unit)
