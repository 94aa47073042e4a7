import numpy as np

import sharpvoxel as sv
from sharpvoxel.files.reading import read_scan
from sharpvoxel.measure.phantoms import with_rician_noise
from sharpvoxel.measure.quality import psnr
from Testing.Benchmarks.report import cells, table
from Testing.scans import data_path, load_scan


def compare(truth, spacing, level):
    peaks = np.array([np.percentile(channel, 99.5) for channel in truth])
    noisy = np.array(
        [
            with_rician_noise(c, level * p, n)
            for n, (c, p) in enumerate(zip(truth, peaks, strict=True))
        ]
    )
    alone = [
        sv.diffuse(c, spacing=spacing, sigma=level * p) for c, p in zip(noisy, peaks, strict=True)
    ]
    coupled = sv.diffuse(noisy, spacing=spacing, channel_axis=0, sigma=level * peaks)
    tissue = truth[0] > 0.1 * peaks[0]
    return [
        np.mean([psnr(*each, tissue) for each in zip(found, truth, peaks, strict=True)])
        for found in (noisy, alone, coupled)
    ]


def measure():
    stroke = np.array(
        [load_scan(f"mr_stroke_{name}.nii.gz")[0] for name in ("t1", "t2", "flair")], "f4"
    )
    dwi = read_scan(data_path("dwi_brain.nrrd")).frames()[0]
    sets = {
        "Stroke T1, T2, FLAIR": (stroke, None),
        "`dwi_brain`, 17 channels": (np.array(dwi.channels, "f4"), dwi.spacing),
    }
    rows = [
        [f"{name}, {level} %", *cells(compare(*data, level / 100))]
        for name, data in sets.items()
        for level in (3, 9)
    ]
    return f"""## Diffusion: coupled channels

Mean PSNR in dB over the channels, inside tissue, with Rician noise added and σ given.

{table(["Scans, noise", "Noisy", "Each alone", "Coupled"], rows)}
"""
