"""Installs Numba into Slicer's Python on first use, with consent."""

from __future__ import annotations

import importlib
import importlib.metadata
import importlib.util
import platform
import sys
from typing import NoReturn

import numpy as np
import slicer

from sharpvoxel.errors import SetupError
from sharpvoxel.i18n import tr as _

_NUMBA = "numba>=0.60,!=0.63.0b1"  # pip may fall back on that pre-release, which crashes
_FOR_INTEL_MACS = ["--only-binary=:all:", "numpy==2.3.5", "numba==0.62.1"]


def ensure_numba() -> None:
    """Return once Numba loads, or raise a `SetupError` that gives the way out."""
    if _numba_loads():
        return
    if _no_numba_fits():
        _lower_numpy_and_restart()
    # Slicer has already loaded NumPy, so pip must fail sooner than replace it.
    arguments = ["--only-binary=:all:", _NUMBA, f"numpy=={np.__version__}"]
    if not slicer.util.confirmOkCancelDisplay(
        _(
            "SharpVoxel needs the Python package Numba, about 60 MB. Download and install "
            "it now? Slicer's own packages are not changed."
        )
    ):
        raise SetupError(
            _(
                "SharpVoxel cannot filter without Numba. Press Apply to be asked again, or "
                "enter slicer.util.pip_install({arguments}) in the Python console."
            ).format(arguments=arguments)
        )
    try:
        slicer.util.pip_install(arguments)
    except Exception as error:
        raise SetupError(_way_out(arguments)) from error
    importlib.invalidate_caches()
    if not _numba_loads():
        raise SetupError(_("Numba was installed but does not load yet. Restart Slicer."))


def numba_is_installed() -> bool:
    """Without loading it, which takes a moment."""
    return (
        sys.modules.get("numba", True) is not None and importlib.util.find_spec("numba") is not None
    )


def _no_numba_fits() -> bool:
    """Slicer for macOS is an Intel program, and the last Numba for those needs NumPy below 2.4."""
    is_intel_mac = sys.platform == "darwin" and platform.machine() == "x86_64"
    return is_intel_mac and np.lib.NumpyVersion(np.__version__) >= "2.4.0"


def _lower_numpy_and_restart() -> NoReturn:
    restart = SetupError(_("Numba is installed. Save your work and restart Slicer to use it."))
    if numba_is_installed() and importlib.metadata.version("numpy") != np.__version__:
        raise restart
    if not slicer.util.confirmOkCancelDisplay(
        _(
            "SharpVoxel needs the Python package Numba. On macOS it does not work with this "
            "Slicer's NumPy {version}. Install Numba 0.62.1 and replace NumPy with 2.3.5, about "
            "70 MB? Other extensions will get that NumPy too. Slicer then restarts, unless you "
            "have unsaved data."
        ).format(version=np.__version__)
    ):
        raise SetupError(
            _(
                "SharpVoxel cannot filter without Numba. Press Apply to be asked again, or use "
                "Slicer 5.10, whose NumPy can stay."
            )
        )
    try:
        slicer.util.pip_install(_FOR_INTEL_MACS)
    except Exception as error:
        advice = _("Use Slicer 5.10 if its NumPy cannot be replaced.")
        raise SetupError(f"{_way_out(_FOR_INTEL_MACS)} {advice}") from error
    importlib.invalidate_caches()
    if not slicer.mrmlScene.GetStorableNodesModifiedSinceRead():
        slicer.util.restart()
    raise restart


def _numba_loads() -> bool:
    try:
        importlib.import_module("numba")
    except (ImportError, OSError):
        return False
    return True


def _way_out(arguments: list[str]) -> str:
    return _(
        "Numba could not be installed. Check the internet connection and that you may "
        "write to Slicer's folder, then press Apply again. Offline, copy the numba and "
        "llvmlite wheels for Python {major}.{minor} into a folder and enter "
        "slicer.util.pip_install({arguments}) in the Python console."
    ).format(
        major=sys.version_info.major,
        minor=sys.version_info.minor,
        arguments=["--no-index", "--find-links", "FOLDER", *arguments],
    )
