"""The widget class of every module."""

from __future__ import annotations

from typing import Any, ClassVar

import qt
import slicer
from slicer.ScriptedLoadableModule import ScriptedLoadableModuleWidget

from sharpvoxel.engine.settings import Settings
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel.choices import Choices
from sharpvoxel.panel.comparison.section import CompareSection
from sharpvoxel.panel.evidence import EvidenceSection
from sharpvoxel.panel.reuse import ReuseSection
from sharpvoxel.panel.running.job import Job
from sharpvoxel.panel.running.runner import Runner, Work
from sharpvoxel.panel.running.warm_up import warm_up
from sharpvoxel.panel.widgets import controls
from sharpvoxel.panel.widgets.parameter_binding import ParameterBinding
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes import results, volumes
from sharpvoxel.scene.nodes.observing import Node, Observers
from sharpvoxel.scene.parameters import Parameters
from sharpvoxel.scene.run import Run


class FilterPanel(ScriptedLoadableModuleWidget):
    """Widgets write to the parameter node, and all that is shown or run is read from it.

    A run goes on while the user visits another module, but does not then take over the views.
    """

    logic_class: ClassVar[type[Any]]

    @property
    def parameters(self) -> Parameters:
        return self._binding.parameters

    def setup(self) -> None:
        super().setup()
        self.logic = self.logic_class()
        self._binding = binding = ParameterBinding(self._refresh)
        self._observers, self._input_observers = Observers(), Observers()
        self._entered = False
        self._warm_up: Job | None = None

        first, actions = qt.QFormLayout(), qt.QFormLayout()
        self.layout.addLayout(first)
        self.layout.addLayout(actions)
        self.forecast = controls.Notice(actions)
        self.preview_button = controls.button(
            _("Preview"),
            _("Filter only the slices in view, and follow every change."),
            self._toggle_preview,
        )
        self.preview_button.checkable = True
        self.runner = Runner(actions, self.preview_button, self._prepare_apply)
        self.summary = controls.Notice(actions)
        self.restore_button = controls.button(
            _("Restore my layout"), _("Go back to the views you had before."), COMPARISON.end
        )
        actions.addRow(self.restore_button)
        self.compare = CompareSection(self.layout, binding)
        self.compare.previewer.on_trouble = self.runner.tell
        self.evidence = EvidenceSection(self.layout, binding, self.compare, self.runner)
        self.reuse = ReuseSection(self.layout, binding, self.moduleName)
        self.advanced, advanced = controls.section(self.layout, _("Advanced"))
        self.choices = Choices(first, advanced, self.logic.methods, binding)
        self.layout.addStretch(1)

        self.choices.input.connect("nodeActivated(vtkMRMLNode*)", self._on_input_picked)
        COMPARISON.listeners.append(self._follow_comparison)
        self._attach()
        if self.parent.isEntered:  # Reload does not call `enter`
            self.enter()

    def enter(self) -> None:
        self._entered = True
        self._refresh()
        self._warm_up = warm_up(self.logic.methods[0]) or self._warm_up

    def exit(self) -> None:
        self._entered = False
        self.compare.previewer.stop()

    def cleanup(self) -> None:
        self._mute()  # Reload leaves the old widgets alive
        self.runner.cancel()
        COMPARISON.end()
        if self._warm_up:
            self._warm_up.cancel()
        Job.wait_for_cancelled()
        for observers in (self._observers, self._input_observers, self.evidence.observers):
            observers.clear()
        if self._follow_comparison in COMPARISON.listeners:
            COMPARISON.listeners.remove(self._follow_comparison)

    def _attach(self) -> None:
        """Follow the scene's parameter node, which closing or opening a scene may replace."""
        scene, watch = slicer.mrmlScene, self._observers.add
        self._observers.clear()
        self._binding.parameters = Parameters(self.logic.getParameterNode(), self.logic.methods)
        watch(self.parameters.node, "ModifiedEvent", self._refresh)
        watch(scene, scene.StartCloseEvent, self.runner.reset)
        watch(scene, scene.StartCloseEvent, self.evidence.reset)
        watch(scene, scene.NodeRemovedEvent, self._refresh)
        # Selectors pick nodes of their own accord until they have caught up with a loaded scene.
        watch(scene, scene.StartBatchProcessEvent, self._mute, priority=1)
        watch(scene, scene.EndBatchProcessEvent, self._attach, priority=-1)
        self._binding.muted = False
        self._refresh()

    def _mute(self) -> None:
        self._binding.muted = True

    def _refresh(self) -> None:
        if self._binding.muted:
            return
        self._mute()
        try:
            if self.parameters.reference("Input") is None:
                self.parameters.set_reference("Input", _scan_in_view())
            chosen, summary = self._last_result()
            self.choices.show(self.parameters, chosen)
            self.compare.show(self.parameters)
            self.evidence.show(self.parameters)
            self.summary.show(summary)
            self._follow_comparison()
            self._follow_inputs()
        finally:
            self._binding.muted = False
        self._input_observers.clear()
        request = self.parameters.request()
        for node in filter(None, (*request.inputs, request.region)):
            for event in ("ModifiedEvent", node.TransformModifiedEvent):
                self._input_observers.add(node, event, self._follow_inputs)

    def _follow_comparison(self) -> None:
        self.restore_button.visible = COMPARISON.active
        self.preview_button.checked = self.compare.previewer.active
        self.compare.follow_comparison()

    def _follow_inputs(self) -> None:
        """What a run would do changes when an input gets its voxels, moves or is renamed."""
        request, forecast, obstacle = self.parameters.request(), None, self.choices.problem()
        try:
            request.check_inputs()
            forecast = request.forecast()
            request.check()
        except InputError as error:
            obstacle = str(error)
        self.runner.show(obstacle)
        self.forecast.show("\n".join(forecast or ()))
        self.preview_button.enabled = COMPARISON.possible and forecast is not None
        self.compare.previewer.changed()

    def _last_result(self) -> tuple[Settings | None, str]:
        """The settings and the summary of the last result, if it came from the present input."""
        original, result = self.parameters.last_pair() or (None, None)
        if result is None or original is not self.parameters.reference("Input"):
            return None, ""
        try:
            record = results.record_of(result)
            if record["settings"]["method"] != self.parameters.variant():
                return None, ""
            chosen = self.parameters.method().settings.from_keywords(record["settings"])
        except InputError as error:
            return None, str(error)
        made = _("Made “{name}”.").format(name=result.GetName())
        remarks = [remark for remark in record["remarks"] if remark not in self.forecast.text]
        return chosen, "\n".join([made, *chosen.summary(), *remarks])

    def _toggle_preview(self) -> None:
        previewer = self.compare.previewer
        if previewer.active:
            previewer.stop()
        else:
            self.runner.attempt(previewer.start)
        self._follow_comparison()

    def _prepare_apply(self) -> Work:
        run = Run(self.parameters.request())

        def deliver() -> None:
            self.parameters.set_reference("Result", run.deliver())
            if self._entered:
                self.compare.compare()
            self._refresh()

        return run.compute, deliver

    def _on_input_picked(self, volume: Node) -> None:
        """Show the scan that the user picked, so that the views never lag behind the panel."""
        busy = self._binding.muted or not self._entered or self.compare.previewer.active
        if busy or volume is None or COMPARISON.shows(volume):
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
