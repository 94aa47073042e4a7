"""What the logic class of every module does."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

from sharpvoxel.engine.method import Method
from sharpvoxel.methods import method_offering
from sharpvoxel.scene.nodes.observing import Node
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
        region: Node = None,
        segment: str | None = None,
        all_frames: bool = False,
        **settings: Any,
    ) -> Node:
        """Filter a volume and return the result's node. The input is not changed.

        `channels` are further volumes on the same grid, which are filtered with it and get results
        of their own. `output` is an earlier result to replace. `keep_type` rounds and clamps to the
        input's voxel type. `region` is a box ROI, which crops the run, or a segmentation, whose
        `segment` (a name or an ID; by default all) limits the change. `all_frames` filters the
        input's whole sequence. The settings are those of the matching array function.
        """
        method = method_offering(self.methods, settings.get("method"))
        inputs = [inputNode, *(node for node in channels if node is not inputNode)]
        checked = method.settings.from_keywords(settings)
        run = Run(Request(method, checked, inputs, output, keep_type, region, segment, all_frames))
        run.compute()
        return run.deliver()
