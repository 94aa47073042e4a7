"""Marks a node as a result, and reads back how it was made."""

from __future__ import annotations

import json
from collections.abc import Sequence

import slicer

from sharpvoxel.errors import InputError
from sharpvoxel.records.provenance import Record, parse_record
from sharpvoxel.scene.nodes.observing import Node

# These names are stored in users' scenes.
PROVENANCE_ATTRIBUTE = "SharpVoxel.Provenance"
_SOURCE_ROLE = "SharpVoxel.Source"
_COMPANION_ROLE = "SharpVoxel.Companion"


def mark_result(node: Node, record: Record, source: Node) -> None:
    node.SetAttribute(PROVENANCE_ATTRIBUTE, json.dumps(record))
    node.SetNodeReferenceID(_SOURCE_ROLE, source.GetID() if source else None)


def is_result(node: Node) -> bool:
    return node.GetAttribute(PROVENANCE_ATTRIBUTE) is not None


def record_of(node: Node) -> Record:
    return parse_record(node.GetAttribute(PROVENANCE_ATTRIBUTE) or "")


def source_of(node: Node) -> Node:
    return node.GetNodeReference(_SOURCE_ROLE)


def results_of(source: Node) -> list[Node]:
    """The scans that were made from this one, oldest first."""
    return [
        node
        for node in slicer.util.getNodesByClass("vtkMRMLScalarVolumeNode")
        if source is not None
        and source_of(node) is source
        and is_result(node)
        and not node.IsA("vtkMRMLLabelMapVolumeNode")
    ]


def family_of(node: Node) -> str:
    """The name of the method that made a result; empty if its record cannot be read."""
    try:
        return str(record_of(node).get("method", ""))
    except InputError:
        return ""


def first_source(node: Node) -> Node:
    """The scan at the start of a chain of results. Replaced outputs can close it to a ring."""
    chain = [node]
    while (source := source_of(chain[-1])) and source not in chain:
        chain.append(source)
    return chain[-1]


def companions_of(node: Node) -> list[Node]:
    """The other nodes that the same run made."""
    return referenced_nodes(node, _COMPANION_ROLE)


def labels_of(node: Node) -> Node:
    """The label map that came with a result, if any."""
    maps = (other for other in companions_of(node) if other.IsA("vtkMRMLLabelMapVolumeNode"))
    return next(maps, None)


def set_companions(node: Node, companions: Sequence[Node]) -> None:
    set_referenced_nodes(node, _COMPANION_ROLE, companions)


def referenced_nodes(node: Node, role: str) -> list[Node]:
    count = node.GetNumberOfNodeReferences(role)
    return [found for i in range(count) if (found := node.GetNthNodeReference(role, i))]


def set_referenced_nodes(node: Node, role: str, others: Sequence[Node]) -> None:
    node.RemoveNodeReferenceIDs(role)
    for other in others:
        node.AddNodeReferenceID(role, other.GetID())
