"""The panel's section that carries settings, results and pictures elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import slicer

from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel.comparison import view_widgets
from sharpvoxel.panel.running.runner import Runner, Work
from sharpvoxel.panel.widgets import controls
from sharpvoxel.panel.widgets.parameter_binding import ParameterBinding
from sharpvoxel.records.presets import Step, load_preset, save_preset
from sharpvoxel.records.provenance import chain_settings
from sharpvoxel.scene import onward
from sharpvoxel.scene.nodes import results, scan_types, volumes
from sharpvoxel.scene.nodes.observing import Node

_PRESET_FILES = _("Presets") + " (*.json)"


class ReuseSection:
    def __init__(
        self, layout: controls.Widget, binding: ParameterBinding, module: str, runner: Runner
    ) -> None:
        self._binding, self._module, self._runner = binding, module, runner
        self.section, form = controls.section(layout, _("Reuse"))
        self.save_button = self._button(
            _("Save preset…"),
            _("Save these settings under a name. The command line reads the file too."),
            self._save,
        )
        self.load_button = self._button(
            _("Load preset…"), _("Take the settings from a saved preset."), self._load
        )
        form.add(self.save_button, self.load_button)
        self.earlier = controls.result_selector(
            _("Any result that SharpVoxel made."), _("Earlier result")
        )
        self.restore_button = self._button(
            _("Use its settings"), _("Take the exact values that made that result."), self._restore
        )
        form.add(self.earlier, self.restore_button)
        self.python_button = self._button(
            _("Copy Python"), _("Copy the call for Slicer's Python console."), self._copy_python
        )
        self.command_button = self._button(
            _("Copy command"), _("Copy the same for a terminal."), self._copy_command
        )
        form.add(self.python_button, self.command_button)
        self.picture_button = self._button(
            _("Save the views…"),
            _("Save the comparison as PNG, with its captions."),
            self._save_picture,
        )
        self.result_button = self._button(
            _("Save the result…"),
            _("Save it as NRRD, with the record of how it was made in a file beside it."),
            self._save_result,
        )
        form.add(self.result_button, self.picture_button)
        self.notice = controls.Notice(form)

    def _button(self, text: str, tip: str, action: Callable[[], str | None]) -> controls.Widget:
        return controls.button(text, tip, lambda: self.notice.attempt(action))

    def _save(self) -> str | None:
        if path := controls.ask_for_file(_("Name the preset"), _PRESET_FILES, ".json"):
            save_preset(path, path.stem, self._binding.parameters.request().steps)
            return _("Saved the preset “{name}”.").format(name=path.stem)
        return None

    def _load(self) -> str | None:
        if path := controls.ask_for_file(_("Load a preset"), _PRESET_FILES):
            steps = load_preset(path)
            self._binding.edit(lambda parameters: parameters.adopt_steps(steps))
            return _("Loaded the preset “{name}”.").format(name=path.stem)
        return None

    def _restore(self) -> str:
        if (node := self.earlier.currentNode()) is None:
            raise InputError(_("Choose an earlier result first."))
        steps = list(map(Step.from_keywords, chain_settings(results.record_of(node))))
        self._binding.edit(lambda parameters: parameters.adopt_steps(steps))
        return _("Took the settings of “{name}”.").format(name=node.GetName())

    def _copy_python(self) -> str:
        request = self._binding.parameters.request()
        request.check_inputs()

        def find(node: Node) -> str:
            return f"slicer.mrmlScene.GetNodeByID({node.GetID()!r})"

        def listed(nodes: Sequence[Node]) -> str:
            return f"[{', '.join(map(find, nodes))}]"

        further = []
        if request.further and (kind := request.method.further):
            value = listed(request.further) if kind.several else find(request.further[0])
            further = [f"{kind.name}={value}"]
        plain = {
            "segment": request.segment,
            "all_frames": request.all_frames,
            "keep_type": request.keep_type,
            "denoise_first": request.denoising and request.denoising.keywords(),
        }
        arguments = [
            find(request.inputs[0]),
            *([f"channels={listed(request.inputs[1:])}"] if request.inputs[1:] else []),
            *further,
            *([f"region={find(request.region)}"] if request.region else []),
            *(f"{name}={value!r}" for name, value in plain.items() if value),
            *(f"{name}={value!r}" for name, value in request.steps[-1].keywords().items()),
        ]
        logic = f"{self._module}Logic"
        slicer.app.clipboard().setText(
            f"from {self._module} import {logic}\n"
            f"result = {logic}().process({', '.join(arguments)})"
        )
        return _("Copied. Paste it into Slicer's Python console.")

    def _copy_command(self) -> str:
        request = self._binding.parameters.request()
        request.check_inputs()
        scans = [request.inputs[0], *request.further]
        paths = [_path_of(node) or f"INPUT{index or ''}" for index, node in enumerate(scans)]
        modality, source, commands = scan_types.chosen_type(scans[0]) or None, paths[0], []
        for step in request.steps:
            target, is_last = f"{step.method.suffix}.nrrd", step.method is request.method
            typed = Step(step.method, replace(step.settings, modality=modality))
            further = paths[1:] if is_last else []
            commands.append(
                typed.as_command(source, target, request.keep_type and is_last, further)
            )
            source = target
        slicer.app.clipboard().setText(" && ".join(commands))
        lines = [_("Copied. Paste it into a terminal.")]
        if request.region or len(request.inputs) > 1:
            lines.append(_("The command line has no regions or further channels."))
        missing = _("“{name}” is in no file as it is now. Save it, and put its path for {word}.")
        lines += [
            missing.format(name=node.GetName(), word=path)
            for node, path in zip(scans, paths, strict=True)
            if not _path_of(node)
        ]
        return " ".join(lines)

    def _save_result(self) -> None:
        if (pair := self._binding.parameters.last_pair()) is None:
            raise InputError(_("The input has no result yet. Press Apply first."))
        if self._runner.running:
            raise InputError(_("A run is under way. Save when it has ended."))
        if path := controls.ask_for_file(_("Save the result"), _("Volumes") + " (*.nrrd)", ".nrrd"):
            saved = _("Saved {path}, with its record beside it.").format(path=path)

            def prepare() -> Work:
                return onward.start_saving(pair[1], path), lambda: self.notice.show(saved)

            self._runner.start(prepare)

    def _save_picture(self) -> str | None:
        if path := controls.ask_for_file(_("Save the views"), _("Pictures") + " (*.png)", ".png"):
            view_widgets.save_picture(path)
            return _("Saved {path}.").format(path=path)
        return None


def _path_of(node: Node) -> str:
    """Of the file, or a series' folder, that holds just these voxels. Empty if none does."""
    if (path := volumes.file_of(node)) is None:
        return ""
    if node.GetAttribute("DICOM.instanceUIDs"):  # which Slicer counts as modified from the start
        return str(path.parent)
    is_series = node.GetStorageNode().GetNumberOfFileNames() > 2  # two are a header and its data
    return "" if node.GetModifiedSinceRead() else str(path.parent if is_series else path)
