"""Draws Slicer's table and plot nodes, which slicer-core holds but cannot show."""

from __future__ import annotations

import numpy as np
import slicer
from PySide6 import QtCore, QtGui, QtWidgets

from sharpvoxel.image import Array
from sharpvoxel.scene.nodes.observing import Node, Observers

_ALIGN = QtCore.Qt.AlignmentFlag


class _NodeView(QtWidgets.QWidget):
    """Redraws when its view node, or any node that `_sources` names, changes."""

    def __init__(self, view_node: Node) -> None:
        super().__init__()
        self._view_node = view_node
        self._observers = Observers()
        self.setMinimumHeight(150)

    def follow(self) -> None:
        self._observers.clear()
        for node in filter(None, [self._view_node, *self._sources()]):
            self._observers.add(node, "ModifiedEvent", self.follow)
        self._redraw()

    def shut_down(self) -> None:
        self._observers.clear()

    def _sources(self) -> list[Node]:
        raise NotImplementedError

    def _redraw(self) -> None:
        self.update()


class TableView(_NodeView):
    def __init__(self, view_node: Node) -> None:
        super().__init__(view_node)
        self.grid = QtWidgets.QTableWidget()
        self.grid.setEditTriggers(QtWidgets.QTableWidget.EditTrigger.NoEditTriggers)
        QtWidgets.QVBoxLayout(self).addWidget(self.grid)
        self.follow()

    def _sources(self) -> list[Node]:
        return [self._view_node.GetTableNode()]

    def _redraw(self) -> None:
        table = self._view_node.GetTableNode()
        rows, columns = (table.GetNumberOfRows(), table.GetNumberOfColumns()) if table else (0, 0)
        self.grid.setRowCount(rows)
        self.grid.setColumnCount(columns)
        self.grid.setHorizontalHeaderLabels([table.GetColumnName(i) for i in range(columns)])
        for row, column in np.ndindex(rows, columns):
            self.grid.setItem(
                row, column, QtWidgets.QTableWidgetItem(table.GetCellText(row, column))
            )
        self.grid.resizeColumnsToContents()


class PlotView(_NodeView):
    def __init__(self, view_node: Node) -> None:
        super().__init__(view_node)
        self.follow()

    def paintEvent(self, _event: QtGui.QPaintEvent) -> None:
        curves = {series: _points(series) for series in self._series()}
        with QtGui.QPainter(self) as painter:
            painter.fillRect(self.rect(), QtCore.Qt.GlobalColor.white)
            if not any(map(len, curves.values())):
                return
            painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
            every = np.concatenate(list(curves.values()))
            low, span = (
                every.min(axis=0),
                np.where(np.ptp(every, axis=0) > 0, np.ptp(every, axis=0), 1),
            )
            area = QtCore.QRectF(self.rect()).adjusted(75, 42, -25, -44)
            self._draw_axes(painter, area, low, span)
            for index, (series, points) in enumerate(curves.items()):
                shares = (points - low) / span
                line = [
                    QtCore.QPointF(
                        area.left() + x * area.width(), area.bottom() - y * area.height()
                    )
                    for x, y in shares
                ]
                dotted = series.GetLineStyle() == series.LineStyleNone
                painter.setPen(QtGui.QPen(QtGui.QColor.fromRgbF(*series.GetColor()), 2))
                (painter.drawPoints if dotted else painter.drawPolyline)(line)
                painter.drawText(
                    area.adjusted(0, 16 * index - 38, 0, 0), _ALIGN.AlignRight, series.GetName()
                )

    def _draw_axes(
        self, painter: QtGui.QPainter, area: QtCore.QRectF, low: Array, span: Array
    ) -> None:
        chart = self._view_node.GetPlotChartNode()
        painter.setPen(QtCore.Qt.GlobalColor.black)
        painter.drawRect(area)
        painter.drawText(area.adjusted(0, -38, 0, 0), _ALIGN.AlignHCenter, chart.GetTitle())
        painter.drawText(area.adjusted(-65, -26, 0, 0), _ALIGN.AlignLeft, chart.GetYAxisTitle())
        painter.drawText(
            area.adjusted(0, 0, 0, 40),
            _ALIGN.AlignHCenter | _ALIGN.AlignBottom,
            chart.GetXAxisTitle(),
        )
        for share in np.linspace(0, 1, 5):
            x, y = (f"{float(f'{value:.3g}'):g}" for value in low + share * span)
            below = QtCore.QRectF(
                area.left() + share * area.width() - 40, area.bottom() + 3, 80, 18
            )
            beside = QtCore.QRectF(
                0, area.bottom() - share * area.height() - 9, area.left() - 6, 18
            )
            painter.drawText(below, _ALIGN.AlignCenter, x)
            painter.drawText(beside, _ALIGN.AlignRight | _ALIGN.AlignVCenter, y)

    def _series(self) -> list[Node]:
        chart = self._view_node.GetPlotChartNode()
        count = chart.GetNumberOfPlotSeriesNodes() if chart else 0
        return [series for i in range(count) if (series := chart.GetNthPlotSeriesNode(i))]

    def _sources(self) -> list[Node]:
        return [
            self._view_node.GetPlotChartNode(),
            *(series.GetTableNode() for series in self._series()),
        ]


def _points(series: Node) -> Array:
    table, names = series.GetTableNode(), (series.GetXColumnName(), series.GetYColumnName())
    if table is None or any(table.GetColumnIndex(name) < 0 for name in names):
        return np.empty((0, 2))
    points = np.column_stack([slicer.util.arrayFromTableColumn(table, name) for name in names])
    return np.asarray(points[np.isfinite(points).all(axis=1)])
