"""`sharpvoxel view` and `sharpvoxel demo`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import slicer
from PySide6 import QtWidgets

from sharpvoxel.errors import InputError
from sharpvoxel.measure import phantoms
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.nodes.samples import add_sample
from sharpvoxel.scene.nodes.volumes import show_volume
from sharpvoxel.viewer import host, storage


def view(files: Sequence[Path]) -> None:
    window = host.start()
    for path in files:
        window.open(path)
    QtWidgets.QApplication.exec()


def demo(file: Path | None, sample: str, screenshot: Path | None) -> None:
    """Press Apply on a scan, then hand over to the user or write a picture."""
    window = host.start()
    scan = storage.load_volume(str(file)) if file else _add_demo_scan(sample)
    show_volume(scan)
    panel = slicer.util.getModuleWidget("AnisotropicFilter")
    panel.choices.input.setCurrentNode(scan)
    panel.runner.apply_button.click()
    if screenshot is None:
        QtWidgets.QApplication.exec()
        return
    while panel.runner.running or not panel.compare.settled:
        slicer.app.processEvents()
    if panel.parameters.reference("Result") is None:
        raise InputError(panel.runner.message.text)
    if not window.grab().save(str(screenshot), "PNG"):
        raise InputError(
            f"{screenshot} could not be written. Choose a folder that you may write to."
        )


def _add_demo_scan(sample: str) -> Node:
    if sample == "head":
        return add_sample("Generated head", phantoms.with_rician_noise(phantoms.head(), sigma=12))
    import pydicom.examples

    dataset = pydicom.examples.overlay
    row, column = map(float, dataset.PixelSpacing)
    # DICOM's rows and columns run towards the back and the left; Slicer's axes run the other way.
    voxels = np.flip(dataset.pixel_array)[np.newaxis]
    return add_sample("MR slice", voxels, (column, row, float(dataset.SliceThickness)))
