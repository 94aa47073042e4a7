"""What the logic class of every module does."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from sharpvoxel.engine.method import Method
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.methods import method_offering
from sharpvoxel.scene import denoising
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.request import Request
from sharpvoxel.scene.run import Run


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
        stacks: Sequence[Node] = (),
        guide: Node = None,
        denoise_first: bool | Mapping[str, Any] = False,
        **settings: Any,
    ) -> Node:
        """Filter a volume and return the result's node. The input is not changed.

        `channels` are further volumes on the same grid, which are filtered with it and get results
        of their own. `output` is an earlier result to replace. `keep_type` rounds and clamps to the
        input's voxel type. `region` is a box ROI, which crops the run, or a segmentation, whose
        `segment` (a name or an ID; by default all) limits the change. `all_frames` filters the
        input's whole sequence. `stacks` are the other stacks to fuse with it, and `guide` is a
        sharper scan that steers its splitting. `denoise_first` removes noise before the method
        runs: automatically, or with the settings given. The other settings are those of the
        matching array function.
        """
        method = method_offering(self.methods, settings.get("method"))
        checked = method.settings.from_keywords(settings)
        given = {
            "stacks": [n for n in stacks if n is not inputNode],
            "guide": [guide] * bool(guide),
        }
        taken = method.further_for(checked.method)
        further = given.pop(taken.name) if taken else []
        if unwanted := [name for name, nodes in given.items() if nodes]:
            raise InputError(
                _("The method {method!r} takes no {name}. Leave that out.").format(
                    method=checked.method, name=unwanted[0]
                )
            )
        first_step = None
        if denoise_first is not False:
            keywords = denoise_first if isinstance(denoise_first, Mapping) else {}
            first_step = denoising.step_for(inputNode, {"modality": checked.modality, **keywords})
        request = Request(
            method,
            checked,
            [inputNode, *(node for node in channels if node is not inputNode)],
            output=output,
            keep_type=keep_type,
            region=region,
            segment=segment,
            all_frames=all_frames,
            further=further,
            denoising=first_step,
        )
        run = Run(request)
        run.compute()
        return run.deliver()
