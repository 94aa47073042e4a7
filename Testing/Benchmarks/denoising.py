import functools

import numpy as np
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.measure import phantoms, planting
from Testing import simulated_noise as simulated
from Testing.Benchmarks import denoising_peers as peers
from Testing.Benchmarks.report import Targets, cells, central_block, headline, plot, table
from Testing.scans import load_scan

STRENGTHS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3)
PEERS = {
    "ANTs": "ANTs DenoiseImage",
    "BM4D": "BM4D, told the true noise",
    "DIPY NLM": "DIPY non-local means",
    "Tuned Gaussian": "A Gaussian, tuned on the truth",
}


def smoothed_scan(name, part, blur):
    voxels, spacing = load_scan(name)
    return ndimage.gaussian_filter(voxels.astype(np.float32), blur)[part], spacing


def mr_truths():
    """Averaging pixels thins out their own noise."""
    for title, name, size in (
        ("prostate T2", "stacks/prostate/axial.nii.gz", (14, 256, 256)),
        ("neck T2*", "mr_t2star_neck_thick.nii.gz", (11, 240, 240)),
    ):
        voxels, spacing = load_scan(name)
        yield (
            title,
            phantoms.block_means(central_block(voxels, size), (1, 2, 2)),
            np.multiply(spacing, (1, 2, 2)),
        )
    voxels, spacing = load_scan("stacks/fetal/run3.nii.gz")
    yield "fetal T2", central_block(voxels, (16, 96, 96)), spacing


@functools.cache
def cases():
    """By kind and title: the noisy scan, its truth, its tissue and its spacing."""
    found = {}
    for title, name, part, sharp in (
        ("abdomen", "ct_abdomen.nrrd", np.s_[29:39], False),
        ("pelvis", "ct_sarcoma_noisy.nii.gz", np.s_[36:50], False),
        ("pelvis", "ct_sarcoma_noisy.nii.gz", np.s_[1:15], True),
    ):
        clean, spacing = smoothed_scan(name, part, (0.5, 1.1, 1.1))
        pair = simulated.ct(clean, 40 if sharp else 25, spacing[1], sharp)
        found[f"CT, {'sharp' if sharp else 'soft'} kernel", title] = *pair, clean > -500, spacing
    clean, spacing = smoothed_scan("pet_fdg_body.nrrd", np.s_[160:215], 0.8)
    noisy, truth = simulated.pet(clean, 60)
    found["PET", "trunk"] = noisy, truth, truth > 0.08 * np.percentile(truth, 99), spacing
    for kind, recipe in (("MR, zero-filled", (0.6, 3)), ("MR, white", ())):
        for title, clean, spacing in mr_truths():
            top = np.percentile(clean, 99.5)
            found[kind, title] = (
                *simulated.mr(clean, 0.06 * top, *recipe),
                clean > 0.15 * top,
                spacing,
            )
    return found


def gains(kind, noisy, truth, tissue, spacing):
    """By column. Peers that are not installed have none."""
    # ANTs leaves the outermost voxels of a volume as they were, or blank.
    inner = np.zeros_like(tissue)
    inner[3:-3, 3:-3, 3:-3] = True
    score = functools.partial(simulated.gain, noisy=noisy, truth=truth, tissue=tissue & inner)
    found = {
        "`adaptive`": score(sv.diffuse(noisy, spacing=spacing)),
        "`smoothed`": score(sv.diffuse(noisy, spacing=spacing, method="smoothed")),
        "Tuned Gaussian": max(map(score, peers.gaussians(noisy, spacing))),
        "DIPY NLM": score(peers.dipy_means(noisy, spacing)),
    }
    if peers.HAS_ANTS:
        found["ANTs"] = score(peers.ants_denoise(noisy, spacing))
    if peers.HAS_BM4D:
        local = simulated.coil_gains(noisy.shape, 3) if kind == "MR, zero-filled" else 1
        found["BM4D"] = score(peers.bm4d_told_the_noise(noisy, noisy - truth, tissue, local))
    return found


