"""Puts a result and its settings into a clinician's words."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

from sharpvoxel.engine.settings import Settings, Spec
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.methods import all_methods
from sharpvoxel.records.presets import Step
from sharpvoxel.records.provenance import Record
from sharpvoxel.scene.nodes import results, scan_types, volumes
from sharpvoxel.scene.nodes.observing import Node

_ROLES = {
    "denoised": _("Denoised"),
    "despeckled": _("Despeckled"),
    "upsampled": _("Upsampled"),
    "restored": _("Restored"),
    "interpolated": _("Interpolated"),
    "sharpened": _("Sharpened"),
    "deconvolved": _("Deconvolved"),
    "fused": _("Fused"),
}
_ANATOMY_SIGMAS = 3  # even tissue of real scans deviates by less than 2 σ


@dataclass(frozen=True)
class Summary:
    """What happened, then how. `settings` are the resolved ones of the last step."""

    headlines: tuple[str, ...] = ()
    details: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    settings: Settings | None = None


def role_of(result: Node) -> str:
    """What was done to it, in a word."""
    return _roles().get(results.family_of(result), _("Result"))


@functools.cache
def _roles() -> dict[str, str]:
    return {m.name: _ROLES.get(m.suffix, m.suffix.capitalize()) for m in all_methods()}


def describe_value(spec: Spec, value: Any, unit: str = "") -> str:
    """In the scan's unit, and with the axes in I, J, K order, as sizes are."""
    if spec.per_axis and isinstance(value, tuple):
        return f"{volumes.describe_sides(value[::-1])} {spec.unit}".rstrip()
    return spec.in_unit(unit).describe(value)


def summarize(original: Node, result: Node) -> Summary:
    unit = scan_types.unit_of(original)
    try:
        last = results.record_of(result)
        records = [*last.get("earlier_steps", ()), last]
        steps = [Step.from_keywords(record["settings"]) for record in records]
    except InputError as error:
        return Summary(details=(str(error),))
    noise = (_noise(record, unit) for record in records)
    headlines = [*noise, _purpose(last, steps[-1]), _size(original, result), _limit(last)]
    warnings = [text for record in records for text in record.get("warnings", ())]
    details = [_("Made “{name}”.").format(name=result.GetName())]
    for record, step in zip(records, steps, strict=True):
        details += [_settings(step, unit), *record["remarks"]]
    return Summary(
        tuple(filter(None, headlines)),
        tuple(text for text in dict.fromkeys(details) if text not in warnings),
        tuple(warnings),
        steps[-1].settings,
    )


def _purpose(record: Record, step: Step) -> str:
    """For the methods whose point is neither less noise nor just finer voxels."""
    if width := step.settings.keywords().get("fwhm"):
        blur = describe_value(step.settings.specs()["fwhm"], width)
        return _("Corrected for a scanner's blur of {blur}.").format(blur=blur)
    if not step.method.works_alone:
        return _("{count} stacks were fused.").format(count=len(record["inputs"]))
    return ""


def _noise(record: Record, unit: str) -> str:
    facts, sigma = record["facts"], record["settings"].get("sigma")
    before, after = facts.get("noise_before"), facts.get("noise_after")
    fell = before and after and after < 0.9 * before
    # A series of coarse voxels has no even tissue, so its windows would only measure anatomy.
    if facts.get("filtered_as_series") and not fell:
        return _("All volumes were denoised together, by what they share.")
    if not before or after is None:
        return ""
    if not fell and isinstance(sigma, float) and 0 < _ANATOMY_SIGMAS * sigma < before:
        return _("No tissue was even enough to show the change in noise.")
    # Two digits are all that a noise estimate has.
    before, after = (float(f"{value:.2g}") for value in (before, after))
    text = _("Noise in tissue fell from {before} to {after}.")
    if after >= before:
        text = (
            _("Noise in tissue rose from {before} to {after}.")
            if after > before
            else _("Noise in tissue stayed at {after}.")
        )
    return text.format(before=f"{before:g}", after=f"{after:g} {unit}".rstrip())


def _size(original: Node, result: Node) -> str:
    before, after = (volumes.describe_sides(node.GetSpacing()) for node in (original, result))
    text = _("Voxels went from {before} to {after} mm.")
    return "" if before == after else text.format(before=before, after=after)


def _limit(record: Record) -> str:
    whole = math.prod(record["shape"])
    if voxels := record.get("masked_voxels"):
        text = _("Only the inside of a segment was changed: {share:g} % of the scan.")
    elif box := record.get("box"):
        voxels = math.prod(stop - start for start, stop in box)
        text = _("The result holds only a box: {share:g} % of the scan.")
    else:
        return ""
    return text.format(share=float(f"{100 * voxels / whole:.2g}"))


def _settings(step: Step, unit: str) -> str:
    settings = step.settings
    values = [
        f"{spec.label}: {describe_value(spec, value, unit)}"
        for name, spec in settings.specs().items()
        if spec.headline and settings.uses(name) and (value := getattr(settings, name)) is not None
    ]
    return ". ".join([step.method.variants[settings.method], *values]) + "."
