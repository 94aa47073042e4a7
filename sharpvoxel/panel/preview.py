"""Keeps the slices in view filtered as settings and views change, for a preview or a sweep."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Method
from sharpvoxel.engine.settings import Settings
from sharpvoxel.engine.slabs import Slab
from sharpvoxel.errors import Cancelled, InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel.comparison import view_widgets
from sharpvoxel.panel.running.job import Job
from sharpvoxel.panel.running.numba_setup import ensure_numba
from sharpvoxel.panel.widgets import controls
from sharpvoxel.panel.widgets.parameter_binding import ParameterBinding
from sharpvoxel.scene import preview
from sharpvoxel.scene.comparison.arrangements import GREEN, Look
from sharpvoxel.scene.comparison.comparison import COMPARISON, Arrangement
from sharpvoxel.scene.comparison.places import Focus
from sharpvoxel.scene.comparison.views import Cell
from sharpvoxel.scene.nodes import display, scan_types
from sharpvoxel.scene.nodes.observing import Node, Observers
from sharpvoxel.scene.request import Request
from sharpvoxel.scene.summary import describe_value


@dataclass(frozen=True)
class Sweep:
    name: str
    count: int


class Previewer:
    """One job runs at a time. When it ends and the wish has changed, the newest one starts."""

    def __init__(
        self, binding: ParameterBinding, views: view_widgets.ViewWidgets, look: Callable[[], Look]
    ) -> None:
        self._binding, self._view_widgets, self._look = binding, views, look
        self._observers = Observers()
        self._timer = controls.single_shot(self._update)
        self._job: Job | None = None
        self._snapshot: preview.Snapshot | None = None
        self._sweep: Sweep | None = None
        self._setup: tuple[Any, ...] = ()
        self._wish: tuple[Any, ...] = ()
        self._drafted = False
        self._limit: tuple[Any, ...] = ()
        self._focus: Focus | None = None
        self._captions: list[str] = []
        self._presented: tuple[Any, ...] = ()
        self._nodes: list[Node] = []
        self._variants: list[Settings] = []
        self.up_to_date = False
        self.on_trouble: Callable[[str], None] = lambda _text: None

    @property
    def active(self) -> bool:
        return COMPARISON.is_from(self)

    @property
    def sweeping(self) -> bool:
        return self.active and self._sweep is not None

    @property
    def settled(self) -> bool:
        """False while a change is still to be looked at or computed."""
        return self._job is None and not self._timer.isActive()

    def start(self, sweep: Sweep | None = None) -> None:
        self._binding.parameters.request().check_inputs()
        ensure_numba()
        self._sweep, self._setup, self._wish = sweep, (), ()
        self._snapshot = None
        self._follow()

    def stop(self) -> None:
        if self.active:
            COMPARISON.end()
        self.changed()

    def changed(self) -> None:
        """Call on any change; it does nothing unless that affects what is shown."""
        if self.active:
            self._timer.start(0)
            return
        self._observers.clear()
        if self._job:
            self._job.cancel()
        self._job, self._snapshot, self._nodes = None, None, []
        self._setup = self._limit = self._presented = ()

    def _update(self) -> None:
        try:
            if self.active:
                self._follow()
        except (InputError, MemoryError) as error:
            self.stop()
            self.on_trouble(controls.explain(error))

    def _follow(self) -> None:
        request, look = self._binding.parameters.request(), self._look()
        request.check_inputs()
        if self._sweep and self._sweep.name not in preview.sweepable(request.settings):
            self._sweep = None
        original = request.inputs[0]
        snapshot = self._take_snapshot(request)
        planes = look.planes(original, request.grid().step)
        if (setup := (original, planes, self._sweep)) != self._setup:
            count = self._sweep.count if self._sweep else len(planes)
            self._nodes = [preview.add_preview_node(original) for _index in range(count)]
            self._setup, self._wish = setup, ()
            self._present([_("Preview: out of date")] * count)
        elif (look, display.is_see_through(original), self._focus) != self._presented:
            self._present(self._captions)
        views = COMPARISON.views if self._sweep else [row[-1] for row in COMPARISON.rows]
        boxes = [view.visible_box(original) for view in views]
        wish = request.settings, (snapshot.key, request.all_frames), boxes
        if wish != self._wish:
            # While the user scrolls a first picture is let finish, or none would ever come.
            if self._job and (self._drafted or wish[:2] != self._wish[:2]):
                self._job.interrupt()
            self._wish, self._drafted, self.up_to_date = wish, False, False
            self._present([_("Preview: out of date")] * len(self._nodes))
        if not self.up_to_date and self._job is None:
            self._launch(request.method, snapshot)

    def _take_snapshot(self, request: Request) -> preview.Snapshot:
        """The views go to a limit when it is chosen, but not each time that it is edited."""
        limit, before = (request.inputs[0], request.region, request.segment), self._snapshot
        self._snapshot = preview.Snapshot.of(request, before)
        if before is None or limit != self._limit:
            self._limit, self._focus = limit, Focus.on_region(limit[0], self._snapshot.region)
        return self._snapshot

    def _launch(self, method: Method[Any], snapshot: preview.Snapshot) -> None:
        wish, sweep, nodes = self._wish, self._sweep, self._nodes
        settings, _key, boxes = wish
        found: list[tuple[Settings, Slab | None]] = []
        is_draft = method.draft_reach is not None and not self._drafted
        method = method.as_draft() if is_draft else method

        def compute(progress: Progress) -> None:
            variants = [settings] * len(boxes)
            if sweep:
                resolved = snapshot.resolve(method, settings, progress)[0]
                variants = preview.sweep_values(settings, resolved, sweep.name, sweep.count)
            for variant, box in zip(variants, boxes, strict=True):
                found.append((variant, snapshot.slab(method, variant, box, progress)))

        def finish(error: Exception | None) -> None:
            self._job = None
            if error is None and self._wish[:2] == wish[:2] and nodes is self._nodes:
                # A draft that lost nothing is the preview already.
                exact = all(slab is None or slab.exact for _variant, slab in found)
                is_rough = is_draft and not (exact and method.draft_settings is None)
                self._show(found, is_rough, current=wish == self._wish)
            if error is None or isinstance(error, Cancelled) or wish != self._wish:
                self.changed()
            else:
                self.stop()
                self.on_trouble(controls.explain(error))

        self._job = Job(compute, lambda _progress: None, finish)

    def _show(
        self, found: list[tuple[Settings, Slab | None]], is_draft: bool, current: bool
    ) -> None:
        roles, self._variants = [], [variant for variant, _slab in found]
        for node, (variant, slab) in zip(self._nodes, found, strict=True):
            preview.show_slab(node, self._setup[0], slab)
            role = _("Preview")
            if self._sweep:
                spec = variant.specs()[self._sweep.name]
                unit = scan_types.unit_of(self._setup[0])
                value = describe_value(spec, getattr(variant, self._sweep.name), unit)
                role += f": {spec.label.replace('σ', 'sigma')} {value}"
            if slab is None:
                role = _("No preview outside the box")
            elif slab.partial:
                role += f" ({_('approximate, middle of the view only')})"
            elif is_draft or not slab.exact or self._binding.parameters.request().joins_frames():
                role += f" ({_('draft') if is_draft else _('approximate')})"
            roles.append(role)
        if current:
            self._drafted, self.up_to_date = is_draft, not is_draft
            self._present(roles)

    def _present(self, captions: list[str]) -> None:
        (original, planes, sweep), look, nodes = self._setup, self._look(), self._nodes
        # Under a threshold the original would show through wherever the preview is below it.
        see_through = display.is_see_through(original)
        ground = COMPARISON.backdrop(original) if see_through else original
        self._captions, self._presented = captions, (look, see_through, self._focus)
        if sweep:
            cells = [Cell(planes[0], GREEN, look.fused(node, ground)) for node in nodes]
            rows = [cells[: len(cells) // 2], cells[len(cells) // 2 :]]
        else:
            pairs = zip(planes, nodes, strict=True)
            rows = [look.pair(plane, original, node, ground) for plane, node in pairs]
        roles = {original: _("Original")} | dict(zip(nodes, captions, strict=True))
        matched, other = [[original, *nodes]], look.other_volume
        self._view_widgets.show(
            Arrangement(self, rows, roles, matched, nodes, focus=self._focus, other=other)
        )
        self._watch_views()

    def _watch_views(self) -> None:
        self._observers.clear()
        self._observers.add(self._setup[0].GetDisplayNode(), "ModifiedEvent", self.changed)
        for index, view in enumerate(COMPARISON.views):
            self._observers.add(view.slice_node, "ModifiedEvent", self.changed)
            if self._sweep:
                view_widgets.on_click(self._observers, view, functools.partial(self._adopt, index))

    def _adopt(self, index: int) -> None:
        if self._sweep and self.up_to_date:
            chosen, self._sweep = self._variants[index], None
            self._binding.edit(lambda parameters: parameters.adopt(chosen))
