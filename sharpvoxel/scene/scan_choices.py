"""Keeps the choices that belong to one scan from passing to another."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import slicer

from sharpvoxel.engine.method import Method
from sharpvoxel.methods import method_offering
from sharpvoxel.scene.nodes import scan_types
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.parameters import Parameters

_KEYS = "Method", "Automatic", "Segment", "DenoiseFirst", "Denoising"
_ROLES = "Region", "Channel", "Output", "Reference", "Line"


@dataclass(frozen=True)
class _SetAside:
    """Nodes go by their IDs, so that deleting one frees its voxels."""

    values: dict[str, Any]
    references: dict[str, list[str]]


class ScanChoices:
    """When the input changes, its choices are set aside until it is the input again.

    A scan that has none starts afresh, apart from what shows on the first screen and suits any
    scan: the method, Strength, a plain factor.
    """

    def __init__(self, scan: Node) -> None:
        self._scan: str | None = scan.GetID() if scan else None
        self._scan_type = ""
        self._aside: dict[str, _SetAside] = {}

    def follow(self, parameters: Parameters) -> bool:
        """Call on every change. Returns whether the input is another than before."""
        scan, before = parameters.reference("Input"), self._scan
        if scan is None:
            return False
        code, code_before = scan_types.scan_type_of(scan).code, self._scan_type
        self._scan, self._scan_type = scan.GetID(), code
        if before not in (None, self._scan):
            self._aside[str(before)] = _choices_in(parameters)
            own = self._aside.pop(scan.GetID(), None) or _afresh(
                parameters, code, code == code_before
            )
            with slicer.util.NodeModify(parameters.node):
                for key, value in own.values.items():
                    parameters.set(key, value)
                for role in _roles(parameters):
                    nodes = map(slicer.mrmlScene.GetNodeByID, own.references.get(role, ()))
                    parameters.set_references(role, list(filter(None, nodes)))
        return bool(self._scan != before)


def _roles(parameters: Parameters) -> list[str]:
    return [*_ROLES, *(f"Further.{m.further.name}" for m in parameters.methods if m.further)]


def _choices_in(parameters: Parameters) -> _SetAside:
    values = {key: parameters.get(key) for key in _KEYS}
    values |= {f"Settings.{m.name}": parameters.stored_settings(m) for m in parameters.methods}
    keys = {role: [n.GetID() for n in parameters.references(role)] for role in _roles(parameters)}
    return _SetAside(values, keys)


def _afresh(parameters: Parameters, code: str, same_type: bool) -> _SetAside:
    methods, variant = parameters.methods, parameters.get("Method")
    offered = any(variant in method.variants for method in methods)
    if not (offered and same_type and _suits(method_offering(methods, variant), methods[0], code)):
        variant = ""
    values: dict[str, Any] = dict(zip(_KEYS, (variant, True, "", False, {}), strict=True))
    for method in methods:
        specs = method.settings.specs()
        values[f"Settings.{method.name}"] = {
            name: value
            for name, value in parameters.stored_settings(method).items()
            if name in specs
            and specs[name].basic
            and not specs[name].unit
            and not isinstance(value, list)
        }
    return _SetAside(values, {})


def _suits(method: Method[Any], usual: Method[Any], code: str) -> bool:
    """A method made for one type of scan, as despeckling is, suits no other."""
    return method is usual or not method.recommended or code in method.recommended
