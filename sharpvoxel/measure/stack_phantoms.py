"""Thick stacks of a known truth, tilted, moved and shaded as a scanner would give them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sharpvoxel.image import Array, Floats
from sharpvoxel.measure.acquisition import thick_slices, with_noise


@dataclass(frozen=True)
class Protocol:
    """Lengths are in the truth's voxels. The slice profile is Gaussian, which no method assumes.

    `tilt` is in degrees, and is told in the header. These are not: `motion`, of as many degrees
    and voxels; `jitter`, a shift of every second slice; and `shading`, the gain's slope.
    `noise` is a share of the bright tissue's level.
    """

    step: float = 4.8
    thickness: float = 4.0
    tilt: float = 10.0
    motion: float = 3.0
    jitter: float = 0.0
    shading: float = 0.1
    noise: float = 0.02


def scanned(truth: Array, axis: int, protocol: Protocol, seed: int = 0) -> tuple[Floats, Array]:
    """Slices across one axis, slices first, and the header's matrix to the truth's indices."""
    from scipy import ndimage

    random = np.random.default_rng(seed)
    order = [axis, *(other for other in range(3) if other != axis)]
    shape = np.array(truth.shape)[order]
    header = np.eye(4)[:, [*order, 3]]
    header = displacement(truth.shape, protocol.tilt, 0, random) @ header
    actual = displacement(truth.shape, protocol.motion, protocol.motion, random) @ header
    fine = ndimage.affine_transform(truth, actual, output_shape=tuple(shape), mode="reflect")
    ramps = np.ix_(*(np.linspace(-1, 1, size, dtype=np.float32) for size in shape))
    slope = sum(float(share) * ramp for share, ramp in zip(_direction(random), ramps, strict=True))
    shaded = fine * (1 + protocol.shading * (1 + slope))
    slices = thick_slices(shaded, protocol.step, protocol.thickness)
    if protocol.jitter:
        slices[::2] = ndimage.shift(slices[::2], (0, protocol.jitter, 0), mode="reflect")
    to_fine = np.diag([protocol.step, 1, 1, 1])
    to_fine[0, 3] = (protocol.step - 1) / 2
    sigma = protocol.noise * float(np.percentile(truth, 99.5))
    return with_noise(slices, sigma, seed, rician=bool(truth.min() >= 0)), header @ to_fine


def three_stacks(truth: Array, protocol: Protocol, seed: int = 0) -> list[tuple[Floats, Array]]:
    """One across each axis. The first is upright, still and even, so it lies on the truth."""
    first = Protocol(protocol.step, protocol.thickness, 0, 0, 0, 0, protocol.noise)
    return [scanned(truth, axis, protocol if axis else first, seed + axis) for axis in range(3)]


def displacement(
    shape: tuple[int, ...], degrees: float, shift: float, random: np.random.Generator
) -> Array:
    """A turn about a volume's middle and a shift, each in a random direction."""
    from scipy.spatial.transform import Rotation

    pose, centre = np.eye(4), (np.array(shape) - 1) / 2
    pose[:3, :3] = Rotation.from_rotvec(degrees * _direction(random), degrees=True).as_matrix()
    pose[:3, 3] = centre - pose[:3, :3] @ centre + shift * _direction(random)
    return pose


def _direction(random: np.random.Generator) -> Array:
    vector = random.normal(size=3)
    return np.asarray(vector / np.linalg.norm(vector))