def lesions(case, diameters, strength=1):
    """The gain, and the share of its contrast that a sphere of 4 σ keeps at each diameter."""
    noisy, truth, tissue, spacing = case
    middle, sigma = len(truth) // 2, np.std((noisy - truth)[tissue])
    places = planting.even_places(truth[middle], tissue[middle], np.array([5, 5]), 20)
    centres = np.insert(places, 0, middle, axis=1)
    run = functools.partial(sv.diffuse, spacing=spacing, strength=strength)
    plain, kept = run(noisy), []
    for diameter in diameters:
        stamps = [4 * sigma * planting.sphere(diameter, spacing)] * len(centres)
        added = planting.planted(truth.shape, stamps, centres)
        kept.append(planting.kept_share(added, run(noisy + added) - plain))
    return simulated.gain(plain, noisy, truth, tissue), *kept


def largest_move_of_a_hot_spot(name):
    """Over the local maxima of at least 8 times the body's median, in %."""
    scan, spacing = load_scan(name)
    hot = scan > 8 * np.median(scan[scan > 0.3 * scan.mean()])
    peaks = hot & (ndimage.maximum_filter(scan, 9) == scan)
    after = ndimage.maximum_filter(sv.diffuse(scan, spacing=spacing), 3)
    return 100 * np.abs(after[peaks] / scan[peaks] - 1).max()


def measure():
    found = {key: gains(key[0], *case) for key, case in cases().items()}
    names = list(next(iter(found.values())))
    columns = {name: np.array([row[name] for row in found.values()]) for name in names}
    ours, smoothed, gaussian, *_ = columns.values()
    kinds = np.array([kind for kind, _ in found])
    targets = Targets()
    for kind, least in (("CT, soft kernel", 4.5), ("PET", 2.5), ("MR, zero-filled", 2.5)):
        targets.check(f"{kind}, least dB", ours[kinds == kind].min(), least)
    targets.check("White MR over `smoothed`", (ours - smoothed)[kinds == "MR, white"].min(), -0.2)
    targets.check("Over the tuned Gaussian, least dB", np.min(ours - gaussian), 0)
    if "ANTs" in columns:
        targets.check("Over ANTs, mean dB", np.mean(ours - columns["ANTs"]), 1)
    for name in filter(columns.__contains__, PEERS):
        lead = np.mean(ours - columns[name])
        headline("Denoising CT, PET and MR", PEERS[name], quality=f"{lead:+.1f} dB")

    for title in ("abdomen", "pelvis"):
        _, small, large = lesions(cases()["CT, soft kernel", title], (3, 6))
        targets.at_least(f"Contrast kept by a 3 mm sphere: soft CT, {title}", small, 0.5)
        targets.at_least(f"By a 6 mm sphere: soft CT, {title}", large, 0.8)
    for kind in ("MR, white", "MR, zero-filled"):
        targets.at_least(
            f"By a 6 mm sphere: {kind}, prostate",
            lesions(cases()[kind, "prostate T2"], [6])[1],
            0.9,
        )
    moved = max(map(largest_move_of_a_hot_spot, ("pet_fdg_body.nrrd", "pet_sarcoma_suv.nii.gz")))
    targets.at_most("Largest move of a real PET hot spot's maximum, %", moved, 3, ".1f")

    curve = np.array([lesions(cases()["CT, soft kernel", "abdomen"], (3, 6), s) for s in STRENGTHS])
    picture = plot(
        "noise-and-lesions",
        "Strength",
        STRENGTHS,
        {
            "Error removed (dB)": {"": curve[:, 0]},
            "Contrast kept": {"3 mm": curve[:, 1], "6 mm": curve[:, 2]},
        },
    )
    rows = [[*key, *cells(row.values(), ".1f")] for key, row in found.items()]
    return f"""## Denoising: scanners' noise

Error removed inside tissue, in dB. The Gaussian is tuned against the truth. BM4D (Maggioni et al.
2013; Mäkinen et al. 2020) is told the true noise's spectrum, and in zero-filled MR its map, which
no user knows. The rest are fully automatic.

CT noise is back-projected photon noise of 25 or 40 HU. PET is OSEM from 60 counts a voxel. MR has
6 % noise: white, or with 60 % of k-space acquired and a 3 : 1 map. The CT and PET truths are
smoothed scans, which flatters every filter. The MR scans' own noise counts as truth, which marks a
stronger filter down. The method's constants were chosen on other slices of these CT and PET scans
and on other MR scans, but a few were adjusted after a first run of these cases.

{table(["Noise", "Scan", *names], rows)}

Spheres of 4 σ are planted at up to 20 even places. A hot spot is a local maximum of at least
8 times the body's median.

{targets}

On the soft-kernel abdomen, Strength trades small lesions for noise:

{picture}
"""
