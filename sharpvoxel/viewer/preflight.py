"""Checks that the viewer can start. VTK and Qt crash outright when a system library is missing."""

from __future__ import annotations

import ctypes
import importlib.util
import os
import subprocess
import sys

from sharpvoxel.errors import SetupError

# Shared library: its Debian and Ubuntu package.
_FOR_QT = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libxkbcommon.so.0": "libxkbcommon0",
}
_FOR_X11 = {
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
_FOR_RENDERING = "libegl1 libegl-mesa0 libgl1-mesa-dri"
_RENDER = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderWindow
window = vtkRenderWindow()
window.OffScreenRenderingOn()
window.Render()
"""
_OPEN_DISPLAY = "from PySide6.QtGui import QGuiApplication; QGuiApplication([])"


def has_display() -> bool:
    if os.environ.get("QT_QPA_PLATFORM") == "offscreen":
        return False
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def prepare(on_screen: bool) -> None:
    """Pick the graphics back ends for this process, or raise a `SetupError` naming what to get."""
    if not all(map(importlib.util.find_spec, ("slicer_core", "PySide6"))):
        raise SetupError(
            "The viewer needs slicer-core and PySide6. Install SharpVoxel again with its viewer "
            "extra (in a clone: pip install '.[viewer]'), or use `sharpvoxel slicer`."
        )
    if not on_screen:
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        os.environ.setdefault("QT_LOGGING_RULES", "default.warning=false")  # on window managing
    if sys.platform != "linux":
        return
    libraries = _FOR_QT | (_FOR_X11 if on_screen and os.environ.get("DISPLAY") else {})
    if missing := [package for name, package in libraries.items() if not _loads(name)]:
        raise SetupError(_advice("system libraries are missing", " ".join(missing)))
    if on_screen and not _succeeds(_OPEN_DISPLAY):
        raise SetupError(
            "The viewer cannot open a window. Check that DISPLAY names a running display, or use "
            "`sharpvoxel demo --screenshot PNG`."
        )
    _choose_render_window(on_screen)


def _choose_render_window(on_screen: bool) -> None:
    variable = "VTK_DEFAULT_OPENGL_WINDOW"
    candidates = ["vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow"]
    if on_screen and os.environ.get("DISPLAY"):
        candidates.insert(0, "vtkXOpenGLRenderWindow")
    for candidate in [os.environ[variable]] if variable in os.environ else candidates:
        if _succeeds(_RENDER, **{variable: candidate}):
            os.environ[variable] = candidate
            return
    raise SetupError(_advice("no OpenGL driver works", _FOR_RENDERING))


def _advice(cause: str, packages: str) -> str:
    return f"The viewer cannot start: {cause}. On Debian or Ubuntu: sudo apt-get install {packages}"


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _succeeds(code: str, **variables: str) -> bool:
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, check=False)
    return done.returncode == 0
