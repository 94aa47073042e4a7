"""Evidence as table and plot nodes, each of which names the volumes that it is about."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import slicer
import vtk

from sharpvoxel.checks.evidence import Evidence, Plot
from sharpvoxel.i18n import tr as _
from sharpvoxel.scene.nodes import results, volumes
from sharpvoxel.scene.nodes.observing import Node

# These names are stored in users' scenes.
_KEY_ATTRIBUTE = "SharpVoxel.Figure"
_ABOUT_ROLE = "SharpVoxel.About"
_TABLE, _CHART, _SERIES = "vtkMRMLTableNode", "vtkMRMLPlotChartNode", "vtkMRMLPlotSeriesNode"
# Blue and orange differ also to the colour-blind, and dashes let a covered line show.
_COLORS = (0.0, 0.45, 0.7), (0.84, 0.37, 0.0), (0.0, 0.62, 0.45), (0.8, 0.47, 0.65), (0, 0, 0)
_DASHES = "Solid", "Dash", "DashDot", "Dot"


def named(evidence: Evidence, about: Sequence[Node]) -> Evidence:
    """With last columns that name the scan, and the result if it is `about` one."""
    rows = len(next(iter(evidence.columns.values()), ()))
    titles = _("Input volume"), _("Result volume")
    names = {title: [node.GetName()] * rows for title, node in zip(titles, about, strict=False)}
    return replace(evidence, columns={**evidence.columns, **names})


def add_figure(evidence: Evidence, about: Sequence[Node]) -> Node:
    """The table, or its chart. Those of the same check on the same volumes are used again."""
    title = f"{evidence.title}: {', '.join(node.GetName() for node in about)}"
    table = _figure_node(_TABLE, evidence.title, about, title)
    with slicer.util.NodeModify(table):
        table.RemoveAllColumns()
        for name, values in named(evidence, about).columns.items():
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
    chart = _figure_node(_CHART, evidence.title, about, title)
    with slicer.util.NodeModify(chart):
        chart.SetTitle(title)
        chart.SetXAxisTitle(plot.x_title)
        chart.SetYAxisTitle(plot.y_title)
        chart.RemoveAllPlotSeriesNodeIDs()
        for index, (name, _x, _y) in enumerate(plot.series):
            series = _figure_node(_SERIES, f"{evidence.title}/{name}", about, name)
            _describe_series(series, table, plot, index)
            chart.AddAndObservePlotSeriesNodeID(series.GetID())
    return chart


def find(class_name: str, key: str, about: Sequence[Node]) -> Node:
    for node in slicer.util.getNodesByClass(class_name):
        if node.GetAttribute(_KEY_ATTRIBUTE) == key and subjects_of(node) == list(about):
            return node
    return None


def mark(node: Node, key: str, about: Sequence[Node]) -> None:
    node.SetAttribute(_KEY_ATTRIBUTE, key)
    results.set_referenced_nodes(node, _ABOUT_ROLE, about)


def subjects_of(figure: Node) -> list[Node]:
    return results.referenced_nodes(figure, _ABOUT_ROLE)


def remove_about(volume: Node) -> None:
    """For a result that is being replaced, of which they would no longer be true."""
    for class_name in (_CHART, _SERIES, _TABLE):
        for node in slicer.util.getNodesByClass(class_name):
            if volume in subjects_of(node):
                volumes.remove_node(node)


def _describe_series(series: Node, table: Node, plot: Plot, index: int) -> None:
    _name, x, y = plot.series[index]
    line = getattr(series, f"LineStyle{_DASHES[index % len(_DASHES)]}")
    with slicer.util.NodeModify(series):
        series.SetAndObserveTableNodeID(table.GetID())
        series.SetXColumnName(x)
        series.SetYColumnName(y)
        series.SetPlotType(series.PlotTypeScatter)
        series.SetLineStyle(series.LineStyleNone if plot.scatter else line)
        series.SetLineWidth(2)
        series.SetMarkerStyle(series.MarkerStyleCircle if plot.scatter else series.MarkerStyleNone)
        series.SetMarkerSize(3)
        series.SetColor(_COLORS[index % len(_COLORS)])


def _figure_node(class_name: str, key: str, about: Sequence[Node], name: str) -> Node:
    if (node := find(class_name, key, about)) is None:
        mark(node := slicer.mrmlScene.AddNewNodeByClass(class_name, name), key, about)
    node.SetName(name)
    return node
