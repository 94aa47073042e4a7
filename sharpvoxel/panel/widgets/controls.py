"""Small makers of widgets, so that every panel's look and behave alike."""

from __future__ import annotations

import html
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import ctk
import qt
import slicer

from sharpvoxel.errors import InputError, SetupError
from sharpvoxel.i18n import tr as _
from sharpvoxel.scene.nodes.results import PROVENANCE_ATTRIBUTE

Widget = Any  # PythonQt's classes come without type information

_LEAST_WIDTH = 120  # or the longest item would push the panel wider than its dock

# Each that has a background also sets its text's colour, so that it reads in a dark theme too.
WARNING = (
    "QLabel { background: #fff1c2; color: #3d2c00; border-left: 4px solid #e69500; padding: 4px }"
)
NOTED = (
    "QLabel { background: #e1eefa; color: #0c2d4a; border-left: 4px solid #2f7fc1; padding: 4px }"
)
STRONG = "QLabel { font-weight: bold }"
QUIET = "QLabel { font-style: italic }"
MAIN_BUTTON = (
    "QPushButton:enabled { background: #1769aa; color: white; font-weight: bold; border: none;"
    " border-radius: 3px; padding: 5px } QPushButton:enabled:hover { background: #1f7cc7 }"
)


def set_tip(widget: Widget, text: str) -> None:
    """Tooltips are markup, so a node's name must be escaped. Markup also makes them wrap."""
    widget.toolTip = f"<p>{html.escape(text)}</p>"


class Form:
    """Rows in a grid. A QFormLayout leaves gaps for hidden rows, and cuts wrapped text short."""

    def __init__(self) -> None:
        self.layout = qt.QGridLayout()
        self.layout.setColumnStretch(1, 1)

    def add(self, *widgets: Widget, label: Widget = None) -> Widget:
        """Side by side, after the label or else across the whole width. Returns their layout."""
        row, at = qt.QHBoxLayout(), self.layout.rowCount()
        for widget in widgets:
            row.addWidget(widget)
        if label is None:
            self.layout.addLayout(row, at, 0, 1, 2)
        else:
            self.layout.addWidget(label, at, 0)
            self.layout.addLayout(row, at, 1)
        return row


class Notice:
    """A label for sentences, hidden while it is empty. Names in them stay plain text.

    A `button` stands beside it, and hides with it.
    """

    def __init__(self, form: Form, style: str = "", button: Widget = None) -> None:
        self._style, self.button = style, button
        self.label = qt.QLabel()
        self.label.textFormat = qt.Qt.PlainText
        self.label.wordWrap = True
        self.label.textInteractionFlags = qt.Qt.TextSelectableByMouse
        # Or a long name or path would widen the panel for good.
        self.label.setSizePolicy(qt.QSizePolicy.Ignored, qt.QSizePolicy.Preferred)
        self._widgets = (self.label,) if button is None else (self.label, button)
        form.add(*self._widgets).setStretch(0, 1)
        self._fit_timer, self._fitted = single_shot(self._fit), ("", 0)
        self._fit_timer.setParent(self.label)  # or it could fire after the label is gone
        self.show("")

    @property
    def text(self) -> str:
        return str(self.label.text)

    @property
    def is_warning(self) -> bool:
        return bool(self.text and self.label.styleSheet == WARNING)

    def show(self, text: str, style: str | None = None) -> None:
        self.label.text = text
        if (wanted := self._style if style is None else style) != self.label.styleSheet:
            self.label.styleSheet = wanted
        for widget in self._widgets:
            widget.visible = bool(text)
        if text:
            self._fit_timer.start(0)

    def attempt(self, action: Callable[[], str | None]) -> None:
        """Show what the action says, or why it could not be done."""
        try:
            self.show(action() or "")
        except (InputError, SetupError, MemoryError) as error:
            self.show(explain(error), WARNING)

    def _fit(self) -> None:
        """On a second visit to a module, Slicer's panel no longer grows with wrapped text."""
        label = self.label
        if label.visible and self._fitted != (label.text, label.width):
            self._fitted, label.minimumHeight = (label.text, label.width), 0
            label.minimumHeight = label.heightForWidth(label.width)


