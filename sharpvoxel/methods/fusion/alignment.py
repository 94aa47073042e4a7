"""Brings stacks into register: first each as a whole, and then in rounds against all others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.further_inputs import affine_of
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Grid, Image, usual_range
from sharpvoxel.methods.fusion import agreement, layout, rigid
from sharpvoxel.methods.fusion.comparable import Imprint, Target, noise_left, softened
from sharpvoxel.methods.fusion.matching import Match
from sharpvoxel.methods.fusion.motion import Motion
from sharpvoxel.methods.fusion.settings import FusionSettings
from sharpvoxel.methods.fusion.stack import Space, Stack

# In units of the thickest slice.
_KNOT_PITCH, _ROUGH_WIDTH, _MARGIN = 1.5, 2.5, 2
_ROUNDS = 6
_END_TRUST = 0.3  # fluid is brighter in end slices, which have only one neighbour to saturate it


@dataclass(frozen=True)
class Aligned:
    """`usual_range` is the reference's. `is_signed` says that some stack has negative values."""

    stacks: Sequence[Stack]
    reports: Sequence[agreement.Report]
    usual_range: tuple[float, float]
    is_signed: bool


def align(image: Image, settings: FusionSettings, progress: Progress) -> Aligned:
    """`settings` are resolved."""
    progress.begin(_("Aligning the stacks"))
    scans, reference = layout.scans_of(image), (settings.reference or 1) - 1
    limits = usual_range(scans[reference].channels[0])
    group, members = _Group(image, settings, limits[1] - limits[0], progress), {}
    thicknesses = layout.thicknesses(image, settings)
    work = [*layout.joining_order(scans, reference), *[None] * _ROUNDS]
    for step, index in enumerate(progress.over(work)):
        if index is not None:
            members[index] = group.add(scans[index], thicknesses[index])
        elif (done := step - len(scans)) < 2 or group.is_moving():
            group.refine(with_warp=done > 0)
    in_order = [members[index] for index in range(len(scans))]
    for member in in_order:
        member.motion.drop_what_is_slight()
    reports = [member.report(image) for member in in_order]
    stacks = [member.finished() for member in in_order]
    return Aligned(stacks, reports, limits, any(stack.pixels.min() < 0 for stack in stacks))


class _Member:
    """One stack, with the `soft` copy that is moved and shaded on its behalf."""

    def __init__(
        self, scan: Image, stack: Stack, soft: Stack, focus: rigid.Focus, pose: Array | None
    ) -> None:
        """The reference has no `pose`."""
        self.scan, self.stack, self.soft, self.focus = scan, stack, soft, focus
        self.is_reference, self.pose = pose is None, np.eye(4) if pose is None else pose
        self.motion = Motion(soft, focus, self.is_reference)
        self.weights = focus.weights(soft.places)
        self.slice_trust = np.ones(len(soft.pixels), np.float32)
        self.disagreement = 1.0, 1.0

    def refine(
        self, target: Target, settings: FusionSettings, noise: float, with_warp: bool
    ) -> None:
        match = Match.of(self.soft, target, self.weights)
        gain = fair = self.soft.gain
        if settings.match_shading:
            smooth, own = match.shading()
            # Before any motion is undone, a slice would be brightened for being out of place.
            own = own if with_warp and self.motion.by_slice else np.ones_like(own)
            fair = smooth * own
            gain = own if self.is_reference else fair
        difference = match.difference(fair)
        self.slice_trust, by_knot = match.trust(difference)
        self.disagreement = match.disagreement(difference, self.slice_trust, noise)
        # Where anatomy has changed, the reference's is shown rather than a blend.
        trust = np.minimum(self.slice_trust[:, None, None], np.maximum(by_knot, self.is_reference))
        if settings.alignment == "full":
            self.motion.improve(match, difference, with_warp)
        self.soft = replace(self.soft, places=self.motion.places(), gain=gain, trust=trust)

    def finished(self) -> Stack:
        trust, across = self.soft.trust.copy(), layout.slice_axis(self.scan)
        first = (self.scan.corner or (0, 0, 0))[across] + self.stack.first_slice
        count = (self.scan.whole_shape or self.scan.shape)[across]
        trust[np.isin(first + np.arange(len(trust)), (0, count - 1))] *= _END_TRUST
        return replace(self.stack, places=self.motion.places(), gain=self.soft.gain, trust=trust)

    def report(self, first: Image) -> agreement.Report:
        scan, across = self.scan, layout.slice_axis(self.scan)
        whole, first = (replace(image, corner=()) for image in (scan, first))
        shift, degrees = rigid.size_of(self.pose, self.focus.centre)
        weak = np.flatnonzero(self.slice_trust < 0.5) + self.stack.first_slice
        return agreement.Report(
            name=scan.name,
            is_reference=self.is_reference,
            shape=list(scan.whole_shape or scan.shape),
            to_first=np.linalg.solve(affine_of(first), self.pose @ affine_of(whole)).tolist(),
            shift=shift,
            degrees=degrees,
            slice_motion=self.motion.typical(self.motion.jolts),
            warp=self.motion.typical(self.motion.warp),
            gain=float(np.average(self.soft.gain, weights=self.weights)),
            disagreement=self.disagreement[0],
            broad_disagreement=self.disagreement[1],
            weak_slices=(weak + (scan.corner or (0, 0, 0))[across]).tolist(),
        )


