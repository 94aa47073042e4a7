"""The panel's section that carries settings and pictures elsewhere."""

from __future__ import annotations

from collections.abc import Callable

import slicer

from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel.comparison import view_widgets
from sharpvoxel.panel.widgets import controls
from sharpvoxel.panel.widgets.parameter_binding import ParameterBinding
from sharpvoxel.records.presets import Step, load_preset, save_preset
from sharpvoxel.scene.nodes import results

_PRESET_FILES = _("Presets") + " (*.json)"


class ReuseSection:
    def __init__(self, layout: controls.Widget, binding: ParameterBinding, module: str) -> None:
        self._binding, self._module = binding, module
        self.section, form = controls.section(layout, _("Reuse"))
        self.save_button = self._button(
            _("Save preset…"),
            _("Save these settings under a name. The command line reads the file too."),
            self._save,
        )
        self.load_button = self._button(
            _("Load preset…"), _("Take the settings from a saved preset."), self._load
        )
        form.addRow(controls.side_by_side(self.save_button, self.load_button))
        self.earlier = controls.result_selector(
            _("Any result that SharpVoxel made."), _("Earlier result")
        )
        self.restore_button = self._button(
            _("Use its settings"), _("Take the exact values that made that result."), self._restore
        )
        form.addRow(controls.side_by_side(self.earlier, self.restore_button))
        self.python_button = self._button(
            _("Copy Python"), _("Copy the call for Slicer's Python console."), self._copy_python
        )
        self.command_button = self._button(
            _("Copy command"), _("Copy the same for a terminal."), self._copy_command
        )
        form.addRow(controls.side_by_side(self.python_button, self.command_button))
        self.picture_button = self._button(
            _("Save the views as PNG…"),
            _("Save the comparison with its captions."),
            self._save_picture,
        )
        form.addRow(self.picture_button)
        self.notice = controls.Notice(form)

    def _button(self, text: str, tip: str, action: Callable[[], str | None]) -> controls.Widget:
        return controls.button(text, tip, lambda: self.notice.attempt(action))

    def _step(self) -> Step:
        request = self._binding.parameters.request()
        return Step(request.method, request.settings)

    def _save(self) -> str | None:
        if path := controls.ask_for_file(_("Name the preset"), _PRESET_FILES, ".json"):
            save_preset(path, path.stem, [self._step()])
            return _("Saved the preset “{name}”.").format(name=path.stem)
        return None

    def _load(self) -> str | None:
        if path := controls.ask_for_file(_("Load a preset"), _PRESET_FILES):
            step, *rest = load_preset(path)
            if rest:
                raise InputError(_("That preset has several steps. Run it with sharpvoxel batch."))
            self._binding.edit(lambda parameters: parameters.adopt(step.settings))
            return _("Loaded the preset “{name}”.").format(name=path.stem)
        return None

    def _restore(self) -> str:
        if (node := self.earlier.currentNode()) is None:
            raise InputError(_("Choose an earlier result first."))
        step = Step.from_keywords(results.record_of(node)["settings"])
        self._binding.edit(lambda parameters: parameters.adopt(step.settings))
        return _("Took the settings of “{name}”.").format(name=node.GetName())

    def _copy_python(self) -> str:
        request = self._binding.parameters.request()
        request.check_inputs()

        def find(node: controls.Widget) -> str:
            return f"slicer.mrmlScene.GetNodeByID({node.GetID()!r})"

        others = ", ".join(map(find, request.inputs[1:]))
        plain = {
            "segment": request.segment,
            "all_frames": request.all_frames,
            "keep_type": request.keep_type,
        }
        arguments = [
            find(request.inputs[0]),
            *([f"channels=[{others}]"] if others else []),
            *([f"region={find(request.region)}"] if request.region else []),
            *(f"{name}={value!r}" for name, value in plain.items() if value),
            *(f"{name}={value!r}" for name, value in self._step().keywords().items()),
        ]
        logic = f"{self._module}Logic"
        return _copy(
            f"from {self._module} import {logic}\n"
            f"result = {logic}().process({', '.join(arguments)})"
        )

    def _copy_command(self) -> str:
        request = self._binding.parameters.request()
        request.check_inputs()
        storage = request.inputs[0].GetStorageNode()
        source = (storage.GetFileName() if storage else None) or "INPUT"
        copied = _copy(
            self._step().as_command(source, f"{request.method.suffix}.nrrd", request.keep_type)
        )
        limited = request.region or len(request.inputs) > 1
        return (
            f"{_('The command line has no regions or further channels.')} {copied}"
            if limited
            else copied
        )

    def _save_picture(self) -> str | None:
        if path := controls.ask_for_file(_("Save the views"), _("Pictures") + " (*.png)", ".png"):
            view_widgets.save_picture(path)
            return _("Saved {path}.").format(path=path)
        return None


def _copy(text: str) -> str:
    slicer.app.clipboard().setText(text)
    return _("Copied: {text}").format(text=text)
