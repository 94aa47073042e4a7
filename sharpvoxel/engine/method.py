"""What every method offers: settings, a resolve step and an apply step."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np

from sharpvoxel.compute import memory
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.further_inputs import FurtherInputs
from sharpvoxel.engine.settings import Settings
from sharpvoxel.errors import InputError, SetupError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Floats, Grid, Image
from sharpvoxel.measure.scan_type import stated_type

MethodSettings = TypeVar("MethodSettings", bound=Settings)


@dataclass(frozen=True)
class Outcome:
    """A result, channels first.

    `facts` holds what only the run could tell, and goes into the provenance record. `remarks` are
    sentences for the user, and `warnings` those of them that must not go unseen. `labels` is a mask
    on the result's grid, for methods that make one.
    `channel_settings` are the resolved settings: one for all channels, or one for each.
    """

    channels: Floats
    facts: dict[str, Any] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    labels: Array | None = None
    channel_settings: Sequence[Settings] = ()
    warnings: tuple[str, ...] = ()

    @property
    def settings(self) -> Settings:
        """The resolved settings. Those that differ between channels stay automatic."""
        first = self.channel_settings[0]
        differing = {
            name: None
            for name, value in first.keywords().items()
            if any(getattr(other, name) != value for other in self.channel_settings)
        }
        return first.from_keywords(first.keywords() | differing)


@dataclass(frozen=True)
class Reach:
    """The input voxels that a preview needs around what it shows, and whether that is all.

    Where a whole slice would be too slow, it shows only the `most_shown` in the middle of the view.
    """

    voxels: int
    exact: bool = True
    most_shown: int | None = None


@dataclass(frozen=True)
class Method(Generic[MethodSettings]):
    """`name` is stored in scenes and records, so it never changes. `suffix` names results.

    `resolve` turns automatic settings into numbers, on the whole image. `apply` takes resolved
    settings and makes no choices of its own. Both get one channel at a time unless the method
    `couples_channels`. `grid` and `cautions` read no voxels, so a panel may call them freely.
    `survey` measures the automatic settings that `cautions` rests on, quickly and without Numba.

    `reach` is for resolved settings, their grid and one axis. Where that makes a preview slow,
    a draft with only `draft_reach` voxels and any cheaper `draft_settings` comes first.
    `working_copies` is the peak memory, in results. `recommended` gives the variant to start with
    for a scan type, where this is the module's best method for it.

    `further` describes the scans on other grids that it takes, which reach it as `Image.further`.
    A method that `joins_frames`, for these settings and so many frames, gets a series as one image
    whose channels are the frames.
    """

    name: str
    command: str
    title: str
    suffix: str
    settings: type[MethodSettings]
    resolve: Callable[[Image, MethodSettings, Progress], MethodSettings]
    apply: Callable[[Image, MethodSettings, Progress], Outcome]
    reach: Callable[[MethodSettings, Grid, int], Reach]
    working_copies: Callable[[MethodSettings], float]
    couples_channels: bool = False
    draft_reach: int | None = None
    draft_settings: Callable[[MethodSettings], MethodSettings] | None = None
    grid: Callable[[Image, MethodSettings], Grid] = lambda image, _: Grid.of(image)
    cautions: Callable[[Image, MethodSettings], list[str]] = lambda *_: []
    survey: Callable[[Image], dict[str, Any]] = lambda _image: {}
    recommended: Mapping[str, str] = field(default_factory=dict, compare=False)
    further: FurtherInputs | None = None
    joins_frames: Callable[[MethodSettings, int], bool] = lambda *_: False

    @property
    def works_alone(self) -> bool:
        """Whether one scan is enough."""
        return self.further is None or not self.further.required

    def further_for(self, variant: str) -> FurtherInputs | None:
        """What this value of the `method` setting takes beside its input."""
        return self.further if self.further and self.further.serves(variant) else None

    def check_further(self, image: Image, settings: MethodSettings) -> None:
        """Refuse missing, unwanted or unusable further inputs. This reads no voxels."""
        if further := self.further_for(settings.method):
            further.check(image)
        elif image.further:
            raise InputError(
                _(
                    "The method {method!r} takes one scan. Leave “{name}” out, or choose another "
                    "method."
                ).format(method=settings.method, name=image.further[0].name)
            )

    @property
    def variants(self) -> Mapping[str, str]:
        """The values of the `method` setting, with their titles. No two methods share one."""
        return self.settings.specs()["method"].choices or {}

    def as_draft(self) -> Method[MethodSettings]:
        def apply(image: Image, settings: MethodSettings, progress: Progress) -> Outcome:
            cheaper = self.draft_settings(settings) if self.draft_settings else settings
            return self.apply(image, cheaper, progress)

        def reach(settings: MethodSettings, grid: Grid, axis: int) -> Reach:
            full, most = self.reach(settings, grid, axis), self.draft_reach or 0
            return full if full.voxels <= most else Reach(most, False, full.most_shown)

        return replace(self, apply=apply, reach=reach)

    def run(
        self, image: Image, settings: MethodSettings, progress: Progress | None = None
    ) -> Outcome:
        progress = progress or Progress()
        self.check_memory(image, settings)
        return self.execute(image, self.prepare(image, settings, progress), progress)

    def peak_bytes(self, image: Image, settings: MethodSettings, kept_results: float = 0) -> float:
        """`kept_results` counts copies of the result that the caller holds meanwhile."""
        count = len(image.channels)
        working = count if self.couples_channels else 1
        copies = working * self.working_copies(settings) + (count if working < count else 0)
        voxels = math.prod(self.grid(image, settings).shape)
        beside = self.further.working_voxels(image, voxels) if self.further else 0
        return 4.0 * (voxels * (copies + count * kept_results) + beside)

    def check_memory(self, image: Image, settings: MethodSettings, kept_results: float = 0) -> None:
        self.check_further(image, settings)
        if shortage := memory.shortage(self.peak_bytes(image, settings, kept_results)):
            shape = memory.describe_shape(self.grid(image, settings).shape)
            raise InputError(
                _(
                    "A result of {shape} voxels {shortage}. Crop the volume, use a smaller factor, "
                    "or free some memory."
                ).format(shape=shape, shortage=shortage)
            )

    def prepare(
        self, image: Image, settings: MethodSettings, progress: Progress
    ) -> list[MethodSettings]:
        """Resolve the settings for `execute`, which may then run on any part or frame."""
        self.check_further(image, settings)
        image = image.of_type(settings.modality)
        settings = settings.with_defaults(modality=stated_type(image.modality) or None)
        with _kernels_ready(progress):
            progress.begin(_("Choosing settings"))
            return [self.resolve(part, settings, progress) for part in self._parts(image)]

    def execute(
        self, image: Image, resolved: Sequence[MethodSettings], progress: Progress
    ) -> Outcome:
        image = image.of_type(resolved[0].modality)
        parts = self._parts(image)
        with _kernels_ready(progress):
            progress.begin(_("Filtering"))
            if len(parts) == 1:
                outcome = self.apply(image, resolved[0], progress)
                progress.advance(1.0)
            else:
                outcome = self._apply_to_each(parts, resolved, progress)
        warnings = tuple(self.cautions(image, resolved[0]))
        remarks = (*outcome.remarks, *warnings)
        return replace(outcome, remarks=remarks, warnings=warnings, channel_settings=resolved)

    def _parts(self, image: Image) -> list[Image]:
        if self.couples_channels:
            return [image]
        return [image.channel(index) for index in range(len(image.channels))]

    def _apply_to_each(
        self, parts: Sequence[Image], resolved: Sequence[MethodSettings], progress: Progress
    ) -> Outcome:
        """The facts and remarks are the first channel's."""
        channels = np.empty((len(parts), *self.grid(parts[0], resolved[0]).shape), np.float32)
        outcomes = []
        for index in progress.over(range(len(parts))):
            outcome = self.apply(parts[index], resolved[index], progress)
            channels[index] = outcome.channels[0]
            outcomes.append(replace(outcome, channels=channels))
        masks = [outcome.labels for outcome in outcomes if outcome.labels is not None]
        return replace(outcomes[0], labels=np.concatenate(masks) if masks else None)


def _kernels_ready(progress: Progress) -> AbstractContextManager[Any]:
    try:
        from sharpvoxel.compute.jit import announce_compiling
    except ImportError as error:
        raise SetupError(
            _(
                "SharpVoxel needs the Numba package, which did not load ({error}). In Slicer, "
                "press Apply in the module's panel to install it; elsewhere: pip install numba"
            ).format(error=error)
        ) from error
    return announce_compiling(progress)
