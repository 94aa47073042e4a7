"""The widgets that say what to run, kept in step with the parameter node."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

from sharpvoxel.engine.method import Method
from sharpvoxel.engine.settings import Settings
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel.scan_type_row import ScanTypeRow
from sharpvoxel.panel.widgets import controls
from sharpvoxel.panel.widgets.controls import KeyedBox, Row
from sharpvoxel.panel.widgets.fields import Field, SwitchField, make_field
from sharpvoxel.panel.widgets.parameter_binding import ParameterBinding
from sharpvoxel.scene.nodes import regions, scan_types, sequences
from sharpvoxel.scene.parameters import Parameters


class Choices:
    """Input, method and basic settings go on the `first` form; the rest on the `advanced` one."""

    def __init__(
        self,
        first: controls.Form,
        advanced: controls.Form,
        methods: Sequence[Method[Any]],
        binding: ParameterBinding,
    ) -> None:
        self._binding = binding
        self._rows: list[tuple[Method[Any], str, Row, Field]] = []
        self.fields: dict[str, Field] = {}

        self.input = binding.bind(
            controls.node_selector(_("The scan to filter. It is never changed.")), "Input"
        )
        Row(first, _("Input"), self.input)
        self.scan_type = ScanTypeRow(first, binding)
        self.frames = KeyedBox(
            {False: _("This frame"), True: _("All frames")},
            _("All frames gives a new sequence that plays in step with this one."),
            binding.setter("AllFrames"),
        )
        self._frames_row = Row(first, _("Sequence"), self.frames.widget)
        self.method = KeyedBox(
            {},
            " ".join(method.settings.specs()["method"].help for method in methods),
            binding.setter("Method"),
        )
        Row(first, _("Method"), self.method.widget)
        self._add_further(first)
        self._add_scope(advanced)
        self.automatic = controls.check_box(
            _("Automatic settings"),
            _("Choose everything below from the scan. Untick this to set some values yourself."),
            lambda on: binding.edit(lambda parameters: parameters.set_automatic(on)),
        )
        advanced.add(self.automatic)
        for method in methods:
            self._add_fields(method, first, advanced)
        self.denoise_first = controls.check_box(
            _("Remove noise first"),
            _("Denoise the scan and then enlarge it, in one run. The record holds both steps."),
            binding.setter("DenoiseFirst"),
        )
        self._denoise_row = Row(first, "", self.denoise_first)

    def show(self, parameters: Parameters, chosen: Settings | None) -> None:
        """`chosen` holds the resolved settings of the last result."""
        for role, selector in (
            ("Input", self.input),
            ("Output", self.output),
            ("Region", self.region),
        ):
            selector.setCurrentNode(parameters.reference(role))
        controls.tick(self.channels, parameters.references("Channel"))
        self.scan_type.show(parameters.reference("Input"))
        self.frames.show(parameters.get("AllFrames"))
        self._frames_row.show(sequences.browser_of(parameters.reference("Input")) is not None)
        segments = regions.segment_names(parameters.reference("Region"))
        self.segment.show(parameters.get("Segment"), {"": _("All segments")} | segments)
        self._segment_row.show(bool(segments))
        self.method.show(parameters.variant(), _method_titles(parameters))
        self._show_further(parameters)
        self.denoise_first.checked = parameters.get("DenoiseFirst")
        self._denoise_row.show(parameters.offers_denoising())
        self.automatic.checked = parameters.get("Automatic")
        self.keep_type.checked = parameters.get("KeepType")
        self._show_fields(parameters, chosen)

    def problem(self) -> str:
        editable = (field for field in self.fields.values() if field.widget.enabled)
        return next((field.problem for field in editable if field.problem), "")

    def _show_fields(self, parameters: Parameters, chosen: Settings | None) -> None:
        scan, current = parameters.reference("Input"), parameters.method()
        request, unit = parameters.request(), scan_types.unit_of(scan)
        settings, lacking = request.settings, request.lacking()
        may_be_mr = scan_types.scan_type_of(scan).code in ("", "MR")
        self.fields = {}
        for method, name, row, field in self._rows:
            used = method is current and settings.uses(name)
            if used and name == "rician":
                used = may_be_mr or bool(getattr(settings, name))
            editable = field.spec.basic or not self.automatic.checked
            row.show(used, editable and not settings.is_replaced(name))
            if used:
                self.fields[name], field.unit, field.required = field, unit, name == lacking
                field.show(getattr(settings, name), getattr(chosen, name, None))
                if field.spec.basic and field.spec.unit:
                    row.label.text = f"{field.spec.label} ({field.spec.in_unit(unit).unit}):"

    def _add_further(self, form: controls.Form) -> None:
        """Two selectors for the scans on other grids, of which a method uses one or neither."""

        def choose(nodes: Sequence[Any]) -> None:
            if not self._binding.muted and (role := self._binding.parameters.further_role()):
                self._binding.edit(lambda parameters: parameters.set_references(role, nodes))

        self.further_several = controls.node_selector("", checkable=True)
        self.further_several.connect(
            "checkedNodesChanged()", lambda: choose(self.further_several.checkedNodes())
        )
        self.further_one = controls.node_selector("", none_text=_("None"))
        self.further_one.connect(
            "currentNodeChanged(vtkMRMLNode*)", lambda node: choose([node] if node else [])
        )
        self._further_rows = {
            True: Row(form, "", self.further_several),
            False: Row(form, "", self.further_one),
        }

    def _show_further(self, parameters: Parameters) -> None:
        further = parameters.method().further_for(parameters.variant())
        nodes = parameters.references(parameters.further_role()) if further else []
        for several, row in self._further_rows.items():
            row.show(further is not None and further.several == several)
            if further:
                row.label.text = f"{further.label}:"
                controls.set_tip(row.widget, further.help)
        controls.tick(self.further_several, nodes if further and further.several else [])
        self.further_one.setCurrentNode(
            nodes[0] if further and nodes and not further.several else None
        )

    def _add_scope(self, form: controls.Form) -> None:
        binding = self._binding
        self.channels = controls.node_selector(
            _("Other scans on the same grid, such as a second echo. Each gets its own result."),
            checkable=True,
        )
        self.channels.connect(
            "checkedNodesChanged()",
            lambda: binding.edit(
                lambda p: p.set_references("Channel", self.channels.checkedNodes())
            ),
        )
        Row(form, _("Further channels"), self.channels)

        self.region = controls.node_selector(
            _("A box crops the result. With a segmentation, only what lies inside it changes."),
            (regions.BOX, regions.SEGMENTATION),
            _("Whole volume"),
        )
        binding.bind(self.region, "Region")
        self.region.connect(
            "currentNodeChanged(vtkMRMLNode*)", lambda: binding.setter("Segment")("")
        )
        self.box_button = controls.button(
            _("New box"),
            _("Add a box that you can drag in the views."),
            lambda: binding.edit(_add_box),
        )
        Row(form, _("Limit to"), self.region, self.box_button)
        self.segment = KeyedBox(
            {}, _("The segment inside which the scan changes."), binding.setter("Segment")
        )
        self._segment_row = Row(form, _("Segment"), self.segment.widget)

        self.output = controls.result_selector(
            _("Make a new volume, or replace an earlier result."), _("New volume")
        )
        Row(form, _("Output"), binding.bind(self.output, "Output"))
        self.keep_type = controls.check_box(
            _("Keep the input's voxel type"),
            _("Round and clamp the result to the input's type. Otherwise it is 32-bit float."),
            binding.setter("KeepType"),
        )
        form.add(self.keep_type)

    def _add_fields(
        self, method: Method[Any], first: controls.Form, advanced: controls.Form
    ) -> None:
        for name, spec in method.settings.specs().items():
            if name not in ("method", "modality"):
                field = make_field(spec, functools.partial(self._set_setting, name))
                label = "" if isinstance(field, SwitchField) else spec.label
                self._rows.append(
                    (
                        method,
                        name,
                        Row(first if spec.basic else advanced, label, field.widget),
                        field,
                    )
                )

    def _set_setting(self, name: str, value: Any) -> None:
        self._binding.edit(lambda parameters: parameters.set_setting(name, value))


def _method_titles(parameters: Parameters) -> dict[str, str]:
    titles = {name: title for m in parameters.methods for name, title in m.variants.items()}
    best = parameters.recommended()
    return titles | {best: _("{method} (recommended)").format(method=titles[best])}


def _add_box(parameters: Parameters) -> None:
    if volume := parameters.reference("Input"):
        parameters.set_reference("Region", regions.add_box(volume))
