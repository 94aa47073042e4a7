"""A panel's choices, kept in its parameter node. A stored format: see docs/reference.md."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import slicer

from sharpvoxel.engine.method import Method
from sharpvoxel.engine.settings import Settings
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.methods import method_offering
from sharpvoxel.scene.nodes import results, sequences
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.run import Request

FORMAT_VERSION = 1
_DEFAULTS: dict[str, Any] = {
    "Method": "",
    "Automatic": True,
    "KeepType": False,
    "Orientation": "Scan plane",
    "Mode": "Side by side",
    "Extra": "None",
    "AllFrames": False,
    "Segment": "",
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

    def channels(self) -> list[Node]:
        return results.referenced_nodes(self.node, "Channel")

    def set_channels(self, channels: Sequence[Node]) -> None:
        with slicer.util.NodeModify(self.node):
            results.set_referenced_nodes(self.node, "Channel", channels)

    def variant(self) -> str:
        offered = [name for method in self.methods for name in method.variants]
        return str(self.get("Method")) if self.get("Method") in offered else offered[0]

    def method(self) -> Method[Any]:
        return method_offering(self.methods, self.variant())

    def settings(self) -> Settings:
        """What the user entered for the current method, also where Automatic overrides it."""
        method = self.method()
        stored = self._read(f"Settings.{method.name}", {}) | {"method": self.variant()}
        usable = {}
        for name, spec in method.settings.specs().items():
            try:
                usable[name] = spec.checked(name, stored.get(name, spec.default))
            except InputError:
                continue
        settings: Settings = method.settings(**usable)
        return settings

    def set_setting(self, name: str, value: Any) -> None:
        key = f"Settings.{self.method().name}"
        self.set(key, self._read(key, {}) | {name: value})

    def adopt(self, settings: Settings) -> None:
        """Take over all of these settings, as those of a preset or an earlier result."""
        if not any(isinstance(settings, method.settings) for method in self.methods):
            raise InputError(
                _("The method {method!r} belongs to another module. Open that.").format(
                    method=settings.method
                )
            )
        with slicer.util.NodeModify(self.node):
            self.set("Method", settings.method)
            self.set(f"Settings.{self.method().name}", settings.keywords())
            self.set("Automatic", settings == _basic_part(settings))

    def request(self) -> Request:
        entered = self.settings()
        used = {name: value for name, value in entered.keywords().items() if entered.uses(name)}
        settings = entered.from_keywords(used)
        first = self.reference("Input")
        return Request(
            self.method(),
            _basic_part(settings) if self.get("Automatic") else settings,
            [first, *(node for node in self.channels() if node is not first)],
            self.reference("Output"),
            self.get("KeepType"),
            self.reference("Region"),
            self.get("Segment") or None,
            self.get("AllFrames") and sequences.browser_of(first) is not None,
        )

    def last_pair(self) -> tuple[Node, Node] | None:
        """The last result after its original, if both are still there."""
        result = self.reference("Result")
        original = results.source_of(result) if result else None
        return (original, result) if original else None

    def _read(self, key: str, default: Any) -> Any:
        try:
            value = json.loads(self.node.GetParameter(key))
        except ValueError:
            return default
        return value if isinstance(value, type(default)) else default


def _basic_part(settings: Settings) -> Settings:
    basic = [name for name, spec in settings.specs().items() if spec.basic or name == "modality"]
    return settings.from_keywords({name: getattr(settings, name) for name in basic})
