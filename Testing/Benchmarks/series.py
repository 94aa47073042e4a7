import nibabel as nib
import numpy as np
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.measure import phantoms, planting
from Testing import simulated_noise as simulated
from Testing.Benchmarks import denoising_peers as peers
from Testing.Benchmarks.report import Targets, cells, headline, table, timed
from Testing.scans import data_path

BLOCK = np.s_[:, 10:22, 30:78, 32:80]


def ours(series):
    return sv.diffuse(series, channel_axis=0)


DENOISERS = {"`adaptive`": ours, "DIPY `mppca`": peers.dipy_mppca}
if peers.HAS_MRTRIX:
    DENOISERS["MRtrix `dwidenoise`"] = peers.mrtrix_denoise


def design(b_values, directions):
    """Of the tensor model: log signal = design @ (log baseline, six tensor entries)."""
    x, y, z = directions.T
    products = np.array([x * x, y * y, z * z, 2 * x * y, 2 * x * z, 2 * y * z])
    return np.vstack([np.ones_like(x), -b_values * products]).T


def fitted(matrix, series):
    return np.tensordot(np.linalg.pinv(matrix), np.log(np.maximum(series, 1)), 1)


def simulated_gains(real, matrix, directions, acquired):
    """Real tensors, with a kurtosis term so that the series is no pure tensor fit."""
    model = fitted(matrix, ndimage.gaussian_filter(real, (0, 0.6, 0.6, 0.6)))
    gradients = np.random.default_rng(0).normal(size=(directions, 3))
    gradients /= np.linalg.norm(gradients, axis=1, keepdims=True)
    decay = -np.tensordot(design(np.full(directions, 1000), gradients)[:, 1:], model[1:], 1)
    baseline = np.exp(model[0])
    clean = np.array([baseline, *(baseline * (1 + decay.clip(0) / 4) ** -4)])
    noisy, truth = simulated.mr_series(clean, np.median(baseline) / 15, acquired)
    ours(noisy)
    results, times = zip(*(timed(f, noisy) for f in DENOISERS.values()), strict=True)
    tissue = baseline > 0.3 * np.median(baseline)
    return [simulated.gain(result, noisy, truth, tissue) for result in results], times


def withheld_errors(real, matrix):
    withheld = np.flatnonzero(np.abs(matrix[:, 1:]).sum(axis=1) > 100)[::4]
    kept, tissue = np.delete(real, withheld, axis=0), real[0] > 0.3 * np.median(real[0])
    for series in (kept, *(denoise(kept) for denoise in DENOISERS.values())):
        model = fitted(np.delete(matrix, withheld, axis=0), series[:, tissue])
        yield np.sqrt(np.mean((np.exp(matrix[withheld] @ model) - real[withheld][:, tissue]) ** 2))


def brain_series():
    voxels = np.asarray(nib.load(data_path("dwi_brain.nii.gz")).dataobj, np.float32).T
    b_values, directions = (np.loadtxt(data_path(f"dwi_brain.{end}")) for end in ("bval", "bvec"))
    return voxels, design(b_values, directions.T)


def changes_kept(still):
    times, sigma = np.arange(40), np.median(still) / 30
    noisy = np.float32(still + np.random.default_rng(0).normal(0, sigma, (40, *still.shape)))
    plain = ours(noisy)
    for title, diameter, course in (
        ("A bolus of 10 σ in 6 mm", 6, 10 * np.exp(-np.abs(times - 12.0)) * (times > 10)),
        ("An activation of 1.5 σ in 8 mm", 8, 1.5 * (times // 5 % 2)),
        ("An activation of 1 σ in 6 mm", 6, 1.0 * (times // 5 % 2)),
    ):
        stamp = sigma * planting.sphere(diameter, (2, 2, 2))
        region = planting.planted(still.shape, [stamp], np.array([[6, 14, 14]]))
        change = ours(np.float32(noisy + np.multiply.outer(course, region))) - plain
        found = [planting.kept_share(region, frame) for frame in change]
        yield [title, *cells([np.polyfit(course, found, 1)[0], np.corrcoef(course, found)[0, 1]])]


def harm(targets):
    pair = nib.load(data_path("pairs/epi_zero_filled_two_repeats.nii.gz"))
    first, second = np.asarray(pair.dataobj, np.float32).T
    result = sv.diffuse(first, spacing=pair.header.get_zooms()[2::-1])
    tissue = first > 0.2 * np.percentile(first, 99)
    targets.at_least(
        "Nearly clean EPI against its repeat, dB",
        simulated.gain(result, first, second, tissue),
        -0.5,
    )
    # Motion swells the repeats' difference. Its median does not, so this is the harsher score.
    noise = (1.4826 * np.median(np.abs(first - second)[tissue])) ** 2 / 2
    added = np.mean(((result - second) ** 2 - (first - second) ** 2)[tissue], dtype=float)
    targets.at_least(
        "The same, against the noise alone, dB", -10 * np.log10(1 + added / noise), -0.5
    )
    clean = phantoms.head((48, 96, 88))
    targets.at_most(
        "Largest change to a noise-free phantom", np.abs(sv.diffuse(clean) - clean).max(), 0
    )


def measure():
    stored = np.load(data_path("pairs/dwi_five_b0.npz"))
    real, directions = stored["dwi"][BLOCK].astype(np.float32), stored["bvec"]
    matrix = design(stored["bval"], directions.T if len(directions) == 3 else directions)
    found = {
        "30 directions": simulated_gains(real, matrix, 30, 1),
        "12 directions, zero-filled": simulated_gains(real, matrix, 12, 0.6),
    }
    (gains, times), targets = np.array(list(found.values())).swapaxes(0, 1), Targets()
    targets.check("Over mppca on simulated DWI, least dB", np.min(gains[:, 0] - gains[:, 1]), 2)
    for index, peer in list(enumerate(DENOISERS))[1:]:
        lead, speed = np.mean(gains[:, 0] - gains[:, index]), np.min(times[:, index] / times[:, 0])
        headline("Denoising simulated DWI", peer, f"{lead:+.1f} dB", f"{speed:.0f}")
    errors = {
        "`dwi_five_b0`": list(withheld_errors(stored["dwi"].astype(np.float32), matrix)),
        "`dwi_brain`": list(withheld_errors(*brain_series())),
    }
    for index, peer in list(enumerate(DENOISERS, start=1))[1:]:
        ratios = np.array([row[index] / row[1] for row in errors.values()])
        targets.check(f"Withheld directions: {peer}'s error over ours", ratios.min(), 1)
        headline("Denoising real DWI", peer, f"{np.mean(20 * np.log10(ratios)):+.1f} dB")
    harm(targets)
    withheld = [[name, *cells(row)] for name, row in errors.items()]
    rows = [[name, *cells(row, ".1f")] for name, row in zip(found, gains, strict=True)]
    return f"""## Denoising: series, and doing no harm

The simulation takes the tensors of 12 × 48 × 48 voxels of `dwi_five_b0`, and adds noise with a
2 : 1 map, at a baseline SNR of 15. Cells are dB of error removed.

{table(["Simulated DWI", *DENOISERS], rows)}

From two real series, every fourth direction is withheld and predicted by a tensor fit to the rest.
The error includes the withheld volumes' own noise, which no filter can remove. The limit up to
which volumes count as a series was set with `dwi_five_b0` in view.

{table(["RMS error", "No filter", *DENOISERS], withheld)}

A change is planted in 40 frames of that block. One that is both faint and small loses most of its
size, though not its timing.

{table(["Change", "Size kept", "Correlation in time"], changes_kept(real[0]))}

{targets}
"""
