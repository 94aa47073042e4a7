"""Draws other layers over the right part of a slice view, from a line that the user drags."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import slicer
import vtk

from sharpvoxel.panel.widgets.controls import Widget
from sharpvoxel.scene.comparison.views import Cell, View
from sharpvoxel.scene.nodes.observing import Observers

_GRIP_PIXELS = 14
_LINE_COLOR = 1.0, 0.8, 0.2


class Wipe:
    """The layers go through Slicer's own reslicing and colouring, so both sides are drawn alike.

    `on_drag` gets the line's place as a share of the view's width.
    """

    def __init__(
        self, view: View, widget: Widget, cell: Cell, on_drag: Callable[[float], None]
    ) -> None:
        self.layers = cell.wipe
        self._node, self._widget, self._on_drag = view.slice_node, widget, on_drag
        self._share, self._dragging = cell.wipe_from, False
        self._logics = [self._layer_logic(layer.volume) for layer in cell.wipe]
        self._blend, self._part = vtk.vtkImageBlend(), vtk.vtkExtractVOI()
        self._black = vtk.vtkImageCanvasSource2D()
        self._black.SetScalarTypeToUnsignedChar()
        self._black.SetNumberOfScalarComponents(3)
        self._part.SetInputConnection(self._blend.GetOutputPort())
        self._line = vtk.vtkLineSource()
        self._actors = [_picture_actor(self._part), _line_actor(self._line)]
        self._renderer = widget.renderWindow().GetRenderers().GetFirstRenderer()
        _add_under_overlays(self._renderer, self._actors)

        self._observers = Observers()
        for subject in (self._node, *self._logics):
            self._observers.add(subject, "ModifiedEvent", self._update)
        for event, take in (
            ("LeftButtonPressEvent", self._press),
            ("MouseMoveEvent", self._move),
            ("LeftButtonReleaseEvent", self._release),
        ):
            self._observers.intercept(widget.interactor(), event, take)
        self._update()

    def move_to(self, share: float) -> None:
        self._share = share
        self._update()

    def remove(self) -> None:
        self._observers.clear()
        for actor in self._actors:
            self._renderer.RemoveViewProp(actor)
        for logic in self._logics:
            logic.SetVolumeNode(None)
            logic.SetSliceNode(None)
            logic.SetMRMLScene(None)
        self._widget.scheduleRender()

    def _layer_logic(self, volume: Any) -> Any:
        logic = slicer.vtkMRMLSliceLayerLogic()
        logic.SetMRMLScene(slicer.mrmlScene)
        logic.SetSliceNode(self._node)
        logic.SetVolumeNode(volume)
        return logic

    def _update(self) -> None:
        width, height, _depth = self._node.GetDimensions()
        self._black.SetExtent(0, width - 1, 0, height - 1, 0, 0)
        self._black.FillBox(0, width - 1, 0, height - 1)
        self._blend.RemoveAllInputConnections(0)
        self._blend.AddInputConnection(self._black.GetOutputPort())
        for layer, logic in zip(self.layers, self._logics, strict=True):
            if connection := logic.GetImageDataConnection():
                self._blend.SetOpacity(self._blend.GetNumberOfInputConnections(0), layer.opacity)
                self._blend.AddInputConnection(connection)
        left = min(round(self._share * width), width - 1)
        self._part.SetVOI(left, width - 1, 0, height - 1, 0, 0)
        self._line.SetPoint1(left, 0, 0)
        self._line.SetPoint2(left, height, 0)
        self._widget.scheduleRender()

    def _pointer(self) -> int:
        return int(self._widget.interactor().GetEventPosition()[0])

    def _press(self) -> bool:
        self._dragging = abs(self._pointer() - self._line.GetPoint1()[0]) <= _GRIP_PIXELS
        return self._dragging

    def _move(self) -> bool:
        if self._dragging:
            self._on_drag(min(max(self._pointer() / self._node.GetDimensions()[0], 0), 1))
        return self._dragging

    def _release(self) -> bool:
        dragged, self._dragging = self._dragging, False
        return dragged


def _picture_actor(source: Any) -> Any:
    mapper, actor = vtk.vtkImageMapper(), vtk.vtkActor2D()
    mapper.SetColorWindow(255)
    mapper.SetColorLevel(127.5)
    mapper.SetInputConnection(source.GetOutputPort())
    actor.SetMapper(mapper)
    return actor


def _line_actor(source: Any) -> Any:
    mapper, actor = vtk.vtkPolyDataMapper2D(), vtk.vtkActor2D()
    mapper.SetInputConnection(source.GetOutputPort())
    actor.SetMapper(mapper)
    actor.GetProperty().SetColor(_LINE_COLOR)
    actor.GetProperty().SetLineWidth(2)
    return actor


def _add_under_overlays(renderer: Any, actors: list[Any]) -> None:
    """Props are drawn in order, and segments, markups and captions belong on top."""
    overlays = [
        prop
        for prop in renderer.GetViewProps()
        if not (
            prop.IsA("vtkActor2D")
            and prop.GetProperty().GetDisplayLocation() == vtk.VTK_BACKGROUND_LOCATION
        )
    ]
    for prop in overlays:
        renderer.GetViewProps().RemoveItem(prop)
    for actor in actors:
        renderer.AddViewProp(actor)
    for prop in overlays:
        renderer.GetViewProps().AddItem(prop)
