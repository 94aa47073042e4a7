"""The part of the panel under Apply: what the last run did, and where its result goes next."""

from __future__ import annotations

import slicer

from sharpvoxel.engine.settings import Settings
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel import about
from sharpvoxel.panel.widgets import controls
from sharpvoxel.panel.widgets.parameter_binding import ParameterBinding
from sharpvoxel.scene import onward
from sharpvoxel.scene.comparison import user_views
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes import display, scan_types
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.parameters import Parameters
from sharpvoxel.scene.summary import Summary, summarize

SEGMENT_EDITOR = "SegmentEditor"


class ResultSection:
    def __init__(self, form: controls.Form, binding: ParameterBinding, module: str) -> None:
        self._binding, self._module = binding, module
        self._summary = Summary()
        self.headline = controls.Notice(form, controls.STRONG)
        self.warnings = controls.Notice(form, controls.WARNING)
        self.details = controls.Notice(form)
        self.use_button = controls.button(
            _("Use this result"),
            _("Put it in your own views in place of the input, and open it where you choose."),
            self._use,
        )
        self.destination = controls.KeyedBox({}, _("Where to go on with it."), lambda _key: None)
        form.add(self.use_button, self.destination.widget)
        self.restore_button = controls.button(
            _("Restore my layout"), _("Go back to the views you had before."), COMPARISON.end
        )
        self.window_button = controls.button(
            _("Soft-tissue window"),
            _("Show -160 to 240 HU on both sides. Noise is hard to see in a wider window."),
            self._show_soft_tissue,
        )
        self.weighted_button = controls.button(
            _("Show a weighted volume"),
            _("The baseline has so much signal that its noise is hard to see."),
            self._show_weighted,
        )
        form.add(self.restore_button, self.window_button, self.weighted_button)

    @property
    def text(self) -> str:
        return "\n".join(filter(None, (self.headline.text, self.warnings.text, self.details.text)))

    def chosen(self, parameters: Parameters) -> Settings | None:
        """The resolved settings of the result, if it was made by the method now in view."""
        settings = self._summary.settings
        return settings if settings and settings.method == parameters.variant() else None

    def show(self, parameters: Parameters) -> None:
        pair = parameters.last_pair()
        self._summary = summarize(*pair) if pair else Summary()
        self.headline.show("\n".join(self._summary.headlines))
        self.use_button.visible = self.destination.widget.visible = (
            bool(pair) and COMPARISON.possible
        )
        titles = {name: title for name, title in about.titles.items() if name != self._module}
        if hasattr(getattr(slicer, "modules", None), SEGMENT_EDITOR.lower()):
            titles[SEGMENT_EDITOR] = _("Segment Editor")
        places = {name: _("in {module}").format(module=title) for name, title in titles.items()}
        self.destination.show(self.destination.key, {"": _("in my views"), **places})

    def show_details(self, said_already: str) -> None:
        summary = self._summary
        for notice, lines in ((self.warnings, summary.warnings), (self.details, summary.details)):
            notice.show("\n".join(line for line in lines if line not in said_already))

    def follow_views(self) -> None:
        scan = self._binding.parameters.reference("Input")
        self.restore_button.visible = COMPARISON.active
        is_ct = COMPARISON.shows(scan) and scan_types.scan_type_of(scan).code == "CT"
        self.window_button.visible = is_ct and display.hides_soft_tissue(scan)
        self.weighted_button.visible = (
            COMPARISON.shows(scan) and display.hidden_weighted_volume(scan) is not None
        )

    def _show_weighted(self) -> None:
        scan = self._binding.parameters.reference("Input")
        if (index := display.hidden_weighted_volume(scan)) is not None:
            display.show_component(scan, index)
        self.follow_views()

    def _show_soft_tissue(self) -> None:
        display.set_window(self._binding.parameters.reference("Input"), *display.SOFT_TISSUE)
        self.follow_views()

    def _use(self) -> None:
        if (pair := self._binding.parameters.last_pair()) is None:
            return
        original, result = pair
        COMPARISON.end()
        display.copy_appearance(original, result)
        user_views.bring_into_view(result, on_screen=[])
        slicer.app.applicationLogic().GetSelectionNode().SetActiveVolumeID(result.GetID())
        if (module := self.destination.key) == SEGMENT_EDITOR:
            _open_in_segment_editor(result)
        elif module:
            slicer.util.getModuleWidget(module).parameters.set_reference("Input", result)
            slicer.util.selectModule(module)


def _open_in_segment_editor(result: Node) -> None:
    editor = slicer.util.getModuleWidget(SEGMENT_EDITOR).editor
    current = editor.segmentationNode() or slicer.mrmlScene.GetFirstNodeByClass(
        "vtkMRMLSegmentationNode"
    )
    segmentation = onward.segmentation_for(result, current)
    slicer.util.selectModule(SEGMENT_EDITOR)
    editor.setSegmentationNode(segmentation)
    editor.setSourceVolumeNode(result)
