"""Computes the slices now in view, and keeps what it can between one request and the next."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Method
from sharpvoxel.engine.regions import Box, Region
from sharpvoxel.engine.settings import Settings
from sharpvoxel.engine.slabs import Slab, run_slab
from sharpvoxel.image import Array, Image
from sharpvoxel.scene.nodes import kinds, regions, volumes
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.run import Request, node_voxels

_MOST_REMEMBERED = 64


def source_key(request: Request) -> tuple[Any, ...]:
    """Changes whenever the voxels or the region that a request reads do."""
    nodes = [
        (node.GetID(), node.GetImageData().GetMTime(), node.GetSpacing()) for node in request.inputs
    ]
    region = request.region
    keys = regions.segment_names(region)
    maps = [region.GetBinaryLabelmapInternalRepresentation(key) for key in keys]
    masks = [(region.GetID(), request.segment, image and image.GetMTime()) for image in maps]
    return nodes, request.find_region(with_mask=False).box, masks


@dataclass(frozen=True)
class Snapshot:
    """A copy of a request's input, on which a worker may resolve settings and compute slabs."""

    key: tuple[Any, ...]
    image: Image
    region: Region
    resolved: dict[Settings, Sequence[Settings]]

    @classmethod
    def of(cls, request: Request, previous: Snapshot | None) -> Snapshot:
        key = source_key(request)
        if previous is not None and previous.key == key:
            return previous
        same_voxels = previous is not None and previous.key[0] == key[0]
        image = previous.image if previous and same_voxels else volumes.read_image(request.inputs)
        return cls(key, image, request.find_region(), {})

    def resolve(
        self, method: Method[Any], settings: Settings, progress: Progress
    ) -> Sequence[Settings]:
        if (found := self.resolved.get(settings)) is None:
            if len(self.resolved) > _MOST_REMEMBERED:
                self.resolved.clear()
            found = method.prepare(self.region.crop(self.image), settings, progress)
            self.resolved[settings] = found
        return found

    def slab(
        self, method: Method[Any], settings: Settings, box: Box, progress: Progress
    ) -> Slab | None:
        resolved = self.resolve(method, settings, progress)
        return run_slab(method, resolved, self.image, self.region, box, progress)


def add_preview_node(original: Node) -> Node:
    return volumes.add_temporary("Preview", *_nothing(original), kinds.Kind.of(original))


def show_slab(node: Node, original: Node, slab: Slab | None) -> None:
    if slab is None:
        volumes.write_volume(node, *_nothing(original))
    else:
        own = slab.channels[: len(volumes.channels_of(original))]
        volumes.write_volume(node, node_voxels(own), volumes.Geometry.of(original).on(slab.grid))


def sweep_values(settings: Settings, resolved: Settings, name: str, count: int) -> list[Settings]:
    """`count` settings that differ in one value, around the one in use."""
    spec, centre = settings.specs()[name], np.asarray(getattr(resolved, name) or 0, float)
    centre = np.where(centre == 0, min(1, spec.maximum / 4), centre)
    ratios = 2 ** np.linspace(-1, 1.5 if count == 6 else 0.5, count)
    ratios *= min(1, spec.maximum / (ratios[-1] * centre.max()))
    ratios *= max(1, spec.minimum / (ratios[0] * centre.min()))
    values = np.clip(np.multiply.outer(ratios, centre), spec.minimum, spec.maximum)
    if spec.kind is int:
        values = np.maximum(np.rint(values), np.rint(values[0]) + np.arange(count))
    rounded = np.vectorize(lambda value: float(f"{value:.3g}"))(values)
    return [replace(settings, **{name: value}) for value in rounded]


def sweepable(settings: Settings) -> dict[str, str]:
    """The labels of the settings that a sweep can vary, by name."""
    return {
        name: spec.label
        for name, spec in settings.specs().items()
        if spec.sweepable and settings.uses(name)
    }


def _nothing(original: Node) -> tuple[Array, volumes.Geometry]:
    """One voxel of the original in its own place, since a volume cannot be empty."""
    corner = np.array(
        [channel[:1, :1, :1] for channel in volumes.channels_of(original)], np.float32
    )
    return node_voxels(corner), volumes.Geometry.of(original)
