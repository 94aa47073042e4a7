"""The lines beside Apply that name whatever else changes a run, each with a click to clear it."""

from __future__ import annotations

from collections.abc import Callable

from sharpvoxel.engine.settings import Settings
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel.widgets import controls
from sharpvoxel.panel.widgets.parameter_binding import ParameterBinding
from sharpvoxel.scene import denoising
from sharpvoxel.scene.nodes import regions, results, scan_types
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.parameters import Parameters, manual_values
from sharpvoxel.scene.request import Request
from sharpvoxel.scene.summary import describe_value

_CLEAR: dict[str, Callable[[Parameters], None]] = {
    "limit": lambda parameters: parameters.set_reference("Region", None),
    "manual": Parameters.clear_manual_values,
    "denoising": lambda parameters: parameters.set("Denoising", {}),
    "channels": lambda parameters: parameters.set_references("Channel", []),
    "output": lambda parameters: parameters.set_reference("Output", None),
    "type": lambda parameters: parameters.set("KeepType", False),
}


class InForce:
    def __init__(self, form: controls.Form, binding: ParameterBinding) -> None:
        def line(text: str, tip: str, change: Callable[[Parameters], None]) -> controls.Notice:
            button = controls.button(text, tip, lambda: binding.edit(change))
            return controls.Notice(form, controls.NOTED, button)

        self.lines = {
            key: line(_("Clear"), _("Run without this."), clear) for key, clear in _CLEAR.items()
        }
        self.lines["noisy"] = line(
            _("Use that"),
            _("Make the denoised scan the input."),
            lambda parameters: parameters.set_reference("Input", _denoised_instead(parameters)),
        )

    @property
    def text(self) -> str:
        return "\n".join(line.text for line in self.lines.values() if line.text)

    def show(self, parameters: Parameters) -> None:
        request = parameters.request()
        unit = scan_types.unit_of(request.inputs[0])
        first_step = request.denoising if parameters.get("Denoising") else None
        sentences = {
            "limit": (_("Limited to {}."), _limit(request)),
            "manual": (_("Set by hand: {}."), _by_hand(request.settings, unit)),
            "denoising": (
                _("Noise is removed with set values: {}."),
                first_step and _first_step(first_step.settings, unit),
            ),
            "channels": (_("Filtered together with {}."), _names(*request.inputs[1:])),
            "output": (_("Replaces {}."), _names(request.output)),
            "type": (_("Rounded to the input's voxel type."), request.keep_type),
            "noisy": (
                _("This is the scan before denoising. The denoised one is {}."),
                _names(_denoised_instead(parameters)),
            ),
        }
        for key, (sentence, words) in sentences.items():
            self.lines[key].show(sentence.format(words) if words else "")


def _names(*nodes: Node) -> str:
    return ", ".join(f"“{node.GetName()}”" for node in nodes if node)


def _limit(request: Request) -> str:
    if request.region is None:
        return ""
    segment = regions.segment_names(request.region).get(request.segment or "")
    text = _("the segment “{segment}” of {node}") if segment else "{node}"
    return text.format(segment=segment, node=_names(request.region))


def _by_hand(settings: Settings, unit: str) -> str:
    specs = settings.specs()
    values = manual_values(settings).items()
    return "; ".join(f"{specs[n].label} {describe_value(specs[n], v, unit)}" for n, v in values)


def _first_step(settings: Settings, unit: str) -> str:
    specs = settings.specs()
    basic = [specs["method"].describe(settings.method)]
    basic += [
        f"{spec.label} {describe_value(spec, getattr(settings, name), unit)}"
        for name, spec in specs.items()
        if spec.basic and name != "method" and getattr(settings, name) != spec.default
    ]
    return "; ".join(filter(None, [*basic, _by_hand(settings, unit)]))


def _denoised_instead(parameters: Parameters) -> Node:
    """What a user who is about to enlarge the input may have meant."""
    if not parameters.offers_denoising() or parameters.get("DenoiseFirst"):
        return None
    families = [method.name for method in denoising.METHODS]
    made = results.results_of(parameters.reference("Input"))
    return next((node for node in reversed(made) if results.family_of(node) in families), None)
