"""Loads a module file, and makes, enters and reloads its panel, as Slicer does."""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path
from typing import Any

from PySide6 import QtWidgets

from sharpvoxel.viewer.binding import Proxy


class _Frame(QtWidgets.QWidget):
    """The widget that a panel fills."""

    isEntered = False


class Module:
    """Also the `parent` on which the module's class sets its title and help."""

    __slots__ = (
        "_code",
        "_panel",
        "acknowledgementText",
        "categories",
        "contributors",
        "frame",
        "helpText",
        "name",
        "path",
        "title",
    )
    title: str

    def __init__(self, folder: Path) -> None:
        self.name = folder.name
        self.path = str(folder / f"{self.name}.py")
        self.frame = _Frame()
        QtWidgets.QVBoxLayout(self.frame)
        self._panel: Any = None
        self._load()
        getattr(self._code, self.name)(self)

    def panel(self) -> Any:
        if self._panel is None:
            self._panel = getattr(self._code, f"{self.name}Widget")(Proxy(self.frame))
            self._panel.setup()
        return self._panel

    def set_entered(self, entered: bool) -> None:
        panel = self.panel()
        self.frame.isEntered = entered
        (panel.enter if entered else panel.exit)()

    def cleanup(self) -> None:
        if self._panel is not None:
            self._panel.cleanup()

    def reload(self) -> None:
        """As in Slicer, the old widgets are only hidden, and the new panel is not entered."""
        self._load()
        for child in self.frame.findChildren(QtWidgets.QWidget):
            child.hide()
        self.cleanup()
        while (layout := self.frame.layout()) and layout.takeAt(0):
            pass
        self._panel = None
        self.panel()

    def _load(self) -> None:
        spec = importlib.util.spec_from_file_location(self.name, self.path)
        assert spec is not None
        assert spec.loader is not None
        self._code = sys.modules[self.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(self._code)
