"""Keeps the further views of a result filled as the user scrolls."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sharpvoxel.errors import InputError
from sharpvoxel.panel.running.job import Job
from sharpvoxel.panel.widgets import controls
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.comparison.slice_maps import Slabs, SliceMaps
from sharpvoxel.scene.nodes.observing import Observers


class LiveMaps:
    """One job runs at a time. When it ends and the views have moved, the next one starts."""

    def __init__(self, on_trouble: Callable[[str], None]) -> None:
        self._on_trouble = on_trouble
        self._observers = Observers()
        self._timer = controls.single_shot(self._update)
        self._maps: SliceMaps | None = None
        self._job: Job | None = None
        self._done: tuple[Any, ...] = ()

    @property
    def settled(self) -> bool:
        return self._job is None and not self._timer.isActive()

    def follow(self, maps: SliceMaps | None) -> None:
        """Call whenever the views have been laid out; with None once they show no maps."""
        self._observers.clear()
        if maps is not self._maps and self._job:
            self._job.cancel()
            self._job = None
        self._maps = maps
        if maps:
            for view in COMPARISON.views:
                self._observers.add(view.slice_node, "ModifiedEvent", self._changed)
            for node in (maps.original, maps.result):
                for event in (node.ImageDataModifiedEvent, node.TransformModifiedEvent):
                    self._observers.add(node, event, self._changed)
            self._changed()

    def _changed(self) -> None:
        self._timer.start(0)

    def _update(self) -> None:
        if (maps := self._maps) is None or self._job:
            return
        boxes = {row[-1].plane: row[-1].visible_box(maps.result) for row in COMPARISON.rows}
        wish = boxes, maps.state(boxes)
        if wish == self._done:
            return
        try:
            work = maps.work(boxes)
        except InputError as error:
            self._on_trouble(str(error))
            return
        found: dict[str, Slabs] = {}

        def finish(error: Exception | None) -> None:
            self._job, self._done = None, wish
            if error:
                self._on_trouble(controls.explain(error))
            else:
                maps.show(
                    {
                        row[0].plane: found[row[0].plane]
                        for row in COMPARISON.rows
                        if row[0].plane in found
                    }
                )
            self._changed()

        self._job = Job(lambda _progress: found.update(work()), lambda _progress: None, finish)
