"""Runs mixture-site restoration with resolved settings."""

from __future__ import annotations

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Outcome
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Image
from sharpvoxel.methods.mixture.lattice import linked_axes
from sharpvoxel.methods.mixture.settings import MixtureSettings


def apply(image: Image, settings: MixtureSettings, progress: Progress) -> Outcome:
    from sharpvoxel.methods.mixture.boundaries import boundary_map
    from sharpvoxel.methods.mixture.estimates import Estimates

    mixed = np.zeros(image.shape, bool)
    if not settings.sigma and settings.stage != "ml":
        remark = _("No noise was found, so nothing was changed. Give σ to map the boundaries.")
        return Outcome(
            threads.float_copy(image),
            {},
            (remark,),
            mixed[np.newaxis] if settings.stage == "joint" else None,
        )

    estimates, start = Estimates(image, settings, progress), None
    if settings.uses_classes:
        means = np.array(settings.means, np.float32).reshape(-1)
        labels = estimates.labels(means, with_icm=settings.stage != "ml")
        start = np.append(np.float32(0), means)[labels]
    if settings.stage == "joint" or start is None:
        restored, mixed = estimates.joint(start)
    else:
        restored = estimates.lattice.unpack(start)
    np.copyto(restored, image.channels[0], where=~np.isfinite(image.channels[0]))
    if settings.stage != "joint":
        return Outcome(restored[np.newaxis])
    del estimates, start
    if settings.boundary_contrast:
        axes = linked_axes(image, settings.neighbors)
        sides = np.take(image.spacing, axes) / min(np.take(image.spacing, axes), default=1)
        mixed = boundary_map(restored, axes, sides, settings.boundary_contrast, progress)
    share = np.count_nonzero(mixed) / mixed.size
    remark = _("{share:.1%} of the voxels are mixture sites.").format(share=share)
    return Outcome(restored[np.newaxis], {"mixture_share": share}, (remark,), mixed[np.newaxis])