class _Group:
    """The stacks that have been placed, each with its imprint on the zone that is to be made."""

    def __init__(
        self, image: Image, settings: FusionSettings, span: float, progress: Progress
    ) -> None:
        self._image, self._settings, self._span, self._progress = image, settings, span, progress
        pixels = (sorted(scan.spacing)[1] for scan in layout.scans_of(image))
        self._width = max(*layout.thicknesses(image, settings), 2 * max(pixels))
        self._zone = self._space(self._width / 2)
        self._rough_zone = self._space(_ROUGH_WIDTH * self._width / 2)
        self._imprints: dict[_Member, Imprint] = {}
        self._rough_imprints: list[Imprint] = []

    def add(self, scan: Image, thickness: float) -> _Member:
        """The first to be added is the reference."""
        stack = Stack.of(scan, thickness, _KNOT_PITCH * self._width, self._zone.affine)
        soft = softened(stack, self._width)
        soft = replace(soft, pixels=soft.pixels / np.float32(self._span))
        rough = softened(soft, _ROUGH_WIDTH * self._width, self._width)
        focus, pose = self._focus(soft), None
        if self._imprints:
            pose = self._pose(soft, rough, focus)
            stack, soft, rough = (each.moved(pose) for each in (stack, soft, rough))
        if (kept := stack.box_near(self._zone, _MARGIN * self._width)) is None:
            raise agreement.out_of_reach(scan.name)
        member = _Member(scan, stack.part(kept), soft.part(kept), focus, pose)
        if self._imprints and self._settings.match_shading:
            target = Target.of(self._imprints.values(), self._zone)
            gain = Match.of(member.soft, target, member.weights).shading()[0]
            member.soft = replace(member.soft, gain=gain)
            rough = replace(rough.part(kept), gain=gain)
        self._imprints[member] = Imprint.of(member.soft, self._zone, self._progress)
        self._rough_imprints.append(Imprint.of(rough, self._rough_zone, self._progress))
        return member

    def refine(self, with_warp: bool) -> None:
        reference, *others = self._imprints
        sigma = (self._settings.sigma or 0) / self._span
        noises = {m: sigma**2 * noise_left(m.stack, self._width) for m in self._imprints}
        for member in (*others, reference):
            rest = (imprint for other, imprint in self._imprints.items() if other is not member)
            theirs = sum(noise for other, noise in noises.items() if other is not member)
            noise = noises[member] + theirs / len(others) ** 2
            member.refine(Target.of(rest, self._zone), self._settings, noise, with_warp)
            self._imprints[member] = Imprint.of(member.soft, self._zone, self._progress)

    def is_moving(self) -> bool:
        return not all(member.motion.is_slight() for member in self._imprints)

    def _space(self, side: float) -> Space:
        low, high = layout.bounds(self._image, self._settings)
        step = side / np.array(self._image.spacing)
        shape = np.ceil((high - low) / step).astype(int) + 4
        offset = (low + high - (shape - 1) * step) / 2
        grid = Grid(*(tuple(values.tolist()) for values in (shape, step, offset)))
        return Space(grid.shape, affine_of(self._image, grid))

    def _focus(self, soft: Stack) -> rigid.Focus:
        """On the part of a stack that the most others share, if that is not too small."""
        places, scans = soft.places.reshape(3, -1), layout.scans_of(self._image)
        cover = sum(Space(scan.shape, affine_of(scan)).holds(places).astype(int) for scan in scans)
        cover = cover * self._zone.holds(places)
        for least in range(len(scans), 0, -1):
            if np.count_nonzero(cover >= least) >= max(8, 0.2 * np.count_nonzero(cover > 1)):
                return rigid.Focus.of(places[:, cover >= least], layout.is_boxed(self._image))
        raise agreement.out_of_reach(soft.name)

    def _pose(self, soft: Stack, rough: Stack, focus: rigid.Focus) -> Array:
        if self._settings.alignment == "none":
            return np.eye(4)
        target = Target.of(self._rough_imprints, self._rough_zone)
        pose = rigid.search(rigid.Points.drawn(rough, focus, 3000), target, focus, self._progress)
        target = Target.of(self._imprints.values(), self._zone)
        points = rigid.Points.drawn(soft, focus, 20_000)
        return rigid.fit(points, target, focus, pose, self._progress)[0]
