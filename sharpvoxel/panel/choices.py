"""The widgets that say what to run, kept in step with the parameter node."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import qt

from sharpvoxel.engine.method import Method
from sharpvoxel.engine.settings import Settings
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel.widgets import controls
from sharpvoxel.panel.widgets.controls import KeyedBox, Row, Widget
from sharpvoxel.panel.widgets.fields import Field, SwitchField, make_field
from sharpvoxel.panel.widgets.parameter_binding import ParameterBinding
from sharpvoxel.scene.nodes import regions, sequences
from sharpvoxel.scene.parameters import Parameters


class Choices:
    """Input, method and basic settings go on the `first` form; the rest on the `advanced` one."""

    def __init__(
        self,
        first: Widget,
        advanced: Widget,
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
        self.frames = KeyedBox(
            {False: _("This frame"), True: _("All frames")},
            _("All frames gives a new sequence that plays in step with this one."),
            binding.setter("AllFrames"),
        )
        self._frames_row = Row(first, _("Sequence"), self.frames.widget)
        self.method = KeyedBox(
            {name: title for method in methods for name, title in method.variants.items()},
            " ".join(method.settings.specs()["method"].help for method in methods),
            binding.setter("Method"),
        )
        Row(first, _("Method"), self.method.widget)
        self._add_scope(advanced)
        self.automatic = controls.check_box(
            _("Automatic settings"),
            _("Choose everything below from the scan. Untick this to set some values yourself."),
            binding.setter("Automatic"),
        )
        advanced.addRow(self.automatic)
        for method in methods:
            self._add_fields(method, first, advanced)

    def show(self, parameters: Parameters, chosen: Settings | None) -> None:
        """`chosen` holds the resolved settings of the last result."""
        for role, selector in (
            ("Input", self.input),
            ("Output", self.output),
            ("Region", self.region),
        ):
            selector.setCurrentNode(parameters.reference(role))
        wanted, ticked = parameters.channels(), list(self.channels.checkedNodes())
        for node in set(wanted) ^ set(ticked):
            self.channels.setCheckState(node, qt.Qt.Checked if node in wanted else qt.Qt.Unchecked)
        self.frames.show(parameters.get("AllFrames"))
        self._frames_row.show(sequences.browser_of(parameters.reference("Input")) is not None)
        segments = regions.segment_names(parameters.reference("Region"))
        self.segment.show(parameters.get("Segment"), {"": _("All segments")} | segments)
        self._segment_row.show(bool(segments))
        self.method.show(parameters.variant())
        self.automatic.checked = parameters.get("Automatic")
        self.keep_type.checked = parameters.get("KeepType")

        settings = parameters.request().settings
        self.fields = {}
        for method, name, row, field in self._rows:
            used = method is parameters.method() and settings.uses(name)
            editable = field.spec.basic or not self.automatic.checked
            row.show(used, editable and not settings.is_replaced(name))
            if used:
                self.fields[name] = field
                field.show(getattr(settings, name), getattr(chosen, name, None))

    def problem(self) -> str:
        editable = (field for field in self.fields.values() if field.widget.enabled)
        return next((field.problem for field in editable if field.problem), "")

    def _add_scope(self, form: Widget) -> None:
        binding = self._binding
        self.channels = controls.node_selector(
            _("Other scans on the same grid, such as a second echo. Each gets its own result."),
            checkable=True,
        )
        self.channels.connect(
            "checkedNodesChanged()",
            lambda: binding.edit(lambda p: p.set_channels(self.channels.checkedNodes())),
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
        form.addRow(_("Limit to") + ":", controls.side_by_side(self.region, self.box_button))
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
        form.addRow(self.keep_type)

    def _add_fields(self, method: Method[Any], first: Widget, advanced: Widget) -> None:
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


def _add_box(parameters: Parameters) -> None:
    if volume := parameters.reference("Input"):
        parameters.set_reference("Region", regions.add_box(volume))
