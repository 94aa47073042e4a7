"""The viewer's main window: menus, a module's panel and the views."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

import slicer
from PySide6 import QtCore, QtWidgets

from sharpvoxel.errors import InputError, SeveralSeriesError
from sharpvoxel.viewer import storage
from sharpvoxel.viewer.frame_bar import FrameBar
from sharpvoxel.viewer.modules import Module
from sharpvoxel.viewer.view_area import ViewArea

_MOUSE_HELP = (
    "Wheel: slices.   Drag left: window and level.   Drag middle: pan.   Drag right: zoom."
)


class MainWindow(QtWidgets.QMainWindow):
    def __init__(self, folders: Sequence[Path]) -> None:
        super().__init__()
        self.setWindowTitle("SharpVoxel (research software, not a medical device)")
        self.area = ViewArea()
        self.modules = {folder.name: Module(folder) for folder in folders}
        self._current: Module | None = None

        self._chooser = QtWidgets.QComboBox()
        self._chooser.addItems([module.title for module in self.modules.values()])
        self._chooser.activated.connect(lambda index: self.select(list(self.modules)[index]))
        panels = QtWidgets.QWidget()
        column = QtWidgets.QVBoxLayout(panels)
        column.addWidget(self._chooser)
        for module in self.modules.values():
            column.addWidget(module.frame)
            module.frame.hide()
        scroller = QtWidgets.QScrollArea()
        scroller.setWidgetResizable(True)
        scroller.setWidget(panels)
        splitter = QtWidgets.QSplitter()
        splitter.addWidget(scroller)
        splitter.addWidget(self.area)
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([420, 1080])
        self.setCentralWidget(splitter)
        self.statusBar().addWidget(QtWidgets.QLabel(_MOUSE_HELP))
        self.frames = FrameBar()
        self.addToolBar(self.frames)
        self._add_menu()
        self.resize(1500, 820)

    def select(self, name: str) -> None:
        if self._current:
            self._current.set_entered(False)
            self._current.frame.hide()
        self._current = self.modules.get(name)
        if self._current:
            self._current.set_entered(True)
            self._current.frame.show()
            self._chooser.setCurrentIndex(list(self.modules).index(name))

    def open(self, path: Path) -> None:
        if path.suffix.lower() in (".mrb", ".mrml"):
            storage.load_scene(str(path))
            return
        try:
            storage.load_volume(str(path))
        except SeveralSeriesError as several:
            texts = [f"{key}: {text}" for key, text in several.choices.items()]
            text, chosen = QtWidgets.QInputDialog.getItem(self, "Open", "Series:", texts, 0, False)
            if chosen:
                storage.load_volume(str(path), text.partition(":")[0])

    def shut_down(self) -> None:
        for module in self.modules.values():
            module.cleanup()
        self.hide()
        self.area.shut_down()
        self.frames.shut_down()

    def _add_menu(self) -> None:
        menu = self.menuBar().addMenu("&File")
        for text, keys, action in (
            ("&Open volume or scene…", "Ctrl+O", self._open),
            ("Open &DICOM folder…", "Ctrl+D", self._open_folder),
            ("Save &volume…", "Ctrl+Shift+S", self._save_volume),
            ("&Save scene…", "Ctrl+S", self._save_scene),
            ("&Close scene", "Ctrl+W", self._close_scene),
            ("&Quit", "Ctrl+Q", self.close),
        ):
            entry = menu.addAction(text)
            entry.setShortcut(keys)
            entry.triggered.connect(functools.partial(self._attempt, action))

    def _attempt(self, action: Callable[[], object], _checked: bool = False) -> None:
        try:
            action()
        except InputError as error:
            box = QtWidgets.QMessageBox(self, text=str(error))
            box.setTextFormat(QtCore.Qt.TextFormat.PlainText)
            box.exec()

    def _open(self) -> None:
        for name in QtWidgets.QFileDialog.getOpenFileNames(self, "Open")[0]:
            self.open(Path(name))

    def _open_folder(self) -> None:
        if name := QtWidgets.QFileDialog.getExistingDirectory(self, "Open a DICOM folder"):
            self.open(Path(name))

    def _save_volume(self) -> None:
        volumes = slicer.util.getNodesByClass("vtkMRMLVolumeNode")
        nodes = [node for node in reversed(volumes) if not node.GetHideFromEditors()]
        if not nodes:
            raise InputError("There is no volume to save. Open one first.")
        names = [f"{number}. {node.GetName()}" for number, node in enumerate(nodes, start=1)]
        name, chosen = QtWidgets.QInputDialog.getItem(self, "Save", "Volume:", names, 0, False)
        if chosen:
            save = functools.partial(storage.save_volume, nodes[names.index(name)])
            self._save_as("Volumes (*.nrrd *.nii *.nii.gz *.mha)", "nrrd", save)

    def _save_scene(self) -> None:
        self._save_as("Slicer scenes (*.mrb)", "mrb", storage.save_scene)

    def _save_as(self, kinds: str, suffix: str, save: Callable[[str], object]) -> None:
        dialog = QtWidgets.QFileDialog(self, "Save", "", kinds)
        dialog.setAcceptMode(QtWidgets.QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(suffix)
        if dialog.exec():
            save(dialog.selectedFiles()[0])

    def _close_scene(self) -> None:
        answer = QtWidgets.QMessageBox.question(self, "Close scene", "Discard what is not saved?")
        if answer == QtWidgets.QMessageBox.StandardButton.Yes:
            slicer.mrmlScene.Clear()