class Row:
    """A labelled widget on a form, which hide together."""

    def __init__(self, form: Form, label: str, widget: Widget, *beside: Widget) -> None:
        self.label, self.widget = qt.QLabel(f"{label}:" if label else ""), widget
        form.add(widget, *beside, label=self.label)

    def show(self, visible: bool, enabled: bool = True) -> None:
        self.label.visible = self.widget.visible = visible
        self.label.enabled = self.widget.enabled = enabled


class KeyedBox:
    """A combo box whose items have keys, and may change."""

    def __init__(
        self, items: Mapping[Any, str], tip: str, on_change: Callable[[Any], None]
    ) -> None:
        self._items: Mapping[Any, str] = {}
        self._filling = False
        self.widget = combo_box(
            (), tip, lambda _index: None if self._filling else on_change(self.key)
        )
        self.show(None, items)

    @property
    def key(self) -> Any:
        return list(self._items)[self.widget.currentIndex] if self._items else None

    def choose(self, key: Any) -> None:
        """As the user would."""
        self.widget.currentIndex = list(self._items).index(key)

    def show(self, key: Any, items: Mapping[Any, str] | None = None) -> None:
        """Select without telling anyone; the first item if there is no such key."""
        self._filling = True
        if items is not None and items != self._items:
            self._items = dict(items)
            self.widget.clear()
            for text in items.values():
                self.widget.addItem(text)
        self.widget.currentIndex = list(self._items).index(key) if key in self._items else 0
        self._filling = False


def explain(error: Exception) -> str:
    if isinstance(error, InputError | SetupError):
        return str(error)
    if isinstance(error, MemoryError):
        return _("There is not enough memory. Crop the volume, or remove others from the scene.")
    logging.getLogger(__name__).error("SharpVoxel failed", exc_info=error)
    return _("That failed ({error}). The error log has the details.").format(error=repr(error))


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


def node_selector(
    tip: str,
    kinds: Sequence[str] = ("vtkMRMLScalarVolumeNode",),
    none_text: str = "",
    checkable: bool = False,
) -> Widget:
    widget = slicer.qMRMLCheckableNodeComboBox() if checkable else slicer.qMRMLNodeComboBox()
    widget.nodeTypes = list(kinds)
    widget.minimumWidth = _LEAST_WIDTH
    widget.addEnabled = widget.removeEnabled = False
    if none_text:
        widget.noneEnabled = True
        widget.noneDisplay = none_text
    set_tip(widget, tip)
    widget.setMRMLScene(slicer.mrmlScene)
    return widget


def tick(selector: Widget, nodes: Sequence[Any]) -> None:
    """Have a checkable selector show just these nodes ticked."""
    for node in set(nodes) ^ set(selector.checkedNodes()):
        selector.setCheckState(node, qt.Qt.Checked if node in nodes else qt.Qt.Unchecked)


def result_selector(tip: str, none_text: str) -> Widget:
    widget = node_selector(tip, none_text=none_text)
    widget.addAttribute("vtkMRMLScalarVolumeNode", PROVENANCE_ATTRIBUTE)
    return widget


def slider(limits: tuple[float, float], tip: str, on_change: Callable[[float], None]) -> Widget:
    widget = ctk.ctkSliderWidget()
    widget.decimals = 2
    widget.singleStep = 0.05
    widget.minimum, widget.maximum = limits
    set_tip(widget, tip)
    widget.connect("valueChanged(double)", on_change)
    return widget


def single_shot(on_timeout: Callable[[], None]) -> Widget:
    timer = qt.QTimer()
    timer.setSingleShot(True)
    timer.connect("timeout()", on_timeout)
    return timer


def ask_for_file(title: str, kinds: str, ending: str = "") -> Path | None:
    """To write, if the `ending` that it must have is given; otherwise to read."""
    ask = qt.QFileDialog.getSaveFileName if ending else qt.QFileDialog.getOpenFileName
    if not (name := ask(slicer.util.mainWindow(), title, "", kinds)):
        return None
    path = Path(name if name.lower().endswith(ending) else name + ending)
    if path.name != Path(name).name and path.exists():  # the dialog asked about another name
        raise InputError(_("{path} exists. Pick that file itself to replace it.").format(path=path))
    return path


def section(layout: Widget, title: str) -> tuple[Widget, Form]:
    """Add a collapsed section, and return it with the form inside it."""
    widget = ctk.ctkCollapsibleButton()
    widget.text = title
    layout.addWidget(widget)
    form = Form()
    widget.setLayout(form.layout)
    widget.collapsed = True
    return widget, form
