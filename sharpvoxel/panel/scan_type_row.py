"""The control that says what kind of scan the input is, and lets the user correct that."""

from __future__ import annotations

from sharpvoxel.engine.settings import MODALITY
from sharpvoxel.i18n import tr as _
from sharpvoxel.measure.scan_type import TITLES
from sharpvoxel.panel.widgets import controls
from sharpvoxel.panel.widgets.parameter_binding import ParameterBinding
from sharpvoxel.scene.nodes import scan_types, volumes
from sharpvoxel.scene.nodes.observing import Node


class ScanTypeRow:
    def __init__(self, form: controls.Form, binding: ParameterBinding) -> None:
        self.box = controls.KeyedBox(
            {},
            _(
                "Sets the noise model, the units and the recommended method. It stays with the "
                "scan, in every SharpVoxel module."
            ),
            lambda code: binding.edit(lambda p: scan_types.choose_type(p.reference("Input"), code)),
        )
        self._row = controls.Row(form, MODALITY.label, self.box.widget)
        self.assumption = controls.Notice(form, controls.QUIET)

    def show(self, scan: Node) -> None:
        found, chosen = scan_types.scan_type_of(scan), scan_types.chosen_type(scan)
        detected = _("{type} (detected)").format(type=found.title) if found.code else found.title
        self.box.show(chosen, {"": _("Detect") if chosen else detected, **TITLES})
        self._row.show(True, volumes.is_scan(scan))
        self.assumption.show(found.assumption() if volumes.is_scan(scan) else "")
