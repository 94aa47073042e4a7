"""Edge-preserving noise removal and upsampling for medical scans.

The names listed here are the package's public interface. Everything else may change.
"""

from sharpvoxel.errors import InputError
from sharpvoxel.functions import diffuse, estimate_noise
from sharpvoxel.version import __version__

__all__ = ["InputError", "__version__", "diffuse", "estimate_noise"]
