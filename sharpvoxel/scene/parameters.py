"""A panel's choices, kept in its parameter node. A stored format: see docs/reference.md."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Sequence
from typing import Any

import slicer

from sharpvoxel.engine.method import Method
from sharpvoxel.engine.settings import Settings
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.methods import method_offering, recommended_variant
from sharpvoxel.records.presets import Step
from sharpvoxel.scene import denoising
from sharpvoxel.scene.nodes import results, scan_types, sequences
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.request import Request

FORMAT_VERSION = 1
_DEFAULTS: dict[str, Any] = {
    "Method": "",
    "Automatic": True,
    "KeepType": False,
    "Orientation": "Scan plane",
    "Mode": "Side by side",
    "Extra": "None",
    "OtherLayer": True,
    "AllFrames": False,
    "Segment": "",
    "DenoiseFirst": False,
    "Denoising": {},
}
# What the manual values in a scene of release 0.1 were entered for, if it names no method.
_FIRST_DEFAULTS = {
    "diffusion": "smoothed",
    "reverse_diffusion": "refined",
    "interpolation": "directional",
}


class Parameters:
    """Each value is JSON. One that is missing or unreadable reads as its default.

    Reading never writes, so a cleared scene needs no set-up and a newer one loses nothing.
    """

    def __init__(self, node: Node, methods: Sequence[Method[Any]]) -> None:
        self.node = node
        self.methods = methods

    def get(self, key: str) -> Any:
        return self._read(key, _DEFAULTS[key])

    def set(self, key: str, value: Any) -> None:
        with slicer.util.NodeModify(self.node):
            self.node.SetParameter("FormatVersion", str(FORMAT_VERSION))
            self.node.SetParameter(key, json.dumps(value))

    def reference(self, role: str) -> Node:
        return self.node.GetNodeReference(role)

    def set_reference(self, role: str, node: Node) -> None:
        self.node.SetNodeReferenceID(role, node.GetID() if node else None)

    def references(self, role: str) -> list[Node]:
        return results.referenced_nodes(self.node, role)

    def set_references(self, role: str, nodes: Sequence[Node]) -> None:
        with slicer.util.NodeModify(self.node):
            results.set_referenced_nodes(self.node, role, nodes)

    def further_role(self) -> str:
        """Of the volumes on other grids that the method takes; empty if it takes none."""
        further = self.method().further_for(self.variant())
        return f"Further.{further.name}" if further else ""

    def recommended(self) -> str:
        code = scan_types.scan_type_of(self.reference("Input")).code
        return recommended_variant(self.methods, code)

    def variant(self) -> str:
        if any(self.get("Method") in method.variants for method in self.methods):
            return str(self.get("Method"))
        first = self.methods[0]
        old = None if self.get("Automatic") else _FIRST_DEFAULTS.get(first.name)
        if old and manual_values(self._entered(first, old)):
            return old
        return self.recommended()

    def method(self) -> Method[Any]:
        return method_offering(self.methods, self.variant())

    def settings(self) -> Settings:
        """What the user entered for the current method, also where Automatic overrides it."""
        return self._entered(self.method(), self.variant())

    def stored_settings(self, method: Method[Any]) -> dict[str, Any]:
        return dict(self._read(f"Settings.{method.name}", {}))

    def set_setting(self, name: str, value: Any) -> None:
        """A manual value is meant for the method in view, which therefore counts as chosen."""
        method = self.method()
        with slicer.util.NodeModify(self.node):
            if not method.settings.specs()[name].basic:
                self.set("Method", self.variant())
            self.set(f"Settings.{method.name}", self.stored_settings(method) | {name: value})

    def set_automatic(self, automatic: bool) -> None:
        variant = self.variant()
        with slicer.util.NodeModify(self.node):
            self.set("Automatic", automatic)
            if self.variant() != variant:
                self.set("Method", variant)

    def clear_manual_values(self) -> None:
        self.adopt(_basic_part(self.settings()))

    def adopt(self, settings: Settings) -> None:
        """Take over these settings, as those of a preset, a sweep or an earlier result.

        Their scan type goes to the scan, and only if it has none: it may be another scan's.
        """
        if not any(isinstance(settings, method.settings) for method in self.methods):
            raise InputError(
                _("The method {method!r} belongs to another module. Open that.").format(
                    method=settings.method
                )
            )
        scan = self.reference("Input")
        with slicer.util.NodeModify(self.node):
            self.set("Method", settings.method)
            self.set(f"Settings.{self.method().name}", settings.keywords() | {"modality": None})
            self.set("Automatic", not manual_values(settings))
        if scan and settings.modality and not scan_types.scan_type_of(scan).code:
            scan_types.choose_type(scan, settings.modality)

    def adopt_steps(self, steps: Sequence[Step]) -> None:
        """One step, or denoising and then one that enlarges."""
        *earlier, last = steps
        if earlier and (
            len(earlier) > 1 or earlier[0].method not in denoising.METHODS or not enlarges(last)
        ):
            raise InputError(_("That has several steps. Run it with sharpvoxel batch."))
        keywords = earlier[0].keywords() if earlier else {}
        keywords.pop("modality", None)
        with slicer.util.NodeModify(self.node):
            self.adopt(last.settings)
            self.set("DenoiseFirst", bool(earlier))
            self.set("Denoising", keywords)

    def request(self) -> Request:
        entered, first = self.settings(), self.reference("Input")
        used = {name: value for name, value in entered.keywords().items() if entered.uses(name)}
        settings = entered.from_keywords(used)
        further = self.references(role) if (role := self.further_role()) else []
        return Request(
            self.method(),
            _basic_part(settings) if self.get("Automatic") else settings,
            [first, *(node for node in self.references("Channel") if node is not first)],
            output=self.reference("Output"),
            keep_type=self.get("KeepType"),
            region=self.reference("Region"),
            segment=self.get("Segment") or None,
            all_frames=self.get("AllFrames") and sequences.browser_of(first) is not None,
            further=[node for node in further if node is not first],
            denoising=self._denoising(),
        )

    def offers_denoising(self) -> bool:
        return enlarges(Step(self.method(), self.settings()))

    def last_pair(self) -> tuple[Node, Node] | None:
        """The input and this module's last result of it, if there is one."""
        scan, families = self.reference("Input"), [method.name for method in self.methods]
        made = results.results_of(scan)
        if (last := self.reference("Result")) in made:
            return scan, last
        ours = [node for node in made if results.family_of(node) in families]
        return (scan, ours[-1]) if ours else None

    def _denoising(self) -> Step | None:
        if not self.get("DenoiseFirst") or not self.offers_denoising():
            return None
        try:
            return denoising.step_for(self.reference("Input"), self.get("Denoising"))
        except InputError:
            return denoising.step_for(self.reference("Input"), {})

    def _entered(self, method: Method[Any], variant: str) -> Settings:
        stored, usable = self.stored_settings(method), {}
        for name, spec in method.settings.specs().items():
            if name in stored:
                with contextlib.suppress(InputError):
                    usable[name] = spec.checked(name, stored[name])
        settings: Settings = method.settings.from_keywords(
            usable | {"method": variant, "modality": None}
        )
        return settings

    def _read(self, key: str, default: Any) -> Any:
        try:
            value = json.loads(self.node.GetParameter(key))
        except ValueError:
            return default
        return value if isinstance(value, type(default)) else default


def enlarges(step: Step) -> bool:
    """Whether finer voxels are its method's purpose."""
    factor = step.settings.specs().get("factor")
    return factor is not None and factor.basic


def manual_values(settings: Settings) -> dict[str, Any]:
    """Those set by hand that are not on the first screen."""
    return {
        name: value
        for name, spec in settings.specs().items()
        if not spec.basic
        and name != "modality"
        and settings.uses(name)
        and (value := getattr(settings, name)) != spec.default
    }


def _basic_part(settings: Settings) -> Settings:
    basic = [name for name, spec in settings.specs().items() if spec.basic]
    return settings.from_keywords({name: getattr(settings, name) for name in basic})
