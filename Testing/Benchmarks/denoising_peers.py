"""Other tools' denoisers, each as its own documentation would run it."""

import importlib.util

import numpy as np
from scipy import ndimage

HAS_ANTS = importlib.util.find_spec("ants") is not None


def ants_denoise(voxels, spacing):
    """DenoiseImage with its defaults. It takes no values below 0, so CT is shifted."""
    import ants

    shift = min(0, float(voxels.min()))
    image = ants.from_numpy(np.float32(voxels.T - shift), spacing=tuple(map(float, spacing[::-1])))
    model = "Gaussian" if shift else "Rician"
    return ants.denoise_image(image, noise_model=model).numpy().T + shift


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
