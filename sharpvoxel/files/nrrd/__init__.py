"""NRRD, with Slicer's conventions for sequences, multivolumes and diffusion."""

from sharpvoxel.files.nrrd.reading import read
from sharpvoxel.files.nrrd.writing import write

__all__ = ["read", "write"]
