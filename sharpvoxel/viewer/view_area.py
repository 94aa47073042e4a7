"""Arranges slice views as the scene's layout node says. Other kinds of view are left out."""

from __future__ import annotations

from xml.etree import ElementTree

import slicer
from PySide6 import QtWidgets

from sharpvoxel.scene.observing import Observers
from sharpvoxel.viewer.slice_view import SliceView

_DIRECTIONS = QtWidgets.QBoxLayout.Direction


class ViewArea(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.views: dict[str, SliceView] = {}
        self._description = ""
        self._content = QtWidgets.QWidget()
        self._column = QtWidgets.QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._logic = slicer.vtkMRMLLayoutLogic()
        self._logic.SetMRMLScene(slicer.mrmlScene)
        self._observers = Observers()
        self._observers.add(self._logic.GetLayoutNode(), "ModifiedEvent", self._arrange)
        self._observers.add(slicer.mrmlScene, slicer.mrmlScene.EndBatchProcessEvent, self._arrange)
        self._arrange()

    def shut_down(self) -> None:
        self._observers.clear()
        for view in self.views.values():
            view.shut_down()

    def _arrange(self) -> None:
        description = self._logic.GetLayoutNode().GetCurrentLayoutDescription() or ""
        if description == self._description or slicer.mrmlScene.IsBatchProcessing():
            return
        self._description = description
        for view in self.views.values():
            view.hide()
            view.setParent(self)
        self._column.removeWidget(self._content)
        self._content.deleteLater()
        self._content = QtWidgets.QWidget()
        self._column.addWidget(self._content)
        outermost = QtWidgets.QVBoxLayout(self._content)
        outermost.setContentsMargins(0, 0, 0, 0)
        if description:
            self._add(ElementTree.fromstring(description), outermost)

    def _add(self, element: ElementTree.Element, box: QtWidgets.QBoxLayout) -> None:
        if not any(view.get("class") == "vtkMRMLSliceNode" for view in element.iter("view")):
            return
        if element.tag == "view":
            tag = element.get("singletontag", "")
            if tag not in self.views:
                self.views[tag] = SliceView(
                    slicer.mrmlScene.GetSingletonNode(tag, "vtkMRMLSliceNode")
                )
            box.addWidget(self.views[tag], 1)
            self.views[tag].show()
            return
        if element.tag == "layout":
            down = element.get("type") == "vertical"
            inner = QtWidgets.QBoxLayout(
                _DIRECTIONS.TopToBottom if down else _DIRECTIONS.LeftToRight
            )
            inner.setSpacing(2)
            box.addLayout(inner, 1)
            box = inner
        for child in element:
            self._add(child, box)
