"""Undoes the blur of a PET or SPECT scanner, by Richardson-Lucy steps with non-local smoothing."""

from sharpvoxel.engine.method import Method
from sharpvoxel.methods.deconvolution.apply import apply
from sharpvoxel.methods.deconvolution.resolve import cautions, grid, reach, resolve
from sharpvoxel.methods.deconvolution.settings import DeconvolutionSettings

METHOD = Method(
    name="deconvolution",
    command="deconvolve",
    title="Undo the scanner's blur in PET or SPECT, keeping the total activity",
    suffix="deconvolved",
    settings=DeconvolutionSettings,
    resolve=resolve,
    apply=apply,
    reach=reach,
    draft_reach=2,
    working_copies=lambda settings: 5 if settings.factor == 1 else 3.5,
    grid=grid,
    cautions=cautions,
    recommended={"PT": "deconvolution"},
)
