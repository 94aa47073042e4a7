"""How much of a small lesion's activity is recovered, on this scan and with these settings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sharpvoxel.checks.evidence import Case, Check, Evidence, Plot, by_columns
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.settings import per_axis
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Image
from sharpvoxel.measure import hot_spheres
from sharpvoxel.measure.scan_noise import noise_model
from sharpvoxel.methods.deconvolution import METHOD

_DIAMETERS = (6, 8, *hot_spheres.DIAMETERS)
_PLACES = 3  # a small sphere's figure depends on where it lies among the voxels
_REFERENCE_BLUR = 7  # mm; under a blur far finer or wider, the spheres are scaled with it


def _recovery(case: Case, progress: Progress) -> Evidence:
    scan = case.original.channel(0).of_type("PT")
    (settings,) = METHOD.prepare(scan, METHOD.settings(**case.settings.keywords()), progress)
    fwhm = per_axis("fwhm", settings.fwhm, len(scan.shape))
    scale = 1 if 0.5 <= max(fwhm) / _REFERENCE_BLUR <= 2 else max(fwhm) / _REFERENCE_BLUR
    usual = noise_model(scan).usual_signal
    # The spheres' background is 1, and stands for this scan's usual activity.
    noise = (settings.root_noise or 0) / np.sqrt(usual if 0 < usual < np.inf else 1)
    settings = replace(settings, root_noise=float(noise))

    def figures(diameter: float, seed: int) -> list[float]:
        sphere = hot_spheres.hot_sphere(diameter, scan.spacing, fwhm, seed=seed)
        after = METHOD.execute(Image((sphere.scan,), scan.spacing), [settings], progress).channels[
            0
        ]
        pair = sphere.scan, after
        return [*map(sphere.recovery, pair), *(image.max() / sphere.contrast for image in pair)]

    rows = []
    for diameter in progress.over(np.multiply(_DIAMETERS, scale).tolist()):
        means = np.mean([figures(diameter, seed) for seed in range(_PLACES)], axis=0, dtype=float)
        rows.append([round(diameter, 2), *means.round(3).tolist()])
    x = _("Sphere diameter (mm)")
    names = _("Mean before"), _("Mean after"), _("Maximum before"), _("Maximum after")
    note = _(
        "Simulated spheres at four times the background, without noise, on this scan's voxels and "
        "with these settings. 1 is the true activity. A maximum above 1 is inflated SUVmax."
    )
    plot = Plot(x, _("Measured over true activity"), [(name, x, name) for name in names])
    return Evidence(_("Recovery against sphere size"), by_columns((x, *names), rows), note, plot)


RECOVERY = Check(_("Recovery against sphere size"), _recovery, (), ("deconvolution",))
