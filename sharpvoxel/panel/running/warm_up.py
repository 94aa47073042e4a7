"""Compiles the method in view in the background, while the user is still choosing."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.further_inputs import with_further
from sharpvoxel.image import Image, as_image
from sharpvoxel.measure import phantoms
from sharpvoxel.measure.stack_phantoms import Protocol, three_stacks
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
        if lacking := request.lacking():  # any value needs the same kernels
            request = replace(request, settings=request.settings.with_defaults(**{lacking: 1}))
        for step in request.steps:
            joins = step.method is request.method and bool(
                request.further or not step.method.works_alone
            )
            key = step.settings.method, joins, kind, image.has_thick_slices, len(image.long_axes)
            if key in _started or not numba_is_installed():
                continue
            _started.add(key)
            alone = partial(step.method.run, volumes.copied(image), step.settings)
            work = partial(_run_on_stacks, step) if joins else alone
            # Whatever goes wrong here goes wrong again on Apply, which then reports it.
            self._jobs.append(Job(work, lambda _progress: None, lambda _error: None))

    def cancel(self) -> None:
        while self._jobs:
            self._jobs.pop().cancel()


def _run_on_stacks(step: Step, progress: Progress) -> None:
    """Blocks of the user's own scans need not overlap, so two are generated."""
    first, second = (
        replace(as_image(voxels, (3, 1, 1)), affine=affine)
        for voxels, affine in three_stacks(phantoms.head((36, 36, 36)), Protocol(3, 3))[:2]
    )
    step.method.run(with_further(first, [second]), step.method.settings(), progress)


def _block_of(request: Request) -> Image:
    scan = request.inputs[0]
    if not volumes.is_scan(scan):
        return as_image(np.hypot(*np.random.default_rng(0).normal(size=(2, 9, 16, 16))))
    image = volumes.view_image([scan]).of_type(scan_types.scan_type_of(scan).code)
    starts = np.maximum(np.subtract(image.shape, _BLOCK) // 2, 0)
    block = image.cropped(tuple(map(slice, starts, starts + _BLOCK)))
    return replace(block, corner=(), whole_shape=())
