"""One run from nodes to nodes, in three parts so that the middle one can leave the main thread."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sharpvoxel.checks.even_tissue import noise_change
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.frames import run_frames
from sharpvoxel.engine.method import Method, Outcome
from sharpvoxel.engine.regions import result_grid
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Image, cast_like
from sharpvoxel.records.provenance import Record, make_record
from sharpvoxel.scene import denoising
from sharpvoxel.scene.nodes import (
    display,
    figures,
    filing,
    further_inputs,
    kinds,
    results,
    scan_types,
    sequences,
    volumes,
)
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.request import Request


@dataclass(frozen=True)
class _Target:
    """One node to be made or replaced, with its voxels for each frame."""

    source: Node
    name: str
    kind: kinds.Kind
    geometries: list[volumes.Geometry]
    channels: slice
    frames: list[volumes.ImageData]


class Run:
    def __init__(self, request: Request) -> None:
        """Check the request and take hold of what it needs from the scene. Main thread only."""
        request.check()
        self._request, first = request, request.inputs[0]
        self.region = request.find_region()
        frames = sequences.frames_of(first) if request.all_frames else {}
        self._index_values = list(frames)
        self._current = sequences.current_frame(first) if frames else 0
        image = request.view()
        self._scan_type = request.settings.modality or scan_types.scan_type_of(first).code
        views = (volumes.view_image([frame]).channels for frame in frames.values())
        self._images = [replace(image, channels=channels) for channels in views] or [image]

        self._grid = result_grid(request.method, request.settings, image, self.region)
        self._targets = []
        for index, node in enumerate(request.inputs):
            places = [
                volumes.Geometry.of(each).on(self._grid) for each in frames.values() or [node]
            ]
            places = [replace(place, transform_id=node.GetTransformNodeID()) for place in places]
            channels = slice(index, index + len(volumes.channels_of(node)))
            name = node.GetName() or "Volume"
            self._targets.append(_Target(node, name, kinds.Kind.of(node), places, channels, []))
        self._labels: list[volumes.ImageData] = []
        self._record: Record = {}

    def compute_on_copy(self, progress: Progress) -> None:
        """For a worker, during whose run the user may edit the input."""
        self._images = [volumes.copied(image) for image in self._images]
        self.compute(progress)

    def compute(self, progress: Progress | None = None) -> None:
        """Do the work. This touches neither MRML nor Qt, so any thread may call it."""
        request, progress = self._request, progress or Progress()
        images, earlier = self._images, {}
        if step := request.denoising:
            cleaned, outcome = denoising.denoise(step, images, progress, self.region, self._current)
            earlier = {"earlier_steps": [self._record_step(step.method, outcome, images)]}
            images = cleaned
        arguments = images, progress, self.region, self._current
        for index, outcome in enumerate(run_frames(request.method, request.settings, *arguments)):
            self._keep(outcome)
            if index == self._current:
                self._record = self._record_step(request.method, outcome, images) | earlier

    def _keep(self, outcome: Outcome) -> None:
        for target in self._targets:
            voxels = volumes.node_voxels(outcome.channels[target.channels])
            if self._request.keep_type:
                voxels = cast_like(voxels, self._images[0].channels[target.channels.start].dtype)
            target.frames.append(volumes.image_data(voxels))
        if outcome.labels is not None:
            self._labels.append(
                volumes.image_data(np.asarray(outcome.labels.any(axis=0), np.uint8))
            )

    def _record_step(
        self, method: Method[Any], outcome: Outcome, images: Sequence[Image]
    ) -> Record:
        inputs = [
            (
                target.name if images is self._images else "step 1",
                [channel for image in images for channel in image.channels[target.channels]],
            )
            for target in self._targets
        ]
        # The checksums leave the interpreter free for measuring.
        with ThreadPoolExecutor(1) as beside:
            pending = beside.submit(make_record, method, outcome, images[0], inputs)
            noise, before = {}, self.region.crop(images[self._current])
            if method.name in denoising.FAMILIES:
                noise = noise_change(before, outcome.channels[0], self._scan_type, self.region.mask)
            record = pending.result()
        added = {"frames": len(images), "facts": noise | record["facts"]}
        return record | self.region.facts() | added

    def deliver(self) -> Node:
        """Put the results in the scene, and return the input's own. Main thread only."""
        targets = list(self._targets)
        if self._labels:
            targets.append(replace(targets[0], kind=kinds.LABELS, frames=self._labels))
        earlier = [self._replaced(target) for target in targets]
        first, *others = map(self._deliver, targets, earlier)
        results.set_companions(first, others)
        further_inputs.mark(first, self._request.further)
        return first

    def _deliver(self, target: _Target, node: Node) -> Node:
        source = target.source if volumes.in_scene(target.source) else None
        voxels, geometry = target.frames[self._current], target.geometries[self._current]
        is_map = target.kind is kinds.LABELS
        like = None if is_map else source
        if node:
            figures.remove_about(node)
            target.kind.describe(node)
            volumes.write_volume(node, voxels, geometry)
        else:
            name = f"{target.name} {_('mixture sites') if is_map else self._suffix()}"
            node = volumes.add_volume(name, voxels, geometry, target.kind, like)
        record = self._record | {"channel": target.channels.start}
        results.mark_result(node, record, source)
        if like:
            display.copy_appearance(like, node)
            self._copy_meaning(like, node)
        if source:
            filing.file_beside(source, node, as_series=not is_map)
        if self._index_values:
            self._add_sequence(target, node, record)
        return node

    def _suffix(self) -> str:
        return " ".join(step.method.suffix for step in self._request.steps)

    def _copy_meaning(self, source: Node, node: Node) -> None:
        filing.copy_meaning(source, node, self._grid.step[self._images[0].stack_axis] == 1)
        if stated := self._request.settings.modality:
            node.SetAttribute(kinds.MODALITY_ATTRIBUTE, stated)

    def _add_sequence(self, target: _Target, proxy: Node, record: Record) -> None:
        like = sequences.sequence_of(target.source) if volumes.in_scene(target.source) else None
        index = (
            (like.GetIndexName(), like.GetIndexUnit(), like.GetIndexType())
            if like
            else ("time", "s")
        )
        sequence = sequences.add_sequence(f"{proxy.GetName()} sequence", *index)
        results.mark_result(sequence, record, like)
        for value, voxels, place in zip(
            self._index_values, target.frames, target.geometries, strict=True
        ):
            frame = target.kind.new_node()
            frame.SetName(proxy.GetName())
            volumes.write_volume(frame, voxels, replace(place, transform_id=None))
            results.mark_result(frame, record, None)  # playing copies a frame's attributes
            if like and target.kind is not kinds.LABELS:
                self._copy_meaning(target.source, frame)
            sequence.SetDataNodeAtValue(frame, value)
        sequences.play_in(sequences.browser_of(target.source) if like else None, sequence, proxy)

    def _replaced(self, target: _Target) -> Node:
        output = self._request.output
        if not volumes.in_scene(output):
            return None
        if target is self._targets[0]:
            return output
        for node in results.companions_of(output):
            alike = node.GetClassName() == target.kind.class_name
            if (
                alike
                and results.source_of(node) is target.source
                and node not in self._request.inputs
            ):
                return node
        return None
