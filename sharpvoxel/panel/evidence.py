"""The panel's section that gives evidence about a result."""

from __future__ import annotations

import slicer

from sharpvoxel.checks import CHECKS
from sharpvoxel.checks.evidence import Check, Evidence
from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel.comparison.section import CompareSection
from sharpvoxel.panel.running.runner import Runner, Work
from sharpvoxel.panel.widgets import controls
from sharpvoxel.panel.widgets.controls import KeyedBox, Row
from sharpvoxel.panel.widgets.parameter_binding import ParameterBinding
from sharpvoxel.records.text_files import write_csv
from sharpvoxel.scene import evidence
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes import regions, volumes
from sharpvoxel.scene.nodes.observing import Observers
from sharpvoxel.scene.parameters import Parameters


class EvidenceSection:
    def __init__(
        self,
        layout: controls.Widget,
        binding: ParameterBinding,
        compare: CompareSection,
        runner: Runner,
    ) -> None:
        self._binding, self._compare = binding, compare
        self.observers = Observers()
        self.found: Evidence | None = None

        self.section, form = controls.section(layout, _("Evidence"))
        self.check = KeyedBox(
            {}, _("A way to see what the filter did to the scan."), lambda _key: binding.refresh()
        )
        Row(form, _("Check"), self.check.widget)
        self.segments = controls.node_selector(
            _("Measure in your own segments, or in even windows that are found for you."),
            (regions.SEGMENTATION,),
            _("Even windows"),
        )
        self._segments_row = Row(form, _("Measure in"), binding.bind(self.segments, "Segments"))
        self.reference = controls.node_selector(
            _("The truth, on the result's grid."), none_text=_("None")
        )
        self._reference_row = Row(form, _("Reference"), binding.bind(self.reference, "Reference"))
        self.show_button = controls.button(
            _("Show"),
            _("Run the check, and show what it finds under the views."),
            lambda: runner.start(self._prepare),
        )
        self.export_button = controls.button(
            _("Save as CSV…"),
            _("Save the last table for a spreadsheet."),
            lambda: self.notice.attempt(self._export),
        )
        form.addRow(controls.side_by_side(self.show_button, self.export_button))
        self.notice = controls.Notice(form)

    def show(self, parameters: Parameters) -> None:
        family = parameters.method().name
        offered = {c: c.title for c in CHECKS if not c.families or family in c.families}
        self.check.show(self.check.key, offered)
        self.segments.setCurrentNode(parameters.reference("Segments"))
        self.reference.setCurrentNode(parameters.reference("Reference"))
        self._segments_row.show("segments" in self.check.key.needs)
        self._reference_row.show("reference" in self.check.key.needs)
        self.export_button.enabled = self.found is not None

    def reset(self) -> None:
        self.observers.clear()
        self.found = None
        self.notice.show("")

    def _prepare(self) -> Work:
        check, parameters = self.check.key, self._binding.parameters
        self.observers.clear()
        if "line" in check.needs:
            self._follow_line(check, parameters)
        case = evidence.gather_case(check, parameters)
        scan = parameters.reference("Input")
        pair = parameters.last_pair() if "result" in check.needs else None
        original, result = pair or (scan, scan)
        found: list[Evidence] = []

        def compute(progress: Progress) -> None:
            progress.begin(check.title)
            found.append(check.compute(case, progress))

        def deliver() -> None:
            self.found = found[0]
            self.notice.show(found[0].note)
            if COMPARISON.possible and volumes.in_scene(original) and volumes.in_scene(result):
                extras = evidence.evidence_extras(found[0], original)
                present = (
                    self._compare.present_in_scan_plane if extras.windows else self._compare.present
                )
                present(original, result, extras)
            else:
                evidence.add_figure(found[0])
            self._binding.refresh()

        return compute, deliver

    def _follow_line(self, check: Check, parameters: Parameters) -> None:
        if not COMPARISON.is_from(self._compare):
            self._compare.compare()
        if parameters.reference("Line") is None:
            if not COMPARISON.active:
                raise InputError(_("This needs a result in view. Press Apply first."))
            parameters.set_reference("Line", evidence.add_line(COMPARISON.views[0]))

        def redraw() -> str:
            case = evidence.gather_case(check, parameters, copy=False)
            self.found = check.compute(case, Progress())
            evidence.add_figure(self.found)
            return self.found.note

        moved = slicer.vtkMRMLMarkupsNode.PointModifiedEvent
        self.observers.add(parameters.reference("Line"), moved, lambda: self.notice.attempt(redraw))

    def _export(self) -> str | None:
        path = controls.ask_for_file(_("Save the table"), _("Tables") + " (*.csv)", ".csv")
        if path is None or self.found is None:
            return None
        write_csv(path, self.found.rows())
        return _("Saved {path}.").format(path=path)
