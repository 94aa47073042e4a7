"""The widget class of every module."""

from __future__ import annotations

from typing import Any, ClassVar

import slicer
from slicer.ScriptedLoadableModule import ScriptedLoadableModuleWidget

from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel import manual
from sharpvoxel.panel.choices import Choices
from sharpvoxel.panel.comparison.section import CompareSection
from sharpvoxel.panel.evidence import EvidenceSection
from sharpvoxel.panel.in_force import InForce
from sharpvoxel.panel.result import ResultSection
from sharpvoxel.panel.reuse import ReuseSection
from sharpvoxel.panel.running.job import Job
from sharpvoxel.panel.running.runner import Runner, Work
from sharpvoxel.panel.running.warm_up import WarmUp
from sharpvoxel.panel.widgets import controls
from sharpvoxel.panel.widgets.parameter_binding import ParameterBinding
from sharpvoxel.scene.comparison import user_views
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.comparison.places import Focus
from sharpvoxel.scene.nodes import regions, results, volumes
from sharpvoxel.scene.nodes.observing import Node, Observers
from sharpvoxel.scene.parameters import Parameters
from sharpvoxel.scene.run import Run
from sharpvoxel.scene.scan_choices import ScanChoices

_SEGMENT_EVENTS = "SegmentAdded", "SegmentRemoved", "SegmentModified"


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
        self._scan_choices: ScanChoices | None = None
        self._warm_up = WarmUp()
        self._watched: set[Node] = set()

        first, actions = controls.Form(), controls.Form()
        self.layout.addLayout(first.layout)
        self.layout.addLayout(actions.layout)
        self.in_force = InForce(actions, binding)
        self.forecast = controls.Notice(actions)
        self.preview_button = controls.button(
            _("Preview"),
            _("Filter only the slices in view, and follow every change."),
            self._toggle_preview,
        )
        self.preview_button.checkable = True
        self.runner = Runner(actions, self.preview_button, self._prepare_apply)
        self.summary = ResultSection(actions, binding, self.moduleName)
        self.restore_button = self.summary.restore_button
        self.compare = CompareSection(self.layout, binding)
        self.compare.previewer.on_trouble = self.runner.tell
        self.evidence = EvidenceSection(self.layout, binding, self.compare, self.runner)
        self.reuse = ReuseSection(self.layout, binding, self.moduleName, self.runner)
        self.advanced, advanced = controls.section(self.layout, _("Advanced"))
        self.choices = Choices(first, advanced, self.logic.methods, binding)
        self.layout.addStretch(1)

        COMPARISON.listeners.append(self._follow_comparison)
        self._attach()
        if self.parent.isEntered:  # Reload does not call `enter`
            self.enter()

    def enter(self) -> None:
        manual.take_over_help_links()
        self._binding.entered = True
        self._refresh()

    def exit(self) -> None:
        self._binding.entered = False
        self.compare.previewer.stop()
        self._follow_comparison()

    def cleanup(self) -> None:
        self._mute()  # Reload leaves the old widgets alive
        self.runner.reset()
        COMPARISON.end()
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
        self._scan_choices = self._scan_choices or ScanChoices(self.parameters.reference("Input"))
        watch(self.parameters.node, "ModifiedEvent", self._refresh)
        watch(scene, scene.StartCloseEvent, self.runner.reset)
        watch(scene, scene.StartCloseEvent, self.evidence.reset)
        watch(scene, scene.StartCloseEvent, self._forget_scans)
        watch(scene, scene.StartImportEvent, self._forget_scans)
        watch(scene, scene.NodeRemovedEvent, self._on_node_removed)
        # Selectors pick nodes of their own accord until they have caught up with a loaded scene.
        watch(scene, scene.StartBatchProcessEvent, self._mute, priority=1)
        watch(scene, scene.EndBatchProcessEvent, self._attach, priority=-1)
        self._binding.muted = False
        self._refresh()

    def _mute(self) -> None:
        self._binding.muted = True

    def _forget_scans(self) -> None:
        """The choices that a scene brings along belong to the input that it brings along."""
        self._scan_choices = None

    def _refresh(self) -> None:
        if self._binding.muted or self._scan_choices is None:
            return
        parameters = self.parameters
        self._mute()
        try:
            if parameters.reference("Input") is None:
                parameters.set_reference("Input", _scan_in_view())
            if self._scan_choices.follow(parameters):
                self._on_new_input(parameters.reference("Input"))
            self.summary.show(parameters)
            self.choices.show(parameters, self.summary.chosen(parameters))
            self.in_force.show(parameters)
            self.compare.show(parameters)
            self.evidence.show(parameters)
            self._show_forecast()
            self._follow_comparison()
        finally:
            self._binding.muted = False
        self._watch_nodes()

    def _watch_nodes(self) -> None:
        """What the panel says changes when a node gets its voxels, moves or is renamed."""
        self._input_observers.clear()
        request, watch = self.parameters.request(), self._input_observers.add
        named = (
            request.output,
            request.region,
            *request.further,
            *results.results_of(request.inputs[0]),
        )
        self._watched = set(filter(None, (*request.inputs, *named)))
        for node in self._watched:
            events = ["ModifiedEvent", node.TransformModifiedEvent]
            if node.IsA(regions.SEGMENTATION):
                events += [getattr(slicer.vtkSegmentation, name) for name in _SEGMENT_EVENTS]
            elif node.IsA("vtkMRMLVolumeNode"):
                events.append(node.ImageDataModifiedEvent)
            for event in events:
                watch(node, event, self._refresh)
        if scan := request.inputs[0]:
            watch(scan, scan.DisplayModifiedEvent, self.summary.follow_views)

    def _on_node_removed(self) -> None:
        if not all(map(volumes.in_scene, self._watched)):
            self._refresh()

    def _follow_comparison(self) -> None:
        self.preview_button.checked = self.compare.previewer.active
        self.summary.follow_views()
        self.compare.follow_comparison()

    def _show_forecast(self) -> None:
        request, obstacle = self.parameters.request(), self.choices.problem()
        size, cautions, can_run = "", [], False
        try:
            request.check_inputs()
            size, cautions, can_run = request.forecast(), request.cautions(), True
            request.check()
        except InputError as error:
            obstacle = str(error)
            if request.lacking():
                cautions = request.cautions()
        self.runner.show(obstacle)
        text = "\n".join(filter(None, [*cautions, size]))
        self.forecast.show(text, controls.WARNING if cautions else "")
        self.summary.show_details(said_already=f"{text} {self.choices.scan_type.assumption.text}")
        self.preview_button.enabled = COMPARISON.possible and can_run
        is_unfinished = request.inputs[0] is None or not request.method.works_alone
        if self._binding.entered and (can_run or is_unfinished or request.lacking()):
            self._warm_up.follow(request)

    def _toggle_preview(self) -> None:
        previewer = self.compare.previewer
        if previewer.active:
            previewer.stop()
        else:
            self.runner.attempt(previewer.start)
        self._follow_comparison()

    def _prepare_apply(self) -> Work:
        request = self.parameters.request()
        run, scan = Run(request), request.inputs[0]

        def deliver() -> None:
            self._mute()  # a result is not whole until it has its record
            try:
                self.parameters.set_reference("Result", result := run.deliver())
            finally:
                self._binding.muted = False
            if self.parameters.reference("Input") is not scan:
                self.runner.tell(_("Made “{name}”.").format(name=result.GetName()), style="")
            elif self._binding.entered:
                self.compare.compare(Focus.on_region(scan, run.region))
            self._refresh()

        return run.compute_on_copy, deliver

    def _on_new_input(self, scan: Node) -> None:
        """Show the scan that the user picked, so that the views never lag behind the panel."""
        self.runner.tell("")
        self.reuse.notice.show("")
        # The selector also takes up a volume that is still being loaded.
        if (
            self._binding.entered
            and COMPARISON.possible
            and volumes.is_scan(scan)
            and scan.GetDisplayNode()
        ):
            user_views.bring_into_view(scan, COMPARISON.user_views)
            if not (COMPARISON.is_from(self.compare) or self.compare.previewer.active):
                COMPARISON.end()


def _scan_in_view() -> Node:
    """The volume last loaded or shown, or else the first that is no label map."""
    active = slicer.app.applicationLogic().GetSelectionNode().GetActiveVolumeID()
    scans = [
        node
        for node in slicer.util.getNodesByClass("vtkMRMLScalarVolumeNode")
        if not node.IsA("vtkMRMLLabelMapVolumeNode") and not node.GetHideFromEditors()
    ]
    return next((node for node in scans if node.GetID() == active), scans[0] if scans else None)
