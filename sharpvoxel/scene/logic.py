"""What the logic class of every module does."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

from sharpvoxel.errors import InputError
from sharpvoxel.methods.method import Method
from sharpvoxel.scene.observing import Node
from sharpvoxel.scene.run import Request, Run


class FilterLogic:
    """Runs a module's `methods` on volume nodes, with no widget. The first is the default."""

    methods: ClassVar[Sequence[Method[Any]]]

    def process(
        self,
        inputNode: Node,  # noqa: N803 - Slicer's spelling
        *,
        channels: Sequence[Node] = (),
        output: Node = None,
        keep_type: bool = False,
        **settings: Any,
    ) -> Node:
        """Filter a volume and return the result's node. The input is not changed.

        `channels` are further volumes on the same grid, which are filtered with it and get results
        of their own. `output` is an earlier result to replace. `keep_type` rounds and clamps to the
        input's voxel type. The settings are those of the matching array function.
        """
        method = method_offering(self.methods, settings.get("method"))
        inputs = [inputNode, *(node for node in channels if node is not inputNode)]
        checked = method.settings.from_keywords(settings)
        run = Run(Request(method, checked, inputs, output, keep_type))
        run.compute()
        return run.deliver()


def method_offering(methods: Sequence[Method[Any]], variant: str | None) -> Method[Any]:
    for method in methods:
        if variant is None or variant in list(method.variants):
            return method
    offered = ", ".join(repr(name) for method in methods for name in method.variants)
    raise InputError(f"method must be one of {offered}, not {variant!r}.")
