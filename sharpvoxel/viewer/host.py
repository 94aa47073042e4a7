"""Supplies what desktop Slicer adds to slicer-core: the scene, `slicer.app`, `qt` and `ctk`."""

from __future__ import annotations

import atexit
import functools
import subprocess
import sys
import tempfile
import types
from collections.abc import Callable
from typing import Any

import slicer
import vtk
from PySide6 import QtCore, QtGui, QtWidgets

from sharpvoxel.module_folders import module_folders
from sharpvoxel.viewer import binding, ctk_widgets, mrml_widgets, scripted, storage
from sharpvoxel.viewer.window import MainWindow

_QT_CLASSES = (
    QtCore.QTimer,
    QtGui.QShortcut,
    QtWidgets.QCheckBox,
    QtWidgets.QComboBox,
    QtWidgets.QGridLayout,
    QtWidgets.QHBoxLayout,
    QtWidgets.QLabel,
    QtWidgets.QLineEdit,
    QtWidgets.QProgressBar,
    QtWidgets.QPushButton,
)
CTK_CLASSES = (ctk_widgets.ctkCollapsibleButton, ctk_widgets.ctkSliderWidget)
MRML_CLASSES = (mrml_widgets.qMRMLNodeComboBox, mrml_widgets.qMRMLCheckableNodeComboBox)
_MODULE_LOGICS = {
    "Volumes": "vtkSlicerVolumesLogic",
    "Markups": "vtkSlicerMarkupsLogic",
    "Sequences": "vtkSlicerSequencesLogic",
    "Segmentations": "vtkSlicerSegmentationsModuleLogic",
}
_DISPLAYABLE_MANAGERS = (
    "vtkMRMLCrosshairDisplayableManager",  # scroll, pan and zoom
    "vtkMRMLScalarBarDisplayableManager",  # window and level
    "vtkMRMLMarkupsDisplayableManager",  # boxes and lines
)


class Application:
    """`slicer.app`."""

    def __init__(self) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="sharpvoxel-")
        atexit.register(self._temporary.cleanup)
        scene = slicer.mrmlScene
        self._logic = logic = slicer.vtkSlicerApplicationLogic()
        logic.SetMRMLScene(scene)
        logic.SetTemporaryPath(self._temporary.name)
        logic.SetSliceLogics(vtk.vtkCollection())
        logic.GetColorLogic().SetMRMLScene(scene)
        logic.GetColorLogic().AddDefaultColorNodes()

        self._remote = slicer.vtkMRMLRemoteIOLogic()  # scene bundles are unpacked in its cache
        self._remote.SetMRMLScene(scene)
        self._remote.GetCacheManager().SetRemoteCacheDirectory(self._temporary.name)
        self._remote.AddDataIOToScene()
        self._module_logics = {name: getattr(slicer, cls)() for name, cls in _MODULE_LOGICS.items()}
        for name, module_logic in self._module_logics.items():
            module_logic.SetMRMLApplicationLogic(logic)
            module_logic.SetMRMLScene(scene)
            logic.SetModuleLogic(name, module_logic)
        logic.SetModuleLogic("Colors", logic.GetColorLogic())

        factory = slicer.vtkMRMLSliceViewDisplayableManagerFactory.GetInstance()
        factory.SetMRMLApplicationLogic(logic)
        for manager in _DISPLAYABLE_MANAGERS:
            factory.RegisterDisplayableManager(manager)
        for event in (scene.EndBatchProcessEvent, scene.NodeAddedEvent, scene.NodeRemovedEvent):
            scene.AddObserver(event, self._drag_for_window_level)
        self._drag_for_window_level()

    def applicationLogic(self) -> Any:
        return self._logic

    def clipboard(self) -> binding.Proxy:
        return binding.Proxy(QtWidgets.QApplication.clipboard())

    def processEvents(self) -> None:
        QtWidgets.QApplication.processEvents()

    def _drag_for_window_level(self, *_: object) -> None:
        """Markups can be dragged only in the other mode, so they get the left button."""
        interaction = self._logic.GetInteractionNode()
        markups = slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLMarkupsNode")
        mode = interaction.ViewTransform if markups else interaction.AdjustWindowLevel
        interaction.SetCurrentInteractionMode(mode)


@functools.cache
def start() -> MainWindow:
    """Set the process up as a host, once, and show its window. Call `preflight.prepare` first."""
    if QtWidgets.QApplication.instance() is None:
        QtWidgets.QApplication(["sharpvoxel"])
    slicer.mrmlScene = slicer.vtkMRMLScene()
    crosshair = slicer.vtkMRMLCrosshairNode()
    crosshair.SetCrosshairName("default")
    slicer.mrmlScene.AddNode(crosshair)
    slicer.app = Application()
    _add_widget_classes()

    window = MainWindow(module_folders())
    slicer.app.layoutManager = lambda: binding.Proxy(window.area)
    vars(slicer.util).update(
        loadVolume=storage.load_volume,
        loadScene=storage.load_scene,
        saveScene=storage.save_scene,
        mainWindow=lambda: binding.Proxy(window),
        selectModule=window.select,
        getModuleWidget=lambda name: window.modules[name].panel(),
        reloadScriptedModule=lambda name: window.modules[name].reload(),
        confirmOkCancelDisplay=functools.partial(_confirm, window),
        pip_install=lambda arguments: subprocess.check_call(
            [sys.executable, "-m", "pip", "install", *arguments]
        ),
    )
    atexit.register(window.shut_down)
    window.select(next(iter(window.modules)))
    window.show()
    slicer.app.processEvents()
    return window


def _add_widget_classes() -> None:
    qt, ctk = types.ModuleType("qt"), types.ModuleType("ctk")
    for module, classes in ((qt, _QT_CLASSES), (ctk, CTK_CLASSES), (slicer, MRML_CLASSES)):
        vars(module).update({cls.__name__: binding.constructor(cls) for cls in classes})
    dialogs = {
        name: _name_only(getattr(QtWidgets.QFileDialog, name))
        for name in ("getOpenFileName", "getSaveFileName")
    }
    vars(qt).update(
        Qt=binding.Constants(),
        QSizePolicy=QtWidgets.QSizePolicy.Policy,
        QKeySequence=QtGui.QKeySequence,
        QFileDialog=types.SimpleNamespace(**dialogs),
    )
    sys.modules.update({"qt": qt, "ctk": ctk, "slicer.ScriptedLoadableModule": scripted})


def _name_only(ask: Callable[..., tuple[str, str]]) -> Callable[..., str]:
    """PythonQt's file dialogs do not return the chosen filter."""
    return lambda *arguments: ask(*map(binding.unwrap, arguments))[0]


def _confirm(window: MainWindow, text: str) -> bool:
    buttons = QtWidgets.QMessageBox.StandardButton
    answer = QtWidgets.QMessageBox.question(window, "SharpVoxel", text, buttons.Ok | buttons.Cancel)
    return answer == buttons.Ok
