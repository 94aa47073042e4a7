import itertools

import numpy as np
import pydicom.examples
from scipy import ndimage
from skimage.feature import canny

import sharpvoxel as sv
from sharpvoxel.compute import resampling
from sharpvoxel.measure import phantoms
from sharpvoxel.measure.quality import psnr, ssim
from Testing.Benchmarks.placement import centroid_shift
from Testing.Benchmarks.report import Targets, cells, central_block, plot, time_ratio
from Testing.Benchmarks.reverse_diffusion import SCANS
from Testing.methods.interpolation.reference import enlarged
from Testing.scans import load_scan

KERNELS = {
    "Bicubic": resampling.CUBIC,
    "Bilinear": resampling.LINEAR,
    "B-spline": resampling.spline(),
}
METHODS = ("nedi", "rnedi", "directional")
FACTORS, NOISE = (2, 4), (0, 2, 5, 10, 20)
CONDITIONS = list(itertools.product(FACTORS, NOISE))
SCORES = "PSNR (dB)", "SSIM", "PSNR on edges (dB)"


def reduced(truth, factor, percent):
    truth = truth[tuple(slice((size - 1) // 4 * 4 + 1) for size in truth.shape)].astype(np.float32)
    known = truth[(slice(None, None, factor),) * truth.ndim]
    return truth, phantoms.with_rician_noise(known, percent / 100 * truth.mean(), seed=3)


def scores(image, factor, percent):
    """By method: PSNR, SSIM, and PSNR on edges."""
    truth, known = reduced(image, factor, percent)
    results = [enlarged(known, kernel, factor) for kernel in KERNELS.values()]
    results += [sv.interpolate_edges(known, factor, method=method) for method in METHODS]
    peak, edges = truth.max(), canny(truth / truth.max(), 1.5)
    return [
        (psnr(r, truth, peak), ssim(r, truth, peak), psnr(r, truth, peak, edges)) for r in results
    ]


def gain_in_3d(voxels, factor, percent):
    truth, known = reduced(central_block(voxels, (49, 97, 97)), factor, percent)
    ours = sv.interpolate_edges(known, factor, three_d=True)
    return psnr(ours, truth, 1) - psnr(enlarged(known, factor=factor), truth, 1)


def curves(name, figures):
    """Each score less bicubic's, from an array by condition, method and score."""
    gains = (figures - figures[:, :1]).reshape(len(FACTORS), len(NOISE), -1, len(SCORES))
    names = [*KERNELS, *METHODS]
    panels = {
        f"×{factor}: {score}": dict(zip(names[1:], gains[f, :, 1:, s].T, strict=True))
        for s, score in enumerate(SCORES)
        for f, factor in enumerate(FACTORS)
    }
    return plot(name, "Noise (%)", NOISE, panels)


def measure():
    volumes = [load_scan(name)[0] for name in SCANS]
    slices = [voxels[len(voxels) // 2] for voxels in volumes] + [
        pydicom.examples.overlay.pixel_array
    ]
    real = np.array([[scores(image, *condition) for condition in CONDITIONS] for image in slices])
    ring = np.array([scores(phantoms.rings(), *condition) for condition in CONDITIONS])
    *_, nedi, rnedi, directional = np.moveaxis(real[..., 0] - real[..., :1, 0], -1, 0)
    targets = Targets()
    targets.at_least("`directional` over bicubic, mean dB", directional.mean(), 0.4)
    targets.at_least("`directional` over bicubic, worst dB", directional.min(), -0.3)
    targets.at_least("`rnedi` over bicubic, mean dB", rnedi.mean(), 0)
    targets.at_least("`rnedi` over `nedi`, mean dB", (rnedi - nedi).mean(), 0)
    for factor in (2, 4):
        row = ring[CONDITIONS.index((factor, 10))]
        targets.check(
            f"`rnedi` over bicubic on the rings, ×{factor} at 10 %, dB", row[4, 0] - row[0, 0], 2
        )
    in_3d = [gain_in_3d(voxels, f, p) for voxels in volumes[:4] for f in (2, 4) for p in (0, 10)]
    targets.at_least("3D mode over tricubic, mean dB", np.mean(in_3d), 0)
    shift = max(
        centroid_shift("EdgeDirectedInterp", method=m) for m in (*METHODS, "fourier", "bdf")
    )
    targets.at_most("A blob's centroid moves, any method, mm", shift, 0.05, ".3f")
    image = slices[4].astype(np.float32)
    for title, settings, bound in (
        ("`directional`", {}, 0.33),
        ("`fourier`, told that it is MR", {"method": "fourier", "modality": "MR"}, 0.33),
        ("`fourier`, finding that out", {"method": "fourier"}, np.inf),
        ("`rnedi`", {"method": "rnedi"}, 10),
    ):
        ratio, _ = time_ratio(
            lambda s=settings: sv.interpolate_edges(image, **s),
            lambda: ndimage.zoom(image, 2, order=3),
            15,
        )
        targets.at_most(f"{title}: time over `zoom(order=3)`, 256 × 208 slice", ratio, bound)
    paper_case = real[:, CONDITIONS.index((4, 10)), :, 0].mean(axis=0)
    nedi_gain, rnedi_gain = cells(paper_case[3:5] - paper_case[0], "+.2f")
    return f"""## Edge-directed interpolation

Every second or fourth pixel is kept, Rician noise is added at a share of the mean, and the image is
restored with everything automatic. Curves are each score less bicubic's; the edges are Canny's. All
baselines are aligned with the known samples. This is the papers' test, and
[MR is sampled otherwise](sampling.md). The mean of seven real MR slices:

{curves("gains-on-real-slices", real.mean(axis=0))}

At ×4 and 10 %, the paper has NEDI 0.3 dB below bicubic and robust NEDI 0.8 dB above it. Here they
are at {nedi_gain} and {rnedi_gain} dB. The ring phantom:

{curves("gains-on-rings", ring)}

{targets}
"""
