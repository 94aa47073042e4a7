"""Compiles the method in view in the background, while the user is still choosing."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.image import Image, as_image
from sharpvoxel.panel.running.job import Job
from sharpvoxel.panel.running.numba_setup import numba_is_installed
from sharpvoxel.records.presets import Step
from sharpvoxel.scene.nodes import scan_types, volumes
from sharpvoxel.scene.request import Request

_BLOCK = 12, 48, 48
_started: set[object] = set()


class WarmUp:
    """Runs on a small block of the input, whose type and spacing decide which kernels it needs."""

    def __init__(self) -> None:
        self._jobs: list[Job] = []

    def follow(self, request: Request) -> None:
        """Call on any change; each method is run once for each kind of scan."""
        image = _block_of(request)
        kind = image.channels[0].dtype, min(len(image.channels), 2), image.modality
        for step in request.steps:
            key = step.settings.method, kind, image.has_thick_slices, len(image.long_axes)
            if key not in _started and step.method.works_alone and numba_is_installed():
                _started.add(key)
                self._start(step, volumes.copied(image))

    def cancel(self) -> None:
        while self._jobs:
            self._jobs.pop().cancel()

    def _start(self, step: Step, image: Image) -> None:
        def run(progress: Progress) -> None:
            step.method.run(image, step.settings, progress)

        # Whatever goes wrong here goes wrong again on Apply, which then reports it.
        self._jobs.append(Job(run, lambda _progress: None, lambda _error: None))


def _block_of(request: Request) -> Image:
    scan = request.inputs[0]
    if not volumes.is_scan(scan):
        return as_image(np.hypot(*np.random.default_rng(0).normal(size=(2, 9, 16, 16))))
    image = volumes.view_image([scan]).of_type(scan_types.scan_type_of(scan).code)
    starts = np.maximum(np.subtract(image.shape, _BLOCK) // 2, 0)
    block = image.cropped(tuple(map(slice, starts, starts + _BLOCK)))
    return replace(block, corner=(), whole_shape=())
