"""Names what a view really shows, since the user or another module may have changed that."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sharpvoxel.i18n import tr as _
from sharpvoxel.scene.comparison.views import Layer
from sharpvoxel.scene.nodes.observing import Node


def caption(layers: Sequence[Layer], roles: Mapping[Node, str], other: Node) -> str:
    """`other` is the volume that the compared ones are fused with. An empty role goes unnamed."""
    shares: dict[str, float] = {}
    showing = 1.0
    for layer in reversed(layers):
        role = "" if layer.volume is other else roles.get(layer.volume, _("Other volume"))
        if role and showing * layer.opacity > 0:
            shares[role] = shares.get(role, 0) + showing * layer.opacity
        showing *= 1 if layer.volume is other else 1 - layer.opacity
    total = sum(shares.values())
    parts = [f"{role} {share / total:.0%}" for role, share in shares.items()]
    text = ", ".join(parts if len(parts) > 1 else shares) or _("Empty")
    if other not in (layer.volume for layer in layers):
        return text
    fused = _("{role} over {name}") if layers[0].volume is other else _("{role} under {name}")
    return fused.format(role=text, name=other.GetName()) if shares else str(other.GetName())
