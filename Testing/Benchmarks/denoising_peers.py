"""Other tools' denoisers, each as its own documentation would run it."""

import importlib.util
import shutil
import subprocess
import tempfile
from pathlib import Path

import nibabel as nib
import numpy as np
from scipy import fft, ndimage

HAS_ANTS = importlib.util.find_spec("ants") is not None
HAS_BM4D = importlib.util.find_spec("bm4d") is not None
HAS_MRTRIX = shutil.which("dwidenoise") is not None


def ants_denoise(voxels, spacing):
    """DenoiseImage with its defaults. It takes no values below 0, so CT is shifted."""
    import ants

    shift = min(0, float(voxels.min()))
    image = ants.from_numpy(np.float32(voxels.T - shift), spacing=tuple(map(float, spacing[::-1])))
    model = "Gaussian" if shift else "Rician"
    return ants.denoise_image(image, noise_model=model).numpy().T + shift


def bm4d_told_the_noise(voxels, noise, tissue, gains=1):
    """It measures nothing itself, so it gets the spectrum of the true noise, and its map."""
    import bm4d

    vars(np).setdefault("trapz", np.trapezoid)  # bm4d 4.2 calls it by a name that NumPy has dropped
    power = np.abs(fft.fftn(noise / gains * tissue)) ** 2 / tissue.mean()
    spectrum = ndimage.gaussian_filter(power, np.divide(power.shape, 32), mode="wrap")
    scale = np.ptp(voxels / gains)
    return bm4d.bm4d(voxels / gains / scale, spectrum / scale**2) * scale * gains


def mrtrix_denoise(series):
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.nii"), Path(folder, "out.nii")
        nib.save(nib.Nifti1Image(np.float32(series.T), np.eye(4)), source)
        subprocess.run(["dwidenoise", "-quiet", source, target], check=True)
        return np.array(nib.load(target, mmap=False).dataobj).T


def dipy_means(voxels, _spacing):
    from dipy.denoise.nlmeans import nlmeans
    from dipy.denoise.noise_estimate import estimate_sigma

    shift = min(0, float(voxels.min()))
    sigma = float(estimate_sigma(voxels - shift)[0])
    return nlmeans(voxels - shift, sigma, block_radius=2, method="classic", rician=False) + shift


def dipy_mppca(series):
    from dipy.denoise.localpca import mppca

    return np.moveaxis(mppca(np.moveaxis(series, 0, -1), patch_radius=2), -1, 0)


def gaussians(voxels, spacing):
    widths = np.outer([0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.3], np.divide(min(spacing), spacing))
    return [ndimage.gaussian_filter(voxels, width) for width in widths]
