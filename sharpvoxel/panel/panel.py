"""The widget class of every module."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import qt
import slicer
from slicer.ScriptedLoadableModule import ScriptedLoadableModuleWidget

from sharpvoxel.errors import InputError
from sharpvoxel.methods.settings import Settings
from sharpvoxel.panel import controls
from sharpvoxel.panel.choices import Choices
from sharpvoxel.panel.compare import CompareSection
from sharpvoxel.panel.job import Job
from sharpvoxel.panel.runner import Runner
from sharpvoxel.scene import results, volumes
from sharpvoxel.scene.comparison import COMPARISON
from sharpvoxel.scene.observing import Node, Observers
from sharpvoxel.scene.parameters import Parameters


class FilterPanel(ScriptedLoadableModuleWidget):
    """Widgets write to the parameter node, and all that is shown or run is read from it.

    A run goes on while the user visits another module, but does not then take over the views.
    """

    logic_class: ClassVar[type[Any]]

    def setup(self) -> None:
        super().setup()
        self.logic = self.logic_class()
        self._observers = Observers()
        self._input_observers = Observers()
        self._entered = False
        self._muted = True

        first = qt.QFormLayout()
        self.layout.addLayout(first)
        self.compare = CompareSection(self.layout, self._edit)
        self.advanced, advanced = controls.section(self.layout, "Advanced", collapsed=True)
        self.choices = Choices(first, advanced, self.logic.methods, self._edit)
        self.runner = Runner(first, lambda: self.parameters.request(), self._on_result)
        self.summary = controls.message_label()
        first.addRow(self.summary)
        self.layout.addStretch(1)

        self.choices.automatic.connect("clicked(bool)", self._on_automatic_clicked)
        self.choices.input.connect("nodeActivated(vtkMRMLNode*)", self._on_input_picked)
        COMPARISON.listeners.append(self._refresh)
        self._attach()
        if self.parent.isEntered:  # Reload does not call `enter`
            self.enter()

    def enter(self) -> None:
        self._entered = True
        self._refresh()

    def exit(self) -> None:
        self._entered = False

    def cleanup(self) -> None:
        self.runner.cancel()
        Job.wait_for_cancelled()
        self._observers.clear()
        self._input_observers.clear()
        self._mute()  # Reload leaves the old widgets alive
        if self._refresh in COMPARISON.listeners:
            COMPARISON.listeners.remove(self._refresh)
        COMPARISON.end()

    def _attach(self) -> None:
        """Follow the scene's parameter node, which closing or opening a scene may replace."""
        scene, watch = slicer.mrmlScene, self._observers.add
        self._observers.clear()
        self.parameters = Parameters(self.logic.getParameterNode(), self.logic.methods)
        watch(self.parameters.node, "ModifiedEvent", self._refresh)
        watch(scene, scene.StartCloseEvent, self.runner.reset)
        watch(scene, scene.NodeRemovedEvent, self._refresh)
        # Selectors pick nodes of their own accord until they have caught up with a loaded scene.
        watch(scene, scene.StartBatchProcessEvent, self._mute, priority=1)
        watch(scene, scene.EndBatchProcessEvent, self._attach, priority=-1)
        self._muted = False
        self._refresh()

    def _mute(self) -> None:
        """While muted, a widget's signal is no choice of the user's, and is ignored."""
        self._muted = True

    def _edit(self, change: Callable[[Parameters], None]) -> None:
        if not self._muted:
            change(self.parameters)
            self._refresh()

    def _refresh(self) -> None:
        if self._muted:
            return
        self._mute()
        try:
            if self.parameters.volume("Input") is None:
                self.parameters.set_volume("Input", _scan_in_view())
            chosen, summary = self._last_result()
            self.choices.show(self.parameters, chosen)
            self.compare.show(self.parameters)
            self._show_obstacle()
            controls.show_message(self.summary, summary)
        finally:
            self._muted = False
        self._watch_inputs()

    def _watch_inputs(self) -> None:
        """Whether Apply is possible changes when an input gets its voxels, moves or is renamed."""
        self._input_observers.clear()
        for node in filter(None, self.parameters.request().inputs):
            for event in ("ModifiedEvent", node.TransformModifiedEvent):
                self._input_observers.add(node, event, self._show_obstacle)

    def _show_obstacle(self) -> None:
        try:
            self.parameters.request().check()
        except InputError as error:
            self.runner.show(str(error))
        else:
            self.runner.show(self.choices.problem())

    def _last_result(self) -> tuple[Settings | None, str]:
        """The settings and the summary of the last result, if it came from the present input."""
        result, method = self.parameters.volume("Result"), self.parameters.method()
        if result is None or results.source_of(result) is not self.parameters.volume("Input"):
            return None, ""
        try:
            record = results.record_of(result)
            if record["settings"]["method"] != self.parameters.variant():
                return None, ""
            chosen = method.settings.from_keywords(record["settings"])
        except InputError as error:
            return None, str(error)
        lines = [f"Made “{result.GetName()}”.", *chosen.summary(), *record["remarks"]]
        return chosen, "\n".join(lines)

    def _on_result(self, result: Node) -> None:
        self.parameters.set_volume("Result", result)
        if self._entered:
            self.compare.compare(self.parameters)
        self._refresh()

    def _on_automatic_clicked(self, automatic: bool) -> None:
        if not automatic:
            self.advanced.collapsed = False

    def _on_input_picked(self, volume: Node) -> None:
        """Show the scan that the user picked, so that the views never lag behind the panel."""
        if self._muted or not self._entered or volume is None or COMPARISON.shows(volume):
            return
        # The selector also takes up a volume that is still being loaded.
        if volume.GetDisplayNode() and not volume.IsA("vtkMRMLLabelMapVolumeNode"):
            COMPARISON.end()
            volumes.show_volume(volume)


def _scan_in_view() -> Node:
    """The volume last loaded or shown, or else the first that is no label map."""
    active = slicer.app.applicationLogic().GetSelectionNode().GetActiveVolumeID()
    scans = [
        node
        for node in slicer.util.getNodesByClass("vtkMRMLScalarVolumeNode")
        if not node.IsA("vtkMRMLLabelMapVolumeNode") and not node.GetHideFromEditors()
    ]
    return next((node for node in scans if node.GetID() == active), scans[0] if scans else None)
