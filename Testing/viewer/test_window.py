import os
import subprocess
import sys
import unittest

import numpy as np
import pytest
import qt
import slicer
from PySide6 import QtCore, QtGui, QtTest, QtWidgets

from sharpvoxel.errors import SetupError
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.viewer import preflight
from Testing.hosting import start_viewer
from Testing.panel.scenario import Scenario, captions, pump

BUTTONS, NO_KEYS = QtCore.Qt.MouseButton, QtCore.Qt.KeyboardModifier.NoModifier


def pixels(widget):
    image = widget.grab().toImage().convertToFormat(QtGui.QImage.Format.Format_RGBA8888)
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., 0].astype(int)


class MouseTest(Scenario):
    def setUp(self):
        super().setUp()
        self.apply()
        self.views = COMPARISON.rows[0]
        self.canvases = [start_viewer().area.sliceWidget(view.tag).canvas for view in self.views]

    def drag(self, button, canvas=None, start=None, step=20):
        canvas = canvas or self.canvases[1]
        start, move = start or canvas.rect().center(), QtCore.QPoint(step, step)
        QtTest.QTest.mousePress(canvas, button, NO_KEYS, start)
        for count in (1, 2):
            QtTest.QTest.mouseMove(canvas, start + move * count)
        QtTest.QTest.mouseRelease(canvas, button, NO_KEYS, start + move * 2)

    def assert_both_change(self, read, act):
        before = read(self.views[0])
        act()
        left, right = map(read, self.views)
        self.assertFalse(np.allclose(left, before))
        np.testing.assert_allclose(left, right, rtol=0.01)

    def test_the_views_draw_the_scan_and_a_smoother_copy(self):
        left, right = (pixels(canvas)[:, :400] for canvas in self.canvases)
        self.assertGreater(np.corrcoef(left.ravel(), right.ravel())[0, 1], 0.9)
        self.assertLess(np.abs(np.diff(right)).sum(), 0.9 * np.abs(np.diff(left)).sum())

    def test_the_wheel_scrolls_both(self):
        place, still, notch = QtCore.QPointF(50, 50), QtCore.QPoint(), QtCore.QPoint(0, 120)
        phase = QtCore.Qt.ScrollPhase.NoScrollPhase
        wheel = QtGui.QWheelEvent(
            place, place, still, notch, BUTTONS.NoButton, NO_KEYS, phase, False
        )
        self.assert_both_change(
            lambda view: view.logic.GetSliceOffset(),
            lambda: QtWidgets.QApplication.sendEvent(self.canvases[1], wheel),
        )

    def test_dragging_pans_zooms_and_windows_both(self):
        def window(view):
            return view.logic.GetBackgroundLayer().GetVolumeNode().GetDisplayNode().GetWindow()

        for button, read in (
            (BUTTONS.MiddleButton, lambda view: view.slice_node.GetXYZOrigin()),
            (BUTTONS.RightButton, lambda view: view.slice_node.GetFieldOfView()[0]),
            (BUTTONS.LeftButton, window),
        ):
            self.assert_both_change(read, lambda button=button: self.drag(button))

    def test_the_x_key_flickers(self):
        self.panel.compare.mode.choose("Flicker")
        window = start_viewer()
        window.activateWindow()
        pump(until=window.isActiveWindow)
        before = captions()
        QtTest.QTest.keyClick(window, QtCore.Qt.Key.Key_X)
        self.assertEqual(sorted(before + captions()), [["Denoised"], ["Original"]])
        QtTest.QTest.keyClick(window, QtCore.Qt.Key.Key_X)

    def test_dragging_an_end_of_the_line_redraws_the_plot(self):
        self.show_check("Profile along a line")
        canvas = self.canvases[0]
        plot = start_viewer().area.views["SharpVoxelFigure", "vtkMRMLPlotViewNode"]
        before, reach = pixels(plot), min(canvas.width(), canvas.height()) // 4
        line, node = self.panel.parameters.reference("Line"), self.views[0].slice_node
        to_xy = np.linalg.inv(slicer.util.arrayFromVTKMatrix(node.GetXYToRAS()))
        x, y, *_ = to_xy @ (*line.GetNthControlPointPositionWorld(0), 1)
        end = QtCore.QPoint(round(x), canvas.height() - 1 - round(y))
        QtTest.QTest.mouseMove(canvas, end)
        self.drag(BUTTONS.LeftButton, canvas, end, reach // 4)
        self.assertGreater(np.mean(pixels(plot) != before), 0.005)


def test_an_exception_in_a_slot_fails_a_scenario():
    class Faulty(Scenario):
        def runTest(self):  # noqa: N802
            button = qt.QPushButton()
            button.connect("clicked()", lambda: 1 / 0)
            button.click()
            pump()

    outcome = unittest.TestResult()
    Faulty().run(outcome)
    assert "ZeroDivisionError" in (outcome.failures + outcome.errors)[0][1]


@pytest.mark.skipif(sys.platform != "linux", reason="the other systems bring their own libraries")
class TestPreflight:
    def test_a_missing_library_is_named_by_its_package(self, monkeypatch):
        monkeypatch.setenv("DISPLAY", ":0")
        monkeypatch.setattr(preflight, "_loads", lambda name: "cursor" not in name)
        with pytest.raises(SetupError, match=r"apt-get install libxcb-cursor0$"):
            preflight.prepare(on_screen=True)

    def test_no_working_driver_gives_a_message_and_no_crash(self, tmp_path):
        no_driver = {"__EGL_VENDOR_LIBRARY_DIRS": str(tmp_path), "DISPLAY": ""}
        no_driver["VTK_DEFAULT_OPENGL_WINDOW"] = "vtkEGLRenderWindow"
        done = subprocess.run(
            [sys.executable, "-m", "sharpvoxel", "demo", "--screenshot", tmp_path / "demo.png"],
            env=os.environ | no_driver,
            capture_output=True,
            text=True,
        )
        assert (done.returncode, "libegl-mesa0" in done.stderr) == (1, True), done.stderr
