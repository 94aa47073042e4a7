"""Edge-preserving noise removal and upsampling for medical scans.

The names listed here are the package's public interface. Everything else may change.
"""

from sharpvoxel.errors import InputError
from sharpvoxel.library.deconvolving import deconvolve
from sharpvoxel.library.denoising import despeckle, diffuse
from sharpvoxel.library.enlarging import bidirectional_flow, interpolate_edges
from sharpvoxel.library.fusing import fuse_stacks
from sharpvoxel.library.noise import estimate_noise
from sharpvoxel.library.partial_volume import reduce_partial_volume, restore_mixture_sites
from sharpvoxel.version import __version__

__all__ = [
    "InputError",
    "__version__",
    "bidirectional_flow",
    "deconvolve",
    "despeckle",
    "diffuse",
    "estimate_noise",
    "fuse_stacks",
    "interpolate_edges",
    "reduce_partial_volume",
    "restore_mixture_sites",
]
