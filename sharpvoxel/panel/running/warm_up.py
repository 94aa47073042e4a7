"""Compiles a module's default method in the background, while the user is still choosing."""

from __future__ import annotations

from typing import Any

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Method
from sharpvoxel.image import as_image
from sharpvoxel.panel.running.job import Job
from sharpvoxel.panel.running.numba_setup import numba_is_installed

_started: set[str] = set()


def warm_up(method: Method[Any]) -> Job | None:
    if method.name in _started or not numba_is_installed():
        return None
    _started.add(method.name)

    def run(progress: Progress) -> None:
        noise = np.random.default_rng(0).normal(size=(2, 9, 16, 16))
        method.run(as_image(np.hypot(*noise)), method.settings(), progress)

    # Whatever goes wrong here goes wrong again on Apply, which then reports it.
    return Job(run, lambda _progress: None, lambda _error: None)
