"""A slider that steps through the frames of the scene's sequences."""

from __future__ import annotations

import slicer
from PySide6 import QtCore, QtWidgets

from sharpvoxel.scene.nodes.observing import Node, Observers


class FrameBar(QtWidgets.QToolBar):
    def __init__(self) -> None:
        super().__init__("Frames")
        self.slider = QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal)
        self.slider.valueChanged.connect(self._select)
        self.addWidget(QtWidgets.QLabel("Frame "))
        self.addWidget(self.slider)
        self._observers = Observers()
        scene = slicer.mrmlScene
        for event in (scene.NodeAddedEvent, scene.NodeRemovedEvent, scene.EndBatchProcessEvent):
            self._observers.add(
                scene, event, lambda: QtCore.QTimer.singleShot(0, self, self._count)
            )
        self.hide()

    def shut_down(self) -> None:
        self._observers.clear()

    def _count(self) -> None:
        frames = max((browser.GetNumberOfItems() for browser in _browsers()), default=0)
        self.slider.setMaximum(max(0, frames - 1))
        self.setVisible(frames > 1)

    def _select(self, frame: int) -> None:
        for browser in _browsers():
            browser.SetSelectedItemNumber(min(frame, browser.GetNumberOfItems() - 1))


def _browsers() -> list[Node]:
    return list(slicer.util.getNodesByClass("vtkMRMLSequenceBrowserNode"))
