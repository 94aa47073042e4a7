"""One slice view: Slicer's own slice logic and mouse handling, painted into a plain widget."""

from __future__ import annotations

from typing import Any

import slicer
import vtk
from PySide6 import QtCore, QtGui, QtWidgets
from vtk.util.numpy_support import vtk_to_numpy

from sharpvoxel.scene.nodes.observing import Node, Observers

_BUTTONS = {
    QtCore.Qt.MouseButton.LeftButton: "LeftButton",
    QtCore.Qt.MouseButton.MiddleButton: "MiddleButton",
    QtCore.Qt.MouseButton.RightButton: "RightButton",
}
_WHEEL_NOTCH = 120


class SliceCanvas(QtWidgets.QWidget):
    """Renders off screen, which works with and without a display."""

    def __init__(self, logic: Any) -> None:
        super().__init__()
        self._logic = logic
        self._wheel = 0
        self._mapper = vtk.vtkImageMapper()
        self._mapper.SetColorWindow(255)
        self._mapper.SetColorLevel(127.5)
        self._image = vtk.vtkActor2D()
        self._image.SetMapper(self._mapper)
        self._image.GetProperty().SetDisplayLocationToBackground()
        renderer = vtk.vtkRenderer()
        renderer.GetActiveCamera().ParallelProjectionOn()
        renderer.AddViewProp(self._image)
        self._window = vtk.vtkRenderWindow()
        self._window.OffScreenRenderingOn()
        self._window.SetMultiSamples(0)
        self._window.AddRenderer(renderer)
        self._interactor = vtk.vtkGenericRenderWindowInteractor()
        self._interactor.SetRenderWindow(self._window)
        self._interactor.SetInteractorStyle(vtk.vtkInteractorStyleUser())
        self._interactor.Enable()

        self._managers = slicer.vtkMRMLDisplayableManagerGroup()
        self._managers.Initialize(
            slicer.vtkMRMLSliceViewDisplayableManagerFactory.GetInstance(), renderer
        )
        self._managers.SetMRMLDisplayableNode(logic.GetSliceNode())
        self._style = slicer.vtkMRMLSliceViewInteractorStyle()
        self._style.SetSliceLogic(logic)
        self._style.SetDisplayableManagers(self._managers)
        self._style.SetInteractor(self._interactor)

        self._observers = Observers()
        self._observers.add(logic, "ModifiedEvent", self.update)
        self._observers.add(self._managers, "UpdateEvent", self.update)
        self.setMouseTracking(True)
        self.setMinimumSize(64, 64)

    def renderWindow(self) -> Any:
        return self._window

    def interactor(self) -> Any:
        return self._interactor

    def scheduleRender(self) -> None:
        self.update()

    def forceRender(self) -> None:
        self.repaint()

    def shut_down(self) -> None:
        self._observers.clear()
        self._window.Finalize()

    def paintEvent(self, _event: QtGui.QPaintEvent) -> None:
        connection = self._logic.GetImageDataConnection()
        self._mapper.SetInputConnection(connection)
        self._image.SetVisibility(connection is not None)
        self._window.Render()
        width, height = self._window.GetSize()
        pixels = vtk.vtkUnsignedCharArray()
        self._window.GetPixelData(0, 0, width - 1, height - 1, 1, pixels, 0)
        rows = vtk_to_numpy(pixels).reshape(height, -1)[::-1].tobytes()
        image = QtGui.QImage(rows, width, height, 3 * width, QtGui.QImage.Format.Format_RGB888)
        with QtGui.QPainter(self) as painter:
            painter.drawImage(self.rect(), image)

    def resizeEvent(self, _event: QtGui.QResizeEvent) -> None:
        size = self.size() * self.devicePixelRatioF()
        self._interactor.UpdateSize(size.width(), size.height())
        self._logic.ResizeSliceNode(size.width(), size.height())

    def mousePressEvent(self, event: QtGui.QMouseEvent) -> None:
        self._send(event, f"{_BUTTONS.get(event.button())}PressEvent")

    def mouseReleaseEvent(self, event: QtGui.QMouseEvent) -> None:
        self._send(event, f"{_BUTTONS.get(event.button())}ReleaseEvent")

    def mouseMoveEvent(self, event: QtGui.QMouseEvent) -> None:
        self._send(event, "MouseMoveEvent")

    def wheelEvent(self, event: QtGui.QWheelEvent) -> None:
        self._wheel += event.angleDelta().y()  # touchpads send fractions of a notch
        while abs(self._wheel) >= _WHEEL_NOTCH:
            forward = self._wheel > 0
            self._wheel -= _WHEEL_NOTCH if forward else -_WHEEL_NOTCH
            self._send(event, f"MouseWheel{'Forward' if forward else 'Backward'}Event")

    def _send(self, event: QtGui.QSinglePointEvent, name: str) -> None:
        where = (event.position() * self.devicePixelRatioF()).toPoint()
        keys = QtCore.Qt.KeyboardModifier
        control, shift = (
            bool(event.modifiers() & key) for key in (keys.ControlModifier, keys.ShiftModifier)
        )
        self._interactor.SetEventInformationFlipY(where.x(), where.y(), control, shift)
        self._interactor.InvokeEvent(name)


class SliceView(QtWidgets.QWidget):
    """A canvas under a coloured bar that names what it shows."""

    def __init__(self, node: Node) -> None:
        super().__init__()
        application = slicer.app.applicationLogic()
        self._logic = slicer.vtkMRMLSliceLogic()
        self._logic.SetMRMLApplicationLogic(application)
        self._logic.SetMRMLScene(slicer.mrmlScene)
        self._logic.SetSliceNode(node)
        application.GetSliceLogics().AddItem(self._logic)

        self.canvas = SliceCanvas(self._logic)
        self.bar = QtWidgets.QLabel()
        self.bar.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        policy = QtWidgets.QSizePolicy.Policy
        self.bar.setSizePolicy(policy.Ignored, policy.Fixed)
        column = QtWidgets.QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.bar)
        column.addWidget(self.canvas, 1)
        self._observers = Observers()
        self._observers.add(self._logic, "ModifiedEvent", self._describe)
        self._describe()

    def sliceView(self) -> SliceCanvas:
        return self.canvas

    def shut_down(self) -> None:
        self._observers.clear()
        self.canvas.shut_down()

    def _describe(self) -> None:
        node, layer = self._logic.GetSliceNode(), self._logic.GetBackgroundLayer()
        if node is None:
            return
        volume = layer.GetVolumeNode() if layer else None
        covered = self._logic.GetSliceCompositeNode().GetForegroundVolumeID()
        name = volume.GetName() if volume and not covered else ""
        self.bar.setText(f"{node.GetLayoutLabel()}   {node.GetSliceOffset():z.1f} mm   {name}")
        color = QtGui.QColor.fromRgbF(*node.GetLayoutColor()).name()
        style = f"background: {color}; color: black; padding: 3px"
        if style != self.bar.styleSheet():
            self.bar.setStyleSheet(style)
