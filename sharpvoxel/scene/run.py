"""One run from nodes to nodes, in three parts so that the middle one can leave the main thread."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sharpvoxel.errors import InputError
from sharpvoxel.image import Array, cast_like
from sharpvoxel.methods.method import Method
from sharpvoxel.methods.progress import Progress
from sharpvoxel.methods.provenance import Record, make_record
from sharpvoxel.methods.settings import Settings
from sharpvoxel.scene import results, volumes
from sharpvoxel.scene.observing import Node


@dataclass(frozen=True)
class Request:
    """`inputs` is the input volume and then any further channels. `output` is one to replace."""

    method: Method[Any]
    settings: Settings
    inputs: Sequence[Node]
    output: Node = None
    keep_type: bool = False

    def check(self) -> None:
        volumes.check_volumes(self.inputs)
        if self.output is None:
            return
        if not isinstance(self.output, type(self.inputs[0])) or not results.is_result(self.output):
            raise InputError(
                "Only an earlier SharpVoxel result can be replaced, so that no scan is lost. "
                "Leave the output empty to get a new volume."
            )
        if self.output in self.inputs:
            raise InputError(
                f"“{self.output.GetName()}” is both an input and the output. An input is never "
                "changed: choose a new volume as the output."
            )


class Run:
    def __init__(self, request: Request) -> None:
        """Check the request and copy what it needs from the scene. Main thread only."""
        request.check()
        self._request = request
        self._image = volumes.read_image(request.inputs)
        self._names = [node.GetName() or "Volume" for node in request.inputs]
        self._geometries = [volumes.Geometry.of(node) for node in request.inputs]
        self._voxels: list[Array] = []
        self._record: Record = {}

    def compute(self, progress: Progress | None = None) -> None:
        """Do the work. This touches neither MRML nor Qt, so any thread may call it."""
        request = self._request
        outcome = request.method.run(self._image, request.settings, progress)
        self._record = make_record(request.method, outcome, self._image, self._names)
        self._voxels = [
            cast_like(result, original.dtype) if request.keep_type else result
            for result, original in zip(outcome.channels, self._image.channels, strict=True)
        ]

    def deliver(self) -> Node:
        """Put a node for each channel in the scene, and return the first. Main thread only."""
        first, *others = [self._deliver_channel(index) for index in range(len(self._voxels))]
        results.set_companions(first, others)
        return first

    def _deliver_channel(self, index: int) -> Node:
        source = self._request.inputs[index]
        source = source if volumes.in_scene(source) else None
        voxels, geometry = self._voxels[index], self._geometries[index]
        if node := self._replaced(index):
            volumes.write_volume(node, voxels, geometry)
        else:
            name = f"{self._names[index]} {self._request.method.suffix}"
            node = volumes.add_volume(name, voxels, geometry)
        results.mark_result(node, self._record | {"channel": index}, source)
        if source:
            volumes.copy_appearance(source, node)
        return node

    def _replaced(self, index: int) -> Node:
        output, inputs = self._request.output, self._request.inputs
        if not volumes.in_scene(output):
            return None
        if index == 0:
            return output
        earlier = (node for node in results.companions_of(output) if node not in inputs)
        return next((node for node in earlier if results.source_of(node) is inputs[index]), None)
