"""Small makers of widgets, so that every panel's look and behave alike."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable
from typing import Any

import ctk
import qt
import slicer

Widget = Any  # PythonQt's classes come without type information

_LEAST_WIDTH = 120  # or the longest item would push the panel wider than its dock


def set_tip(widget: Widget, text: str) -> None:
    """Tooltips are markup, so a node's name must be escaped. Markup also makes them wrap."""
    widget.toolTip = f"<p>{html.escape(text)}</p>"


def message_label() -> Widget:
    label = qt.QLabel()
    label.textFormat = qt.Qt.PlainText
    label.wordWrap = True
    label.textInteractionFlags = qt.Qt.TextSelectableByMouse
    label.visible = False
    return label


def show_message(label: Widget, text: str) -> None:
    label.text = text
    label.visible = bool(text)


def button(text: str, tip: str, on_click: Callable[[], None]) -> Widget:
    widget = qt.QPushButton(text)
    set_tip(widget, tip)
    widget.connect("clicked()", on_click)
    return widget


def check_box(text: str, tip: str, on_change: Callable[[bool], None]) -> Widget:
    widget = qt.QCheckBox(text)
    set_tip(widget, tip)
    widget.connect("toggled(bool)", on_change)
    return widget


def combo_box(items: Iterable[str], tip: str, on_change: Callable[[int], None]) -> Widget:
    widget = qt.QComboBox()
    widget.minimumWidth = _LEAST_WIDTH
    for item in items:
        widget.addItem(item)
    set_tip(widget, tip)
    widget.connect("currentIndexChanged(int)", on_change)
    return widget


def volume_selector(widget: Widget, tip: str) -> Widget:
    widget.nodeTypes = ["vtkMRMLScalarVolumeNode"]
    widget.minimumWidth = _LEAST_WIDTH
    widget.addEnabled = False
    widget.removeEnabled = False
    set_tip(widget, tip)
    widget.setMRMLScene(slicer.mrmlScene)
    return widget


def section(layout: Widget, title: str, collapsed: bool = False) -> tuple[Widget, Widget]:
    """Add a collapsible section, and return it with the form inside it."""
    widget = ctk.ctkCollapsibleButton()
    widget.text = title
    layout.addWidget(widget)
    form = qt.QFormLayout(widget)
    widget.collapsed = collapsed
    return widget, form


def side_by_side(*widgets: Widget) -> Widget:
    row = qt.QHBoxLayout()
    for widget in widgets:
        row.addWidget(widget)
    return row
