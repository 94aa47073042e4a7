"""Gathers what a check needs from the scene, and puts what it finds there as tables and plots."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import slicer
import vtk

from sharpvoxel.checks.evidence import Case, Check, Evidence
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.scene.comparison.arrangements import Extras
from sharpvoxel.scene.comparison.views import View
from sharpvoxel.scene.nodes import kinds, regions, results, volumes
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.parameters import Parameters

_FIGURE_ATTRIBUTE = "SharpVoxel.Figure"
_SERIES_COLORS = ((0.55, 0.58, 0.62), (0.0, 0.55, 0.42))


def gather_case(check: Check, parameters: Parameters, copy: bool = True) -> Case:
    """Without a `copy` the case is valid only until the scene next changes."""
    read = volumes.read_image if copy else volumes.view_image
    request = parameters.request()
    if "result" not in check.needs:
        volumes.check_volumes(request.inputs[:1])
        gradients = kinds.Kind.of(request.inputs[0]).gradients
        return Case(
            read(request.inputs[:1]), parameters.methods, request.settings, gradients=gradients
        )
    pair = parameters.last_pair()
    if pair is None:
        raise InputError(_("This needs a result. Press Apply first."))
    original, result = pair
    others = [
        node
        for node in results.companions_of(result)
        if results.source_of(node) not in (None, original)
    ]
    case = Case(
        read([original, *map(results.source_of, others)]),
        parameters.methods,
        request.settings,
        read([result, *others]),
        volumes.grid_between(original, result),
        results.record_of(result)["facts"],
    )
    if "segments" in check.needs:
        node = parameters.reference("Segments")
        names = regions.segment_names(node).items()
        masks = {
            f"{i}. {name}": regions.segment_mask(original, node, key)
            for i, (key, name) in enumerate(names, 1)
        }
        case = replace(case, segments=masks)
    if "line" in check.needs:
        points = slicer.util.arrayFromMarkupsControlPoints(parameters.reference("Line"), world=True)
        if len(points) < 2:
            raise InputError(_("The line needs both of its ends."))
        case = replace(case, line=regions.to_indices(original, points))
    if "reference" in check.needs:
        if (reference := parameters.reference("Reference")) is None:
            raise InputError(
                _("Choose the reference volume: the truth that the result should match.")
            )
        volumes.check_volumes([reference])
        volumes.check_same_grid(result, reference)
        case = replace(case, reference=read([reference]).channels[0])
    return case


def add_line(view: View) -> Node:
    """A line across the middle of a view, for the user to drag."""
    to_world = slicer.util.arrayFromVTKMatrix(view.slice_node.GetXYToRAS())
    width, height, _depth = view.slice_node.GetDimensions()
    reach = 0.25 * min(width, height)
    line = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsLineNode", _("Profile"))
    line.CreateDefaultDisplayNodes()
    line.GetDisplayNode().PropertiesLabelVisibilityOff()
    for side in (-reach, reach):
        line.AddControlPointWorld((to_world @ (width / 2 + side, height / 2, 0, 1))[:3])
    return line


def add_figure(evidence: Evidence) -> Node:
    """The table, or its chart. The nodes of an earlier figure with this title are used again."""
    table = _figure_node("vtkMRMLTableNode", evidence.title)
    with slicer.util.NodeModify(table):
        table.RemoveAllColumns()
        for name, values in evidence.columns.items():
            is_text = any(isinstance(value, str) for value in values)
            column = vtk.vtkStringArray() if is_text else vtk.vtkDoubleArray()
            column.SetName(name)
            for value in values:
                column.InsertNextValue(str(value) if is_text else value)
            table.AddColumn(column)
        table.SetUseColumnTitleAsColumnHeader(True)
        table.SetLocked(True)
    if (plot := evidence.plot) is None:
        return table
    chart = _figure_node("vtkMRMLPlotChartNode", evidence.title)
    with slicer.util.NodeModify(chart):
        chart.SetTitle(evidence.title)
        chart.SetXAxisTitle(plot.x_title)
        chart.SetYAxisTitle(plot.y_title)
        for (name, x, y), color in zip(plot.series, _SERIES_COLORS, strict=True):
            series = _figure_node("vtkMRMLPlotSeriesNode", name, f"{evidence.title}/{name}")
            with slicer.util.NodeModify(series):
                series.SetAndObserveTableNodeID(table.GetID())
                series.SetXColumnName(x)
                series.SetYColumnName(y)
                series.SetPlotType(series.PlotTypeScatter)
                series.SetLineStyle(series.LineStyleNone if plot.scatter else series.LineStyleSolid)
                series.SetMarkerStyle(
                    series.MarkerStyleCircle if plot.scatter else series.MarkerStyleNone
                )
                series.SetMarkerSize(3)
                series.SetColor(color)
            if not chart.HasPlotSeriesNodeID(series.GetID()):
                chart.AddAndObservePlotSeriesNodeID(series.GetID())
    return chart


def evidence_extras(evidence: Evidence, original: Node) -> Extras:
    place = volumes.Geometry.of(original)
    pictures = {
        caption: volumes.add_temporary(caption, voxels, place, kinds.RGB)
        for caption, voxels in evidence.pictures.items()
    }
    for node in pictures.values():
        node.GetDisplayNode().AutoWindowLevelOff()
        node.GetDisplayNode().SetWindowLevelMinMax(0, 255)
    windows = None
    if evidence.windows is not None:
        windows = volumes.add_temporary(
            "Windows", np.asarray(evidence.windows), place, kinds.LABELS
        )
    return Extras(pictures, windows=windows, figure=add_figure(evidence))


def _figure_node(kind: str, name: str, key: str | None = None) -> Node:
    for node in slicer.util.getNodesByClass(kind):
        if node.GetAttribute(_FIGURE_ATTRIBUTE) == (key or name):
            return node
    node = slicer.mrmlScene.AddNewNodeByClass(kind, name)
    node.SetAttribute(_FIGURE_ATTRIBUTE, key or name)
    return node
