import numpy as np
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.measure.phantoms import block_means
from Testing.Benchmarks.report import Targets, cells, table
from Testing.methods.interpolation.reference import enlarged

CENTRE = np.array([64.3, 63.6])
VERTICES = np.array([(20.3, 30.2), (104.6, 22.4), (70.2, 110.7)])
POINTS = np.moveaxis((np.indices((1032, 1032)) + 0.5) / 8 - 0.5, 0, -1)

COLUMNS = ["Method", "Width, pixels", "Overshoot, %", "Corner"]


def known_samples(inside):
    """200 on 50, area-sampled, blurred, and thinned by 4."""
    return ndimage.gaussian_filter(block_means(50 + 150.0 * inside, (8, 8)), 1.6)[::4, ::4]


def edge_width(image):
    """The mean distance from 90 % to 10 % of the disc's contrast."""
    angles, radii = np.linspace(0, 2 * np.pi, 90, endpoint=False), np.arange(28, 52, 0.02)
    rays = CENTRE[:, None, None] + np.array([np.sin(angles), np.cos(angles)])[..., None] * radii
    profiles = ndimage.map_coordinates(image, rays, order=1)
    return 0.02 * np.mean(np.argmax(profiles < 65, axis=1) - np.argmax(profiles < 185, axis=1))


def corner_contrast(image, inside):
    pixels = np.moveaxis(np.indices(image.shape), 0, -1)
    near = np.linalg.norm(pixels[:, :, None] - VERTICES, axis=-1).min(axis=-1) <= 6
    return np.sum((image - 50)[near & (block_means(inside, (8, 8)) > 0.5)])


def measure():
    disc = np.linalg.norm(POINTS - CENTRE, axis=-1) <= 40
    sides = zip(VERTICES, np.roll(VERTICES, -1, axis=0) - VERTICES, strict=True)
    triangle = np.all(
        [(POINTS - start) @ (-side[1], side[0]) >= 0 for start, side in sides], axis=0
    )
    methods = {
        "Bicubic": lambda known: enlarged(known, factor=4),
        "Default": lambda known: sv.bidirectional_flow(known, 4),
        "The paper's preset": lambda known: sv.bidirectional_flow(known, 4, preset="paper"),
    }
    found = {}
    for name, enlarge in methods.items():
        image = enlarge(known_samples(disc))
        overshoot = max(image.max() - 200, 50 - image.min()) / 1.5
        found[name] = np.array(
            [
                edge_width(image),
                overshoot,
                corner_contrast(enlarge(known_samples(triangle)), triangle),
            ]
        )
    scale = np.array([1, 1, found["Bicubic"][2]])
    width, overshoot, corner = found["Default"] / scale
    targets = Targets()
    targets.check("The edge narrows, %", 100 * (1 - width / found["Bicubic"][0]), 15)
    targets.check_at_most(
        "Overshoot added to bicubic's, %", round(overshoot - found["Bicubic"][1], 4), 0
    )
    targets.check("Corner contrast kept", corner, 0.85)
    return f"""## Bidirectional flow

A disc and a triangle, enlarged four times. Width is from 10 % to 90 % of the edge. Corner contrast
is summed inside the triangle within 6 pixels of its corners, over bicubic's.

{table(COLUMNS, [[n, *cells(v / scale)] for n, v in found.items()])}
"""
