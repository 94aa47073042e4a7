"""The files that belong beside a scan, and the acquisition fields of a BIDS sidecar."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from sharpvoxel.errors import InputError
from sharpvoxel.headers import Hints, number
from sharpvoxel.records.text_files import read_text

# What is not named here stays behind, since any other field may be about the patient.
_ACQUISITION = re.compile(
    r"""
    Modality | Manufacturer(sModelName)? | SoftwareVersions | MagneticFieldStrength | BodyPart
    | ImagingFrequency | ImageType | MRAcquisitionType | ScanningSequence | ScanOptions
    | Sequence(Variant|Name) | PulseSequence(Type|Name|Details) | NonlinearGradientCorrection
    | (Receive|Transmit)Coil(Name|ActiveElements) | CoilCombinationMethod | MatrixCoilMode
    | (Echo|Inversion|Repetition|Dwell|Delay|Mixing)Time\w* | TriggerDelayTime | DelayAfterTrigger
    | Echo(Number|TrainLength) | \w*FlipAngle | NegativeContrast | MT[A-Z]\w+ | Spoiling\w+
    | Slice(Thickness|Timing|EncodingDirection) | SpacingBetweenSlices | VolumeTiming
    | AcquisitionDuration | NumberOf(Averages|VolumesDiscardedBy\w+) | NumberShots
    | PhaseEncoding(Direction|Axis|Steps\w*) | FrequencyEncodingSteps | (Acquisition|Recon)MatrixPE
    | \w*EchoSpacing | \w*TotalReadoutTime | PixelBandwidth | BandwidthPerPixelPhaseEncode
    | WaterFatShift | PartialFourier\w* | Percent(PhaseFOV|Sampling) | (Base|Phase)Resolution
    | Parallel(Reduction|Acquisition)\w+ | MultibandAccelerationFactor | PhaseOversampling
    | DiffusionScheme | B0Field(Identifier|Source) | ShimSetting | TaskName | Units | SkullStripped
    | ArterialSpinLabelingType | PostLabelingDelay | Labeling(Duration|Efficiency|Pulse\w+)
    | BackgroundSuppression\w* | BolusCutOff\w+ | M0(Type|Estimate) | TotalAcquiredPairs
    | VascularCrushing\w* | P?C?ASLType | AcquisitionVoxelSize | LookLocker
    | Tracer(Name|Radionuclide) | Radiopharmaceutical | Radionuclide\w+ | ModeOfAdministration
    | (Injected(Radioactivity|Mass)|SpecificRadioactivity|MolarActivity)(Units)?
    | ScanStart | Injection(Start|End) | Frame(TimesStart|Duration|ReferenceTime)
    | AcquisitionMode | ImageDecayCorrect(ed|ionTime) | Decay(Correction\w*|Factor)
    | AttenuationCorrection\w* | Scatter(Fraction|CorrectionMethod) | DoseCalibrationFactor
    | Recon(Method|Filter)\w+ | ReconstructionMethod | ConvolutionKernel
    | KVP | XRay(Exposure|TubeCurrent) | ExposureTime
    """,
    re.VERBOSE,
)
_OF_SLICES = re.compile(r"Slice(Thickness|Timing)|SpacingBetweenSlices")
_OF_PHASE_LINES = re.compile(r"\w*EffectiveEchoSpacing|ReconMatrixPE|BandwidthPerPixelPhaseEncode")


def beside(folder: Path, stem: str, ending: str) -> list[Path]:
    """The files with this ending that apply to a scan, the nearest last.

    In a BIDS data set, one higher up applies if its name's parts are among the scan's.
    """
    endings = ending, f"{ending}s"

    def with_ending(place: Path) -> list[Path]:
        found = (p for p in place.glob("*.*") if p.suffix[1:].lower() in endings)
        return sorted(filter(Path.is_file, found))

    found = [path for path in with_ending(folder) if path.stem == stem]
    levels = [folder.absolute(), *folder.absolute().parents][:4]
    roots = [n for n, level in enumerate(levels) if (level / "dataset_description.json").is_file()]
    *entities, suffix = stem.split("_")
    for level in levels[: roots[0] + 1] if roots else ():
        for path in with_ending(level):
            *needed, kind = path.stem.split("_")
            if kind == suffix and set(needed) < set(entities):
                found.append(path)
    return found[::-1]


def read_sidecars(paths: Sequence[Path]) -> tuple[dict[str, Any], list[str]]:
    """The acquisition fields, and a warning for whatever could not be read."""
    fields: dict[str, Any] = {}
    warnings = []
    for path in paths:
        try:
            content = json.loads(read_text(path), strict=False, parse_constant=lambda _: None)
            found = acquisition_fields(content)
        except (InputError, ValueError, AttributeError, RecursionError) as error:
            where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
            warnings.append(f"{path.name} is no valid JSON{where}, so its fields were not used.")
            continue
        if garbled := [name for name, value in found.items() if "\ufffd" in str(value)]:
            warnings.append(f"{path.name} is not UTF-8, so {', '.join(garbled)} was left out.")
        fields |= {name: value for name, value in found.items() if name not in garbled}
    return fields, warnings


def acquisition_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if _ACQUISITION.fullmatch(name)}


def hints_in_sidecar(fields: Mapping[str, Any], hints: Hints) -> Hints:
    """`hints`, with what they leave open filled in."""
    modality = str(fields.get("Modality", "")).strip().upper()
    modality = {"MRI": "MR", "PET": "PT"}.get(modality, modality)
    return Hints(
        hints.modality or (modality if re.fullmatch("[A-Z]{2,16}", modality) else ""),
        hints.slice_thickness or max(number(fields.get("SliceThickness")), 0),
        hints.is_cine,
    )


def still_true(
    fields: Mapping[str, Any], changed: Collection[str], slice_axis: str
) -> dict[str, Any]:
    """After the axes named in `changed` were resampled or cropped."""
    slices = str(fields.get("SliceEncodingDirection", slice_axis))[:1]
    phase = str(fields.get("PhaseEncodingDirection", fields.get("PhaseEncodingAxis", "")))[:1]
    lines_changed = phase in changed if phase else bool(set(changed) - {slices})
    return {
        name: value
        for name, value in fields.items()
        if not (slices in changed and _OF_SLICES.fullmatch(name))
        and not (lines_changed and _OF_PHASE_LINES.fullmatch(name))
    }
