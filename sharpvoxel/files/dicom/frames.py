"""One picture of a DICOM file, whichever of the many places its attributes are kept in."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sharpvoxel.headers import number
from sharpvoxel.image import Array

_CENTIMETRES = 3  # DICOM's code in an ultrasound region
_KINDS = {
    "phase": ("P", "PHASE"),
    "real": ("R", "REAL"),
    "imaginary": ("I", "IMAGINARY"),
    "water": ("W", "WATER"),
    "fat": ("F", "FAT"),
    "in phase": ("IP", "IN_PHASE"),
    "opposed phase": ("OP", "OUT_OF_PHASE", "OPP_PHASE"),
    "field map": ("B0", "FIELD_MAP"),
    "reversed phase encoding": ("REVERSED",),
    "ADC": ("ADC",),
    "FA": ("FA",),
}
_PLACES = "PlanePositionSequence", "PlanePositionVolumeSequence"
_GE_KINDS = {1: "PHASE", 2: "REAL", 3: "IMAGINARY"}


@dataclass(frozen=True, eq=False)
class Frame:
    path: Path
    dataset: Any
    index: int

    def get(self, group: str, name: str, default: Any = None) -> Any:
        """An enhanced file keeps most attributes in functional groups."""
        for holder in self._groups:
            for item in holder.get(group) or ():
                if item.get(name) is not None:
                    return item.get(name)
        return default if self.dataset.get(name) is None else self.dataset.get(name)

    @cached_property
    def _groups(self) -> list[Any]:
        own = self.dataset.get("PerFrameFunctionalGroupsSequence") or ()
        shared = self.dataset.get("SharedFunctionalGroupsSequence") or ()
        return [*([own[self.index]] if self.index < len(own) else []), *shared]

    @property
    def count(self) -> int:
        """Of the frames in its file."""
        return frame_count(self.dataset)

    @property
    def modality(self) -> str:
        return str(self.dataset.get("Modality") or "")

    @cached_property
    def image_type(self) -> set[str]:
        words = self.get("MRImageFrameTypeSequence", "FrameType") or self.dataset.get("ImageType")
        return {words} if isinstance(words, str) else set(words or ())

    @property
    def is_mosaic(self) -> bool:
        """Whether it holds a volume's slices as tiles, as Siemens and United Imaging save EPI."""
        is_grid = self.dataset.get("Manufacturer") == "UIH" and 0x00651051 in self.dataset
        return is_grid or ("MOSAIC" in self.image_type and self.count == 1)

    @property
    def is_upside_down(self) -> bool:
        """GE's epi_pepolar stores all, the odd or the even volumes with their rows reversed."""
        if "epi_pepolar" not in self._ge_sequence:
            return False
        instance = int(number(self.dataset.get("InstanceNumber")))
        is_odd = (instance - 1) // max(self._code(0x0021104F), 1) % 2 == 0
        return self._code(0x001910B3) in (1, 2 if is_odd else 3)

    @cached_property
    def kind(self) -> str:
        """Empty for a magnitude image."""
        if self.modality != "MR":
            return ""
        words = {*self.image_type, self.get("MRImageFrameTypeSequence", "ComplexImageComponent")}
        if str(self.dataset.get("Manufacturer")).startswith("GE"):
            words.add(self._kind_by_ge())
        return next((kind for kind, names in _KINDS.items() if words.intersection(names)), "")

    @property
    def echo_time(self) -> float:
        fallback = self.dataset.get("EchoTime")
        return round(number(self.get("MREchoSequence", "EffectiveEchoTime", fallback)), 3)

    @property
    def thickness(self) -> float:
        return number(self.get("PixelMeasuresSequence", "SliceThickness"))

    @cached_property
    def orientation(self) -> Array:
        cosines = self._placing("PlaneOrientationSequence", "ImageOrientationPatient")
        cosines = cosines or self.get("PlaneOrientationVolumeSequence", "ImageOrientationVolume")
        return np.array(cosines or (1, 0, 0, 0, 1, 0), float).reshape(2, 3)

    @cached_property
    def position(self) -> Array | None:
        place = self._placing("PlanePositionSequence", "ImagePositionPatient")
        place = place or self.get("PlanePositionVolumeSequence", "ImagePositionVolume")
        if height := self._height_in_file():
            return np.asarray(height * np.cross(*self.orientation) + (place or (0, 0, 0)), float)
        return np.array(place, float) if place else None

    @cached_property
    def pixel_size(self) -> tuple[float, float]:
        """Between columns and between rows. Ultrasound has it only in its table of regions."""
        for region in self.dataset.get("SequenceOfUltrasoundRegions", ()):
            units = region.get("PhysicalUnitsXDirection"), region.get("PhysicalUnitsYDirection")
            if units == (_CENTIMETRES, _CENTIMETRES):
                return 10 * abs(region.PhysicalDeltaX), 10 * abs(region.PhysicalDeltaY)
        fallback = self.dataset.get("ImagerPixelSpacing") or (1, 1)
        rows, columns = self.get("PixelMeasuresSequence", "PixelSpacing", fallback)
        return float(columns), float(rows)

    @property
    def order_in_time(self) -> tuple[float, ...]:
        """PET's instance numbers may start again in each frame."""
        names = "FrameReferenceTime", "ImageIndex", "InstanceNumber", "AcquisitionNumber"
        temporal = self.get("FrameContentSequence", "TemporalPositionIndex")
        numbers = map(number, (temporal, *map(self.dataset.get, names)))
        return *numbers, self.clock, self.index

    @property
    def clock(self) -> float:
        """When it was acquired, in seconds since midnight."""
        stamp = str(self.get("FrameContentSequence", "FrameAcquisitionDateTime", ""))[8:21]
        text = stamp or str(self.dataset.get("AcquisitionTime") or "").replace(":", "")
        return 3600 * number(text[:2]) + 60 * number(text[2:4]) + number(text[4:])

    @property
    def _ge_sequence(self) -> str:
        """The pulse sequence's two names."""
        names = (self.dataset[tag].value for tag in (0x0019109C, 0x0019109E) if tag in self.dataset)
        return " ".join(map(str, names)).lower()

    def _code(self, tag: int) -> int:
        """A small whole number in a private tag, whose type the file need not give."""
        value = self.dataset[tag].value if tag in self.dataset else -1
        if not isinstance(value, bytes):
            return int(number(value))
        is_binary = len(value) == 2
        return (
            int.from_bytes(value, "little") if is_binary else int(number(value.decode("latin-1")))
        )

    def _kind_by_ge(self) -> str:
        if self.is_upside_down:
            return "REVERSED"
        is_field_map = "b0map" in self._ge_sequence and self._code(0x00431030) == 0
        return "FIELD_MAP" if is_field_map else _GE_KINDS.get(self._code(0x0043102F), "")

    def _placing(self, group: str, name: str) -> Any:
        detectors = self.dataset.get("DetectorInformationSequence") or ()
        return self.get(group, name) or next((item.get(name) for item in detectors), None)

    def _height_in_file(self) -> float:
        """For a file that places only its first frame, such as a dose, a SPECT or a cone beam."""
        dataset = self.dataset
        if self.count == 1 or any(name in group for group in self._groups for name in _PLACES):
            return 0.0
        for name in ("GridFrameOffsetVector", "SliceLocationVector"):
            if offsets := dataset.get(name):
                return float(offsets[self.index]) - float(offsets[0])
        step = number(self.get("PixelMeasuresSequence", "SpacingBetweenSlices"))
        if slices := dataset.get("SliceVector"):
            return (int(slices[self.index]) - 1) * (step or self.thickness or 1)
        if self.modality == "NM" and "RECON TOMO" not in self.image_type:
            return 0.0
        if any(name in dataset for name in ("FrameTime", "FrameTimeVector", "CineRate")):
            return 0.0
        return self.index * (step or self.thickness * (self.modality in ("CT", "PT", "NM")))


def frame_count(dataset: Any) -> int:
    return max(int(number(dataset.get("NumberOfFrames"))), 1)
