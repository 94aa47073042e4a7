"""The widgets that say what to run, kept in step with the parameter node."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import qt
import slicer

from sharpvoxel.methods.method import Method
from sharpvoxel.methods.settings import Settings
from sharpvoxel.panel import controls
from sharpvoxel.panel.controls import Widget
from sharpvoxel.panel.fields import Field, make_field
from sharpvoxel.scene.parameters import Parameters
from sharpvoxel.scene.results import PROVENANCE_ATTRIBUTE

# Takes a change to make to the parameters. The panel drops it while it is filling the widgets in.
Edit = Callable[[Callable[[Parameters], None]], None]


class Choices:
    """Input, method and basic settings go on the `first` form; the rest on the `advanced` one."""

    def __init__(
        self, first: Widget, advanced: Widget, methods: Sequence[Method[Any]], edit: Edit
    ) -> None:
        self._edit = edit
        self._variants = {name: title for m in methods for name, title in m.variants.items()}
        self._rows: list[tuple[Method[Any], str, Widget, Field]] = []
        self.fields: dict[str, Field] = {}

        self.input = controls.volume_selector(
            slicer.qMRMLNodeComboBox(), "The scan to filter. It is never changed."
        )
        self._bind_volume(self.input, "Input")
        first.addRow("Input:", self.input)
        self.method = controls.combo_box(
            self._variants.values(),
            " ".join(method.settings.specs()["method"].help for method in methods),
            lambda index: self._set("Method", list(self._variants)[index]),
        )
        first.addRow("Method:", self.method)
        self._add_outputs(advanced)
        for method in methods:
            self._add_fields(method, first, advanced)
        self.automatic = controls.check_box(
            "Automatic",
            "Choose every setting from the scan. Untick this to set some yourself under Advanced.",
            functools.partial(self._set, "Automatic"),
        )
        first.addRow("", self.automatic)

    def show(self, parameters: Parameters, chosen: Settings | None) -> None:
        """`chosen` holds the resolved settings of the last result."""
        self.input.setCurrentNode(parameters.volume("Input"))
        self.output.setCurrentNode(parameters.volume("Output"))
        wanted, ticked = parameters.channels(), list(self.channels.checkedNodes())
        for node in {*wanted, *ticked}:
            if (node in wanted) != (node in ticked):
                state = qt.Qt.Checked if node in wanted else qt.Qt.Unchecked
                self.channels.setCheckState(node, state)
        self.method.currentIndex = list(self._variants).index(parameters.variant())
        self.automatic.checked = parameters.get("Automatic")
        self.keep_type.checked = parameters.get("KeepType")

        settings = parameters.request().settings
        self.fields = {}
        for method, name, label, field in self._rows:
            label.visible = field.widget.visible = current = method is parameters.method()
            if current:
                self.fields[name] = field
                label.enabled = field.widget.enabled = self._is_editable(field)
                field.show(getattr(settings, name), getattr(chosen, name, None))

    def problem(self) -> str:
        editable = filter(self._is_editable, self.fields.values())
        return next((field.problem for field in editable if field.problem), "")

    def _is_editable(self, field: Field) -> bool:
        return field.spec.basic or not self.automatic.checked

    def _add_outputs(self, form: Widget) -> None:
        self.channels = controls.volume_selector(
            slicer.qMRMLCheckableNodeComboBox(),
            "Other scans on the same grid, such as a second echo. Each gets a result of its own.",
        )
        self.channels.connect(
            "checkedNodesChanged()",
            lambda: self._edit(lambda p: p.set_channels(self.channels.checkedNodes())),
        )
        form.addRow("Further channels:", self.channels)

        self.output = slicer.qMRMLNodeComboBox()
        self.output.noneEnabled = True
        self.output.noneDisplay = "New volume"
        controls.volume_selector(self.output, "Make a new volume, or replace an earlier result.")
        self.output.addAttribute("vtkMRMLScalarVolumeNode", PROVENANCE_ATTRIBUTE)
        self._bind_volume(self.output, "Output")
        form.addRow("Output:", self.output)

        self.keep_type = controls.check_box(
            "Keep the input's voxel type",
            "Round and clamp the result to the input's type. Otherwise it is 32-bit float.",
            functools.partial(self._set, "KeepType"),
        )
        form.addRow(self.keep_type)

    def _add_fields(self, method: Method[Any], first: Widget, advanced: Widget) -> None:
        for name, spec in method.settings.specs().items():
            if name != "method":
                field = make_field(spec, functools.partial(self._set_setting, name))
                label = qt.QLabel(f"{spec.label}:")
                (first if spec.basic else advanced).addRow(label, field.widget)
                self._rows.append((method, name, label, field))

    def _bind_volume(self, selector: Widget, role: str) -> None:
        selector.connect(
            "currentNodeChanged(vtkMRMLNode*)",
            lambda node: self._edit(lambda p: p.set_volume(role, node)),
        )

    def _set(self, key: str, value: Any) -> None:
        self._edit(lambda p: p.set(key, value))

    def _set_setting(self, name: str, value: Any) -> None:
        self._edit(lambda p: p.set_setting(name, value))
