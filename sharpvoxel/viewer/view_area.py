"""Arranges views as the scene's layout node says. 3D views are left out."""

from __future__ import annotations

from collections.abc import Callable
from xml.etree import ElementTree

import slicer
from PySide6 import QtWidgets

from sharpvoxel.scene.nodes.observing import Node, Observers
from sharpvoxel.viewer.figure_views import PlotView, TableView
from sharpvoxel.viewer.slice_view import SliceView

_VIEWS: dict[str, Callable[[Node], SliceView | PlotView | TableView]] = {
    "vtkMRMLSliceNode": SliceView,
    "vtkMRMLPlotViewNode": PlotView,
    "vtkMRMLTableViewNode": TableView,
}
_DIRECTIONS = QtWidgets.QBoxLayout.Direction


class ViewArea(QtWidgets.QWidget):
    """Also `slicer.app.layoutManager()`."""

    def __init__(self) -> None:
        super().__init__()
        self.views: dict[tuple[str, str], SliceView | PlotView | TableView] = {}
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

    def sliceWidget(self, name: str) -> QtWidgets.QWidget:
        return self.views[name, "vtkMRMLSliceNode"]

    def viewport(self) -> QtWidgets.QWidget:
        return self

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
        for key in self.views:
            slicer.mrmlScene.GetSingletonNode(*key).SetMappedInLayout(False)
        self._column.removeWidget(self._content)
        self._content.deleteLater()
        self._content = QtWidgets.QWidget()
        self._column.addWidget(self._content)
        outermost = QtWidgets.QVBoxLayout(self._content)
        outermost.setContentsMargins(0, 0, 0, 0)
        if description:
            self._add(ElementTree.fromstring(description), outermost)

    def _add(self, element: ElementTree.Element, box: QtWidgets.QBoxLayout, share: int = 1) -> None:
        if not any(view.get("class") in _VIEWS for view in element.iter("view")):
            return
        if element.tag == "view":
            key = element.get("singletontag", ""), element.get("class", "")
            if key not in self.views:
                self.views[key] = _VIEWS[key[1]](slicer.mrmlScene.GetSingletonNode(*key))
            box.addWidget(self.views[key], share)
            self.views[key].show()
            slicer.mrmlScene.GetSingletonNode(*key).SetMappedInLayout(True)
            return
        if element.tag == "layout":
            down = element.get("type") == "vertical"
            inner = QtWidgets.QBoxLayout(
                _DIRECTIONS.TopToBottom if down else _DIRECTIONS.LeftToRight
            )
            inner.setSpacing(2)
            box.addLayout(inner, share)
            box = inner
        for child in element:
            self._add(child, box, int(element.get("splitSize", 500)))
