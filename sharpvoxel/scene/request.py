"""What to run on which nodes, and whether that can be done."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import slicer

from sharpvoxel.compute import memory
from sharpvoxel.engine.frames import as_series
from sharpvoxel.engine.method import Method
from sharpvoxel.engine.regions import Region
from sharpvoxel.engine.settings import Settings
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Grid, Image
from sharpvoxel.records.presets import Step
from sharpvoxel.scene.nodes import further_inputs, regions, results, scan_types, sequences, volumes
from sharpvoxel.scene.nodes.observing import Node

_last_survey: dict[str, Any] = {}


@dataclass(frozen=True)
class Request:
    """`inputs` is the input volume and then any further channels. See `FilterLogic.process`.

    `further` are the volumes on other grids that the method takes. `denoising` comes before it.
    """

    method: Method[Any]
    settings: Settings
    inputs: Sequence[Node]
    output: Node = None
    keep_type: bool = False
    region: Node = None
    segment: str | None = None
    all_frames: bool = False
    further: Sequence[Node] = ()
    denoising: Step | None = None

    @property
    def steps(self) -> list[Step]:
        return [*filter(None, [self.denoising]), Step(self.method, self.settings)]

    def check_inputs(self) -> None:
        volumes.check_volumes(self.inputs)
        outline = self._outline()
        self.method.check_further(outline, self.settings)
        for step in self.steps:
            step.method.grid(outline, step.settings)

    def check(self) -> None:
        """Quick enough to call on every change."""
        self.check_inputs()
        if self.all_frames:
            self._check_frames()
        if self.output is not None:
            self._check_output()
        outline = self._outline()
        if series := self._series(self.steps[-1], outline):
            self.method.check_memory(series, self.settings, kept_results=1)
        else:
            self.method.check_memory(outline, self.settings, self._kept_results())

    def grid(self) -> Grid:
        """Of the result, for a request that passed `check_inputs`."""
        return self.method.grid(self._outline(), self.settings)

    def forecast(self) -> str:
        """The result's size, if that is not the input's."""
        image, grid = self._outline(), self.grid()
        if set(grid.step) == {1}:
            return ""
        peak = self.method.peak_bytes(image, self.settings, self._kept_results())
        return _("The result will be {shape} voxels of {sides} mm, and needs about {size}.").format(
            shape=memory.describe_shape(grid.shape),
            sides=volumes.describe_sides(np.multiply(grid.step, image.spacing)[::-1]),
            size=memory.describe_bytes(peak),
        )

    def cautions(self) -> list[str]:
        """What a survey of the voxels finds does not hold once they are denoised."""
        image = self._outline().of_type(scan_types.scan_type_of(self.inputs[0]).code)
        found = {} if self.denoising else self._survey(image)
        return self.method.cautions(image, self.settings.with_defaults(**found))

    def lacking(self) -> str:
        """The name of a number on the first screen that must be given, and is not; else empty."""
        specs = self.settings.specs().items()
        empty = [
            n for n, s in specs if s.basic and s.kind is float and getattr(self.settings, n) is None
        ]
        if not empty or self._passes():
            return ""
        given = ((n, replace(self, settings=self.settings.with_defaults(**{n: 1}))) for n in empty)
        return next((name for name, request in given if request._passes()), "")

    def joins_frames(self) -> bool:
        """Whether each frame's result draws on the others, which a preview does without."""
        return any(self._series(step, self._outline()) for step in self.steps)

    def view(self) -> Image:
        """The whole input with its further inputs, on the scene's own memory."""
        return further_inputs.attach(volumes.view_image(self.inputs), self.inputs[0], self.further)

    def find_region(self, with_mask: bool = True) -> Region:
        return regions.region_of(self.inputs[0], self.region, self.segment, with_mask)

    def _passes(self) -> bool:
        try:
            self.check_inputs()
        except InputError:
            return False
        return True

    def _outline(self) -> Image:
        return self.find_region(with_mask=False).crop(self.view())

    def _series(self, step: Step, frame: Image) -> Image | None:
        """As large as the frames together, if the step joins them."""
        count = len(sequences.frames_of(self.inputs[0])) if self.all_frames else 0
        return as_series(step.method, step.settings, [frame] * count) if count else None

    def _survey(self, image: Image) -> dict[str, Any]:
        """Measured again only for other voxels, or another scan type."""
        stamp = volumes.voxel_stamp(self.inputs[0])
        key = self.method.name, stamp, image.corner, image.shape, image.modality
        if _last_survey.get("key") != key:
            _last_survey.update(key=key, found=self.method.survey(image))
        return dict(_last_survey["found"])

    def _kept_results(self) -> int:
        """A node takes its result over, but a sequence keeps a copy of each frame."""
        return 2 * len(sequences.frames_of(self.inputs[0])) if self.all_frames else 0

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
        if self.output in (*self.inputs, *self.further):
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
