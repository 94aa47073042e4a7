"""One run from nodes to nodes, in three parts so that the middle one can leave the main thread."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import slicer

from sharpvoxel.compute import memory
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.frames import run_frames
from sharpvoxel.engine.method import Method
from sharpvoxel.engine.regions import Region, result_grid
from sharpvoxel.engine.settings import Settings
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Image, cast_like
from sharpvoxel.records.provenance import Record, make_record
from sharpvoxel.scene.nodes import kinds, regions, results, sequences, volumes
from sharpvoxel.scene.nodes.observing import Node

_last_survey: dict[str, Any] = {}


@dataclass(frozen=True)
class Request:
    """`inputs` is the input volume and then any further channels. See `FilterLogic.process`."""

    method: Method[Any]
    settings: Settings
    inputs: Sequence[Node]
    output: Node = None
    keep_type: bool = False
    region: Node = None
    segment: str | None = None
    all_frames: bool = False

    def check_inputs(self) -> None:
        volumes.check_volumes(self.inputs)
        self.method.grid(self._outline(), self.settings)

    def check(self) -> None:
        """Quick enough to call on every change."""
        self.check_inputs()
        if self.all_frames:
            self._check_frames()
        if self.output is not None:
            self._check_output()
        self.method.check_memory(self._outline(), self.settings, self._kept_results())

    def forecast(self) -> list[str]:
        """What to tell the user before a run that passed `check_inputs`."""
        image = self._outline()
        grid, lines = self.method.grid(image, self.settings), []
        if set(grid.step) != {1}:
            peak = self.method.peak_bytes(image, self.settings, self._kept_results())
            sides = " × ".join(
                f"{side:.3g}" for side in np.multiply(grid.step, image.spacing)[::-1]
            )
            lines.append(
                _(
                    "The result will be {shape} voxels of {sides} mm, and needs about {size}."
                ).format(
                    shape=memory.describe_shape(grid.shape),
                    sides=sides,
                    size=memory.describe_bytes(peak),
                )
            )
        settings = self.settings.with_defaults(**self._survey(image))
        return [*lines, *self.method.cautions(image, settings)]

    def find_region(self, with_mask: bool = True) -> Region:
        return regions.region_of(self.inputs[0], self.region, self.segment, with_mask)

    def _outline(self) -> Image:
        return self.find_region(with_mask=False).crop(volumes.view_image(self.inputs))

    def _survey(self, image: Image) -> dict[str, Any]:
        """Measured again only for other voxels. One frame stands for a sequence while it plays."""
        first = self.inputs[0]
        voxels = sequences.sequence_of(first) or first.GetImageData()
        key = self.method.name, voxels.GetMTime(), image.corner, image.shape
        if _last_survey.get("key") != key:
            _last_survey.update(key=key, found=self.method.survey(image))
        return dict(_last_survey["found"])

    def _kept_results(self) -> int:
        """Each frame is held as an array and in its node."""
        return 2 * len(sequences.frames_of(self.inputs[0])) if self.all_frames else 1

    def _check_frames(self) -> None:
        if sequences.browser_of(self.inputs[0]) is None or len(self.inputs) > 1 or self.output:
            raise InputError(
                _(
                    "All frames can be filtered only for one volume of a sequence, with no further "
                    "channels, into a new output."
                )
            )
        shape = slicer.util.arrayFromVolume(self.inputs[0]).shape
        for value, frame in sequences.frames_of(self.inputs[0]).items():
            if frame.GetImageData() is None or slicer.util.arrayFromVolume(frame).shape != shape:
                raise InputError(
                    _("The frame at {value} differs in size. Filter it by itself.").format(
                        value=value
                    )
                )

    def _check_output(self) -> None:
        if not isinstance(self.output, slicer.vtkMRMLVolumeNode) or not results.is_result(
            self.output
        ):
            raise InputError(
                _(
                    "Only an earlier SharpVoxel result can be replaced, so that no scan is lost. "
                    "Leave the output empty to get a new volume."
                )
            )
        name = self.output.GetName()
        if self.output in self.inputs:
            raise InputError(
                _(
                    "“{name}” is both an input and the output. An input is never changed: choose a "
                    "new volume as the output."
                ).format(name=name)
            )
        if self.output.GetClassName() != self.inputs[0].GetClassName() or sequences.browser_of(
            self.output
        ):
            raise InputError(
                _("“{name}” is another kind of volume. Choose a new volume as the output.").format(
                    name=name
                )
            )


@dataclass(frozen=True)
class _Target:
    """One node to be made or replaced, with its voxels for each frame."""

    source: Node
    name: str
    kind: kinds.Kind
    geometries: list[volumes.Geometry]
    channels: slice
    frames: list[Array]


class Run:
    def __init__(self, request: Request) -> None:
        """Check the request and copy what it needs from the scene. Main thread only."""
        request.check()
        self._request, first = request, request.inputs[0]
        self._region = request.find_region()
        frames = sequences.frames_of(first) if request.all_frames else {}
        self._index_values = list(frames)
        self._current = sequences.current_frame(first) if frames else 0
        image = volumes.read_image(request.inputs)
        copies = (volumes.read_image([frame]).channels for frame in frames.values())
        self._images = [replace(image, channels=channels) for channels in copies] or [image]

        self._grid = result_grid(request.method, request.settings, image, self._region)
        self._targets = []
        for index, node in enumerate(request.inputs):
            places = [
                volumes.Geometry.of(each).on(self._grid) for each in frames.values() or [node]
            ]
            places = [replace(place, transform_id=node.GetTransformNodeID()) for place in places]
            channels = slice(index, index + len(volumes.channels_of(node)))
            name = node.GetName() or "Volume"
            self._targets.append(_Target(node, name, kinds.Kind.of(node), places, channels, []))
        self._labels: list[Array] = []
        self._record: Record = {}

    def compute(self, progress: Progress | None = None) -> None:
        """Do the work. This touches neither MRML nor Qt, so any thread may call it."""
        request, images = self._request, self._images
        arguments = images, progress or Progress(), self._region, self._current
        for index, outcome in enumerate(run_frames(request.method, request.settings, *arguments)):
            for target in self._targets:
                voxels = node_voxels(outcome.channels[target.channels])
                dtype = images[0].channels[target.channels.start].dtype
                target.frames.append(cast_like(voxels, dtype) if request.keep_type else voxels)
            if outcome.labels is not None:
                self._labels.append(np.asarray(outcome.labels.any(axis=0), np.uint8))
            if index == self._current:
                inputs = [
                    (target.name, [c for image in images for c in image.channels[target.channels]])
                    for target in self._targets
                ]
                self._record = make_record(request.method, outcome, images[0], inputs)
        self._record |= self._region.facts() | {"frames": len(images)}

    def deliver(self) -> Node:
        """Put the results in the scene, and return the input's own. Main thread only."""
        targets = list(self._targets)
        if self._labels:
            targets.append(replace(targets[0], kind=kinds.LABELS, frames=self._labels))
        earlier = [self._replaced(target) for target in targets]
        first, *others = map(self._deliver, targets, earlier)
        results.set_companions(first, others)
        return first

    def _deliver(self, target: _Target, node: Node) -> Node:
        source = target.source if volumes.in_scene(target.source) else None
        voxels, geometry = target.frames[self._current], target.geometries[self._current]
        is_map = target.kind is kinds.LABELS
        if node:
            target.kind.describe(node)
            volumes.write_volume(node, voxels, geometry)
        else:
            name = f"{target.name} {_('mixture sites') if is_map else self._request.method.suffix}"
            node = volumes.add_volume(name, voxels, geometry, target.kind)
        record = self._record | {"channel": target.channels.start}
        results.mark_result(node, record, source)
        if source and not is_map:
            volumes.copy_appearance(source, node)
            node.SetAttribute(kinds.MODALITY_ATTRIBUTE, self._images[0].modality or None)
        if self._index_values:
            self._add_sequence(target, node, record)
        return node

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


def node_voxels(channels: Array) -> Array:
    """Channels first, as a node holds them: last, or absent if there is one."""
    return np.asarray(channels[0] if len(channels) == 1 else np.moveaxis(channels, 0, -1))
