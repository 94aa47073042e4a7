"""What kind of scan an image is: as its source says, or as its voxels show where that is safe."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Image, finite_sample
from sharpvoxel.measure.noise import measure_noise
from sharpvoxel.measure.windows import sample_windows

TITLES = {"MR": _("MR"), "CT": _("CT"), "PT": _("PET or SPECT"), "US": _("Ultrasound")}
_FEWEST_WINDOWS = 30
_ALIKE = {"NM": "PT", "IVUS": "US"}


@dataclass(frozen=True)
class ScanType:
    """`code` is a key of `TITLES`, or empty. An inferred one has the `reason` for it."""

    code: str = ""
    reason: str = ""

    @property
    def title(self) -> str:
        return TITLES.get(self.code, _("Unknown"))

    @property
    def unit(self) -> str:
        """Empty where the type does not tell, as between Bq/ml and SUV."""
        return "HU" if self.code == "CT" else ""

    def assumption(self) -> str:
        """A sentence for the user; empty where nothing had to be assumed."""
        if self.reason:
            return _("Taken for {type}, since {reason}.").format(
                type=self.title, reason=self.reason
            )
        return "" if self.code else _("The scan type is unknown, so none was assumed.")


def stated_type(modality: str) -> str:
    """The code for a DICOM modality, or empty for one that is none of ours."""
    code = _ALIKE.get(modality, modality)
    return code if code in TITLES else ""


def scan_type(image: Image) -> ScanType:
    """Quick, and needs no Numba."""
    if image.modality:
        return ScanType(stated_type(image.modality))
    return image.remembered("scan type", _inferred)


def _inferred(image: Image) -> ScanType:
    is_color = len(image.channels) in (3, 4) and image.channels[0].dtype == np.uint8
    windows = None if is_color else sample_windows(image, 0)
    if windows is None or len(windows.values) < _FEWEST_WINDOWS:
        return ScanType()
    values = finite_sample(image.channels[0], 20_000)
    if _fits_hounsfield_units(values, windows.means):
        return ScanType("CT", _("its values fit Hounsfield units"))
    if values.min() < 0:
        return ScanType()
    if _has_counting_noise(windows.values):
        return ScanType("PT", _("its noise grows with the signal and has no floor"))
    if measure_noise(image).rician:
        return ScanType("MR", _("its dark parts show MR's noise floor"))
    # Ultrasound has 8 bits, PET has larger pixels, and some CT is stored with air at 0.
    top = np.percentile(values, 99)
    if (
        len(image.long_axes) == 3
        and image.channels[0].dtype.kind in "iu"
        and image.channels[0].dtype.itemsize > 1
        and sorted(image.spacing)[1] < 2
        and np.mean(values < 0.1 * top) > 0.05
        and not _may_be_shifted_ct(values - 1024, windows.means - 1024)
    ):
        return ScanType("MR", _("it is a magnitude volume that fits no other type"))
    return ScanType()


def _may_be_shifted_ct(values: Array, local_means: Array) -> bool:
    """MR's background passes for air too, but few of its tissues lie where CT's do."""
    soft, matter = np.count_nonzero(np.abs(values) < 200), np.count_nonzero(values > -940)
    return bool(soft > 0.25 * matter) and _fits_hounsfield_units(values, local_means)


def _fits_hounsfield_units(values: Array, local_means: Array) -> bool:
    """Peaks at air and soft tissue, or in a crop at fat and muscle.

    Phase, ADC and subtraction images go below zero too, but they have no such peaks.
    """

    def share(of: Array, low: float, high: float) -> float:
        return float(np.mean((of >= low) & (of < high)))

    if (padding := values.min()) < -1100:
        values = values[values > padding] if values.max() > padding else values
    air, soft = share(values, -1060, -940), share(values, -200, 200)
    beside_air = share(values, -800, -680), share(values, -1300, -1180), share(values, 940, 1060)
    if air > max(0.01, 2 * max(beside_air)) and soft > 0.03 and air + soft > 0.4:
        return True
    fat, between, muscle = (share(local_means, at - 25, at + 25) for at in (-95, -25, 45))
    return soft > 0.7 and min(fat, muscle) > max(0.04, between)


def _has_counting_noise(windows: Array) -> bool:
    """Whether the grain keeps growing with the signal, from the faintest scatter to the organs.

    In coarse MR, ghosts and anatomy feign that, but its faint voxels take only a few values.
    """
    means = windows.mean(axis=(1, 2))
    faint = windows[means <= np.percentile(means, 30)][:1000, 0, 0]
    if len(np.unique(faint)) < 0.6 * len(faint):
        return False
    grain = np.median(np.abs(np.diff(np.diff(windows, axis=1), axis=2)), axis=(1, 2))
    bands = np.digitize(means, np.percentile(means, 99) * 3.0 ** np.arange(-4, 0))
    if np.bincount(bands, minlength=5).min() < 0.02 * len(means):
        return False
    typical = np.array([np.median(grain[bands == band]) for band in range(5)])
    return bool(np.all(typical[1:] > 1.4 * typical[:-1]))
