"""The base of the panel scenarios. They use unittest so that desktop Slicer runs them too."""

import sys
import tempfile
import threading
import time
import traceback
import unittest
from pathlib import Path
from unittest import mock

import numpy as np
import slicer

from sharpvoxel.checks import CHECKS
from sharpvoxel.compute.progress import Progress
from sharpvoxel.measure import phantoms
from sharpvoxel.panel.running.job import Job
from sharpvoxel.panel.widgets import controls
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes.results import record_of
from sharpvoxel.scene.nodes.samples import add_sample

NOISY = phantoms.with_rician_noise(phantoms.head((20, 56, 48)), 12)
needs_views = unittest.skipUnless(COMPARISON.possible, "there are no views without a main window")


def pump(until=lambda: True):
    """Wait for a state, never for a time, so that a slow machine gets the same outcome."""
    started = time.monotonic()
    slicer.app.processEvents()
    while not until():
        slicer.app.processEvents()
        assert time.monotonic() < started + 120, "the panel never got there"


def volumes_in_scene():
    return slicer.util.getNodesByClass("vtkMRMLVolumeNode")


def layout_node():
    return slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLLayoutNode")


def captions():
    return [[COMPARISON.captions[view] for view in row] for row in COMPARISON.rows]


def user_view(name="Red"):
    node = slicer.mrmlScene.GetSingletonNode(name, "vtkMRMLSliceNode")
    return slicer.app.applicationLogic().GetSliceLogic(node)


def user_layers(name="Red"):
    """The background and the foreground."""
    composite = user_view(name).GetSliceCompositeNode()
    return [composite.GetNthLayerVolume(layer) for layer in (0, 1)]


def fuse(under, over, opacity=0.5):
    slicer.util.setSliceViewerLayers(under, foreground=over, foregroundOpacity=opacity)
    for name in ("Red", "Yellow", "Green"):
        user_view(name).FitSliceToBackground()
        user_view(name).SnapSliceOffsetToIJK()


def sight_of(slice_node):
    """The world point in the middle of a view, and its millimetres to a pixel."""
    to_ras = slicer.util.arrayFromVTKMatrix(slice_node.GetXYToRAS())
    width, height, _depth = slice_node.GetDimensions()
    return [*(to_ras @ (width / 2, height / 2, 0, 1))[:3], np.linalg.norm(to_ras[:3, 0])]


def scroll(view, millimetres):
    logic = view.logic
    logic.StartSliceOffsetInteraction()
    logic.SetSliceOffset(logic.GetSliceOffset() + millimetres)
    logic.EndSliceOffsetInteraction()


def settings_of(node):
    return record_of(node)["settings"]


class Scenario(unittest.TestCase):
    """Starts with one scan in the module's panel. An exception in a slot fails the test."""

    module = "AnisotropicFilter"

    def setUp(self):
        self.slot_errors = []
        self.addCleanup(setattr, sys, "excepthook", sys.excepthook)
        sys.excepthook = lambda *error: self.slot_errors.extend(traceback.format_exception(*error))
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        slicer.mrmlScene.Clear()
        self.select(self.module)
        pump(until=lambda: not Job.any_alive())
        self.scan = self.add_scan("Scan")
        self.panel.choices.input.setCurrentNode(self.scan)
        pump(until=lambda: not Job.any_alive())

    def tearDown(self):
        slicer.mrmlScene.Clear()
        pump(until=lambda: not Job.any_alive())
        self.assertFalse(self.slot_errors, "".join(self.slot_errors))

    @property
    def panel(self):
        return slicer.util.getModuleWidget(self.module)

    @property
    def result(self):
        return self.panel.parameters.reference("Result")

    def select(self, module):
        if COMPARISON.possible:
            slicer.util.selectModule(module)

    def add_scan(self, name, voxels=NOISY):
        return add_sample(name, np.array(voxels), spacing=(1, 1, 2), tilt=15)

    def pick(self, scan):
        self.panel.choices.input.setCurrentNode(scan)
        return scan

    def enter(self, name, text):
        self.panel.choices.automatic.checked = False
        self.panel.choices.fields[name].widget.text = text

    def settle(self):
        pump(until=lambda: not self.panel.runner.running and self.panel.compare.settled)

    def apply(self):
        self.assertTrue(self.panel.runner.apply_button.enabled, self.panel.runner.message.text)
        self.panel.runner.apply_button.click()
        self.settle()
        self.assertEqual(self.panel.runner.message.text, "")
        return self.result

    def show_check(self, title):
        evidence = self.panel.evidence
        evidence.check.choose(next(check for check in CHECKS if check.title == title))
        evidence.show_button.click()
        self.settle()
        return evidence.found

    def press_with_file(self, button, name):
        """Answer the file dialog that the button opens."""
        with mock.patch.object(controls, "qt", mock.Mock()) as dialogs:
            for ask in (dialogs.QFileDialog.getSaveFileName, dialogs.QFileDialog.getOpenFileName):
                ask.return_value = str(self.folder / name)
            button.click()

    def start_held_run(self):
        """Press Apply, and hold the worker at its first report until the event is set."""
        holding, release, show = threading.Event(), threading.Event(), Progress.show

        def held(progress, *report):
            show(progress, *report)
            holding.set()
            release.wait(60)

        self.enterContext(mock.patch.object(Progress, "show", held))
        self.addCleanup(release.set)
        self.panel.runner.apply_button.click()
        pump(until=holding.is_set)
        self.assertTrue(self.panel.runner.running)
        return release

    def finish(self, release):
        release.set()
        pump(until=lambda: not Job.any_alive())

    def save_and_reopen(self):
        path = str(self.folder / "scene.mrb")
        self.assertTrue(slicer.util.saveScene(path))
        slicer.mrmlScene.Clear()
        slicer.util.loadScene(path)
        pump()
        return path
