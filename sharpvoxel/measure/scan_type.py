"""What kind of scan an image is: as its source says, or as its voxels show where that is safe."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Image, finite_sample

TITLES = {"MR": _("MR"), "CT": _("CT"), "PT": _("PET or SPECT"), "US": _("Ultrasound")}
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
    values = finite_sample(image.channels[0], 20_000)
    if values.size and np.mean(np.abs(values + 1000) < 60) > 0.02:
        return ScanType("CT", _("its values fit Hounsfield units"))
    return ScanType()
