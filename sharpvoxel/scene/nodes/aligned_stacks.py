"""The stacks of a fused result, shown where fusion found them to belong."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sharpvoxel.scene.nodes import further_inputs, results, volumes
from sharpvoxel.scene.nodes.observing import Node

_KJI = [2, 1, 0, 3]


def add_aligned_stacks(first: Node, result: Node) -> dict[Node, Node]:
    """For each stack that was moved, a temporary volume that shows its voxels in their new place.

    Beside an unmoved stack, the result would seem to show other anatomy.
    """
    if results.family_of(result) != "fusion":
        return {}
    stacks = [first, *further_inputs.of_result(result)]
    reports = results.record_of(result)["facts"]["stacks"]
    if len(stacks) != len(reports):  # one was deleted, and the rest can no longer be told apart
        return {}
    frame, aligned = volumes.Geometry.of(first), {}
    for stack, report in zip(stacks, reports, strict=True):
        if report["shift"] or report["degrees"]:
            to_first = np.array(report["to_first"])[_KJI][:, _KJI]
            place = replace(frame, ijk_to_ras=frame.ijk_to_ras @ to_first)
            name, voxels = stack.GetName(), stack.GetImageData()
            aligned[stack] = volumes.add_temporary(name, voxels, place, like=stack)
    return aligned
