"""The panel's section that gives evidence about a result."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import qt
import slicer

from sharpvoxel.checks import CHECKS
from sharpvoxel.checks.evidence import Check, Evidence
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.settings import Settings, Spec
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
from sharpvoxel.scene.nodes import figures, regions, results, scan_types, volumes
from sharpvoxel.scene.nodes.observing import Node, Observers
from sharpvoxel.scene.parameters import Parameters

_THRESHOLD = Spec(float, _("Threshold"), "", minimum=-math.inf)


class EvidenceSection:
    """What it `found` is always about the input and its last result, or else it is dropped."""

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
        self._found_by = CHECKS[0]
        self._state: list[object] = []
        self._names: list[str] = []
        self._tried: Settings | None = None

        self.section, form = controls.section(layout, _("Evidence"))
        self.check = KeyedBox(
            {}, _("A way to see what the filter did to the scan."), lambda _key: binding.refresh()
        )
        Row(form, _("Check"), self.check.widget)
        self.segments = controls.node_selector(
            _("Measure in your own segments, or in even tissue that is found for you."),
            (regions.SEGMENTATION,),
            _("Even tissue"),
        )
        self._segments_row = Row(form, _("Measure in"), binding.bind(self.segments, "Segments"))
        self.threshold = qt.QLineEdit()
        self.threshold.placeholderText = _("Automatic")
        controls.set_tip(
            self.threshold, _("The volume at or above this value is measured, in the scan's units.")
        )
        self._threshold_row = Row(form, _THRESHOLD.label, self.threshold)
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
        form.add(self.show_button, self.export_button)
        self.notice = controls.Notice(form)
        self.outdated = controls.Notice(form, controls.WARNING)

    def show(self, parameters: Parameters) -> None:
        family = parameters.method().name
        offered = {c: c.title for c in CHECKS if not c.families or family in c.families}
        self.check.show(self.check.key, offered)
        self.segments.setCurrentNode(parameters.reference("Segments"))
        self.reference.setCurrentNode(parameters.reference("Reference"))
        self._segments_row.show("segments" in self.check.key.needs)
        self._reference_row.show("reference" in self.check.key.needs)
        self._threshold_row.show("threshold" in self.check.key.needs)
        if self.found is not None:
            about = evidence.subjects(self._found_by, parameters)
            if _state_of(about) != self._state:
                self.reset()
            elif [node.GetName() for node in about] != self._names:
                self._add_figure(self.found, about)
        self.export_button.enabled = self.found is not None
        changed = self.found is not None and self._tried not in (
            None,
            parameters.request().settings,
        )
        self.outdated.show(_("The settings have changed since. Press Show again.") * changed)

    def reset(self) -> None:
        self.observers.clear()
        self.found, self._state = None, []
        self.notice.show("")

    def _prepare(self) -> Work:
        check, parameters = self.check.key, self._binding.parameters
        self.observers.clear()
        if "line" in check.needs:
            self._follow_line(check, parameters)
        case = evidence.gather_case(check, parameters)
        if "threshold" in check.needs:
            typed = _THRESHOLD.parse(self.threshold.text)
            case = replace(case, threshold=_THRESHOLD.checked(_THRESHOLD.label, typed))
        about = evidence.subjects(check, parameters)
        state, found = _state_of(about), []

        def compute(progress: Progress) -> None:
            progress.begin(check.title)
            found.append(check.compute(case, progress))

        def deliver() -> None:
            if _state_of(evidence.subjects(check, self._binding.parameters)) != state:
                raise InputError(_("The input changed meanwhile. Press Show again."))
            self.found, self._found_by, self._state = found[0], check, state
            self._tried = None if "result" in check.needs else case.settings
            self._add_figure(found[0], about)
            if COMPARISON.possible and self._binding.entered:
                self._compare.present(
                    about[0], about[-1], evidence.evidence_extras(found[0], about)
                )
            else:
                evidence.keep_volumes(found[0], about[0])
            self._binding.refresh()

        return compute, deliver

    def _add_figure(self, found: Evidence, about: tuple[Node, ...]) -> None:
        self._names = [node.GetName() for node in about]
        figures.add_figure(found, about)
        subject = _("Of “{0}” and its result “{1}”.") if len(about) > 1 else _("Of “{0}”.")
        self.notice.show(f"{subject.format(*self._names)} {found.note}".rstrip())

    def _follow_line(self, check: Check, parameters: Parameters) -> None:
        if parameters.last_pair() is None:
            return
        if not COMPARISON.is_from(self._compare):
            self._compare.compare()
        if parameters.reference("Line") is None:
            if not COMPARISON.active:
                raise InputError(_("This needs a result in view. Press Apply first."))
            parameters.set_reference("Line", evidence.add_line(COMPARISON.views[0]))

        def redraw() -> None:
            if self.found is not None:
                with contextlib.suppress(InputError):  # while an end is being placed anew
                    self.found = check.compute(evidence.gather_case(check, parameters), Progress())
                    self._add_figure(self.found, evidence.subjects(check, parameters))

        moved = slicer.vtkMRMLMarkupsNode.PointModifiedEvent
        self.observers.add(parameters.reference("Line"), moved, redraw)

    def _export(self) -> str | None:
        path = controls.ask_for_file(_("Save the table"), _("Tables") + " (*.csv)", ".csv")
        if path is None or self.found is None:
            return None
        about = evidence.subjects(self._found_by, self._binding.parameters)
        write_csv(path, figures.named(self.found, about).rows())
        return _("Saved {path}.").format(path=path)


def _state_of(about: tuple[Node, ...]) -> list[object]:
    """Changes whenever evidence about these volumes would."""
    if not all(map(volumes.is_scan, about)):
        return []
    records = (node.GetAttribute(results.PROVENANCE_ATTRIBUTE) for node in about)
    kind = scan_types.scan_type_of(about[0]).code
    return [*about, *map(volumes.voxel_stamp, about), *records, kind]
