"""Computes the slices now in view, and keeps what it can between one request and the next."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Method
from sharpvoxel.engine.regions import Box, Region
from sharpvoxel.engine.settings import Settings
from sharpvoxel.engine.slabs import Slab, run_slab
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Image
from sharpvoxel.records.presets import Step
from sharpvoxel.scene import denoising
from sharpvoxel.scene.nodes import further_inputs, kinds, regions, volumes
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.request import Request

_MOST_REMEMBERED = 64


def source_key(request: Request) -> tuple[Any, ...]:
    """Changes whenever the voxels or the region that a request reads do."""
    nodes: list[Any] = [
        (node.GetID(), node.GetImageData().GetMTime(), node.GetSpacing(), kinds.hints_of(node))
        for node in (*request.inputs, *request.further)
    ]
    nodes += further_inputs.state(request.inputs[0], request.further)
    region = request.region
    keys = regions.segment_names(region)
    maps = [region.GetBinaryLabelmapInternalRepresentation(key) for key in keys]
    masks = [(region.GetID(), request.segment, image and image.GetMTime()) for image in maps]
    return nodes, request.find_region(with_mask=False).box, masks, request.denoising


@dataclass(frozen=True)
class Snapshot:
    """A request's input, on which a worker may resolve settings and compute slabs."""

    key: tuple[Any, ...]
    image: Image
    region: Region
    first_step: Step | None
    resolved: dict[Settings, Sequence[Settings]] = field(default_factory=dict)
    denoised: list[Image] = field(default_factory=list)

    @classmethod
    def of(cls, request: Request, previous: Snapshot | None) -> Snapshot:
        key = source_key(request)
        if previous is not None and previous.key == key:
            return previous
        same_voxels = previous is not None and previous.key[0] == key[0]
        image = previous.image if previous and same_voxels else request.view()
        return cls(key, image, request.find_region(), request.denoising)

    def resolve(
        self, method: Method[Any], settings: Settings, progress: Progress
    ) -> Sequence[Settings]:
        if (found := self.resolved.get(settings)) is None:
            if len(self.resolved) > _MOST_REMEMBERED:
                self.resolved.clear()
            found = method.prepare(self.region.crop(self._input(progress)), settings, progress)
            self.resolved[settings] = found
        return found

    def slab(
        self, method: Method[Any], settings: Settings, box: Box, progress: Progress
    ) -> Slab | None:
        resolved = self.resolve(method, settings, progress)
        return run_slab(method, resolved, self._input(progress), self.region, box, progress)

    def _input(self, progress: Progress) -> Image:
        """Denoised once and whole, since the method's automatic settings rest on all of it."""
        if self.first_step and not self.denoised:
            frames = denoising.denoise(self.first_step, [self.image], progress, self.region)[0]
            self.denoised.extend(frames)
        return self.denoised[0] if self.denoised else self.image


def add_preview_node(original: Node) -> Node:
    return volumes.add_slab(_("Preview"), original, like=original)


def show_slab(node: Node, original: Node, slab: Slab | None) -> None:
    if slab is None:
        volumes.write_volume(node, *volumes.first_voxel(original))
    else:
        own = volumes.node_voxels(slab.channels[: len(volumes.channels_of(original))])
        volumes.write_volume(node, own, volumes.Geometry.of(original).on(slab.grid))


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
