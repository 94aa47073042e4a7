"""Stand-ins for the CTK widgets that the panels use, with only the members that they use."""

from __future__ import annotations

from typing import Any, ClassVar

from PySide6 import QtCore, QtGui, QtWidgets


def forwarded(child: str, name: str) -> Any:
    """A property that reads and writes the Qt property of that name on a child widget."""
    return property(
        lambda self: getattr(self, child).property(name),
        lambda self, value: getattr(self, child).setProperty(name, value),
    )


class ctkCollapsibleButton(QtWidgets.QWidget):
    text = forwarded("_header", "text")

    def __init__(self) -> None:
        super().__init__()
        self._header = QtWidgets.QToolButton(self)
        self._header.setToolButtonStyle(QtCore.Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._header.setCheckable(True)
        self._header.setText("Section")
        self._header.toggled.connect(self._arrange)
        self._header.setChecked(True)

    @property
    def collapsed(self) -> bool:
        return not self._header.isChecked()

    @collapsed.setter
    def collapsed(self, collapsed: bool) -> None:
        self._header.setChecked(not collapsed)

    def resizeEvent(self, _event: QtGui.QResizeEvent) -> None:
        self._header.resize(self.width(), self.contentsMargins().top())

    def _arrange(self, expanded: bool) -> None:
        arrows = QtCore.Qt.ArrowType
        self._header.setArrowType(arrows.DownArrow if expanded else arrows.RightArrow)
        height = self._header.sizeHint().height()
        self.setContentsMargins(0, height, 0, 0)
        self.setMinimumHeight(0 if expanded else height)
        self.setMaximumHeight(1 << 20 if expanded else height)


class ctkSliderWidget(QtWidgets.QWidget):
    _changed = QtCore.Signal(float)
    _SIGNATURES: ClassVar = {"valueChanged(double)": "_changed"}
    _TICKS = 1000

    decimals = forwarded("_box", "decimals")
    singleStep = forwarded("_box", "singleStep")
    minimum = forwarded("_box", "minimum")
    maximum = forwarded("_box", "maximum")
    value = forwarded("_box", "value")

    def __init__(self) -> None:
        super().__init__()
        self._box = QtWidgets.QDoubleSpinBox()
        self._box.setKeyboardTracking(False)
        self._slider = QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal)
        self._slider.setRange(0, self._TICKS)
        self._slider.setSingleStep(self._TICKS // 50)
        self._slider.setPageStep(self._TICKS // 10)
        row = QtWidgets.QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self._slider, 1)
        row.addWidget(self._box)
        self._slider.valueChanged.connect(self._on_slider)
        self._box.valueChanged.connect(self._on_box)

    def _on_slider(self, tick: int) -> None:
        self.value = self.minimum + (self.maximum - self.minimum) * tick / self._TICKS

    def _on_box(self, value: float) -> None:
        with QtCore.QSignalBlocker(self._slider):
            share = (value - self.minimum) / (self.maximum - self.minimum)
            self._slider.setValue(round(self._TICKS * share))
        self._changed.emit(value)
