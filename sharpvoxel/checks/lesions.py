"""Plants faint lesions in the user's scan, and reports how much of each the settings leave."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sharpvoxel.checks.evidence import Case, Check, Evidence, by_columns
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.regions import WHOLE
from sharpvoxel.engine.slabs import run_slab
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Floats, Image
from sharpvoxel.measure import planting
from sharpvoxel.measure.noise import measure_noise
from sharpvoxel.measure.scan_noise import scan_noise
from sharpvoxel.measure.scan_type import scan_type
from sharpvoxel.methods import method_offering

_CONTRASTS = (1.5, 4)  # in the local σ
_DIAMETERS, _COARSE_DIAMETERS = (3, 6, 10), (8, 12, 20)  # mm
_FINEST_PIXEL = 0.3  # mm; below it the spheres shrink with the pixels
_MOST_PLACES = 8
_CT_SOFT_TISSUE = -200, 300


def _planted_lesions(case: Case, progress: Progress) -> Evidence:
    image, noise = case.original, scan_noise(case.original, check=progress.check)
    if not noise.models[0].sigma:
        raise InputError(_("No noise was found in this scan, so no lesion would be faint in it."))
    across = image.stack_axis
    stamps = _stamps(image)
    centres = _centres(image, case.focus, np.max([s.shape for s in stamps.values()], axis=0) // 2)
    method = method_offering(case.methods, case.settings.method)
    resolved = method.prepare(image, case.settings, progress)
    sigmas, scales = noise.map(image, 0), [m.sigma / noise.models[0].sigma for m in noise.models]

    def drawn(shapes: list[Floats], contrast: float) -> Floats:
        scaled = [s * contrast * sigmas[tuple(c)] for s, c in zip(shapes, centres, strict=True)]
        return planting.planted(image.shape, scaled, centres)

    def with_added(added: Floats) -> Image:
        pairs = zip(image.channels, scales, strict=True)
        return replace(image, channels=tuple(c + np.float32(s) * added for c, s in pairs))

    depth = max(stamp.shape[across] for stamp in stamps.values()) // 2
    box = [slice(0, size) for size in image.shape]
    middle = int(centres[0, across])
    box[across] = slice(max(0, middle - depth), min(image.shape[across], middle + depth + 1))

    def filtered(scan: Image) -> Array:
        slab = run_slab(method, resolved, scan, WHOLE, tuple(box), progress)
        assert slab is not None
        return np.asarray(slab.channels[0])

    plain = filtered(image)

    def kept(stamp: Floats, contrast: float) -> int:
        added = drawn([stamp] * len(centres), contrast)
        with np.errstate(invalid="ignore"):
            change = filtered(with_added(added)) - plain
        return round(100 * planting.kept_share(added[tuple(box)], change))

    rows = [
        (name, *(kept(stamp, contrast) for contrast in _CONTRASTS))
        for name, stamp in progress.over(list(stamps.items()))
    ]
    mixed = [list(stamps.values())[index % len(stamps)] for index in range(len(centres))]
    shown = with_added(drawn(mixed, _CONTRASTS[-1]))
    volumes = {
        _("With planted lesions"): shown.channels[0],
        _("With planted lesions, filtered"): method.execute(shown, resolved, progress).channels[0],
    }
    sigma = float(np.mean(sigmas[tuple(centres.T)]))
    return Evidence(
        _("Planted lesions"),
        by_columns([_("Planted"), *(_heading(c, sigma, case.unit) for c in _CONTRASTS)], rows),
        _(
            "The share of each shape's contrast that the present settings leave, as the mean of "
            "{count} places in even tissue. Lower the strength to keep more. The two new volumes "
            "hold made-up lesions: do not read them as the patient's."
        ).format(count=len(centres)),
        volumes=volumes,
        like_scan=list(volumes),
    )


def _heading(contrast: float, sigma: float, unit: str) -> str:
    size = f"{float(f'{contrast * sigma:.2g}'):g} {unit}".rstrip()
    return _("Kept at {contrast:g} σ, or {size} (%)").format(contrast=contrast, size=size)


def _stamps(image: Image) -> dict[str, Floats]:
    pixel = float(np.delete(image.spacing, image.stack_axis).max())
    sizes = np.multiply(_COARSE_DIAMETERS if pixel >= 2.5 else _DIAMETERS, 1.0)
    sizes *= 1 if pixel >= _FINEST_PIXEL else pixel / _FINEST_PIXEL
    across, stamps = image.stack_axis, {}
    for size in sizes:
        disc = np.expand_dims(
            planting.sphere(size, np.delete(image.spacing, across).tolist()), across
        )
        is_flat = image.is_cine or image.shape[across] == 1
        name = _("Sphere of {size:.2g} mm").format(size=size)
        stamps[name] = disc if is_flat else planting.sphere(size, image.spacing)
    reach = max(3, min(6, int(sizes[-1] / pixel / 2)))
    return stamps | {_("Vessel, one voxel wide"): planting.vessel(reach, across)}


def _centres(image: Image, focus: Array | None, reach: Array) -> Array:
    """In the slice in view, or else in the middle one."""
    across, voxels = image.stack_axis, image.channels[0]
    is_ct = scan_type(image).code == "CT"
    least, most = _CT_SOFT_TISSUE if is_ct else (measure_noise(image).tissue_level, np.inf)
    middle = image.shape[across] // 2
    for index in (middle if focus is None else round(focus[across]), middle):
        plane = voxels.take(index, across, mode="clip")
        tissue = (plane > least) & (plane < most)
        if tissue.any():
            places = planting.even_places(plane, tissue, np.delete(reach, across), _MOST_PLACES)
            if len(places):
                return np.insert(places, across, np.clip(index, 0, image.shape[across] - 1), axis=1)
    raise InputError(_("This slice has no room for a lesion. Scroll to one with more tissue."))


LESIONS = Check(_("Planted lesions"), _planted_lesions, (), ("diffusion", "despeckling", "mixture"))
