"""Starts the viewer, off screen, as the host of the scene and panel tests."""

import functools

from sharpvoxel.viewer import preflight


@functools.cache
def start_viewer():
    preflight.prepare(on_screen=False)
    from sharpvoxel.viewer import host

    return host.start()
