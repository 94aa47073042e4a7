"""Sorts DICOM files into series, and each series into the stacks that can be read as one scan."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pydicom

from sharpvoxel.errors import InputError, SeveralSeriesError
from sharpvoxel.files.dicom.frames import Frame, frame_count
from sharpvoxel.files.scan import DEFLATE, check_size, cut_short
from sharpvoxel.headers import hints_in_dicom, is_dicom

Item = TypeVar("Item")
_MOST_REFERENCE_PICTURES = 3


@dataclass(frozen=True)
class Stack:
    """`detail` tells it from the others of its series. One that `is_reference` is a localizer.

    `problem` is why it cannot be read, which matters only if it is chosen. A series' first stack
    has the numbers of its `siblings`.
    """

    frames: list[Frame]
    detail: str = ""
    is_reference: bool = False
    warnings: tuple[str, ...] = ()
    problem: InputError | None = None
    siblings: tuple[str, ...] = ()

    @property
    def files(self) -> list[Path]:
        return list(dict.fromkeys(frame.path for frame in self.frames))

    def describe(self) -> str:
        first = self.frames[0]
        title = " ".join(str(first.dataset.get("SeriesDescription", "")).split())
        detail = f" ({self.detail})" if self.detail else ""
        return f"{first.modality} {title!r}{detail}, {len(self.files)} file(s)"


@dataclass(frozen=True)
class _File:
    path: Path
    dataset: Any
    has_pixels: bool

    @property
    def series(self) -> str:
        return str(self.dataset.get("SeriesInstanceUID", ""))

    @property
    def is_cut_short(self) -> bool:
        """Reports, spectra and vendors' private objects have no pixels either, but say so."""
        meta = getattr(self.dataset, "file_meta", {})
        kind = pydicom.uid.UID(str(meta.get("MediaStorageSOPClassUID", "")))
        is_image = "Image Storage" in kind.name or kind == pydicom.uid.RTDoseStorage
        is_stump = not len(self.dataset) and self.path.suffix.lower() in (".dcm", ".ima")
        return not self.has_pixels and (is_image or is_stump)


def stacks_in(source: Path, paths: Sequence[Path]) -> dict[str, Stack]:
    """By the number that `--series` takes.

    Series are counted as their first files come. A series' further stacks follow the last series.
    """
    files = [file for path in paths if (file := _read_header(path))]
    if list(paths) == [source] and not (files and files[0].has_pixels):
        raise _no_image(source, files)
    stumps = [file for file in files if file.is_cut_short]
    all_series = grouped((f for f in files if "Rows" in f.dataset), lambda file: file.series)
    if stumps and not any(file.has_pixels for file in files):
        raise cut_short(stumps[0].path)
    stacks, further = {}, dict[str, Stack]()
    for key, members in enumerate(all_series, start=1):
        if whole := _without_copies([file for file in members if file.has_pixels]):
            first, *rest = (_with_stumps(stack, stumps, files) for stack in _split(whole))
            numbers = range(start := len(all_series) + len(further) + 1, start + len(rest))
            further |= dict(zip(map(str, numbers), rest, strict=True))
            others = [str(n) for n in numbers if not further[str(n)].is_reference]
            stacks[str(key)] = replace(first, siblings=tuple(others))
    return stacks | further


def choose(source: Path, stacks: dict[str, Stack], series: str | None) -> Stack:
    main = [key for key, stack in stacks.items() if not stack.is_reference]
    if series not in stacks and ((series is not None and source.is_dir()) or len(main) > 1):
        raise SeveralSeriesError(source, {key: stack.describe() for key, stack in stacks.items()})
    stack = stacks[series if series in stacks else main[0]]
    if stack.problem:
        raise stack.problem
    notes = []
    if series is None and len(stacks) > 1:
        notes.append("The series' localizer or reference picture was left out.")
    if stack.siblings:
        numbers = ", ".join(stack.siblings)
        notes.append(f"This is one part of a series. The rest are read apart, as {numbers}.")
    return replace(stack, warnings=(*stack.warnings, *notes))


def series_of(path: Path) -> str | None:
    """Quickly; None where the file does not tell."""
    try:
        with warnings.catch_warnings(action="ignore"):
            dataset = pydicom.dcmread(
                path, stop_before_pixels=True, force=True, specific_tags=["SeriesInstanceUID"]
            )
            return str(dataset.SeriesInstanceUID)
    except Exception:  # noqa: BLE001 - pydicom has many ways to reject a file
        return None


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _read_header(path: Path) -> _File | None:
    if path.name.startswith("._"):  # macOS's notes on the file of that name
        return None
    with path.open("rb") as file:
        if not is_dicom(path):
            is_stump = path.suffix.lower() == ".dcm" and not any(file.read(128))
            return _File(path, pydicom.Dataset(), False) if is_stump else None
        try:
            dataset: Any = pydicom.dcmread(file, stop_before_pixels=True, force=True)
            syntax = dataset.file_meta.get("TransferSyntaxUID")
            is_deflated = syntax == pydicom.uid.DeflatedExplicitVRLittleEndian
            has_pixels = "BitsAllocated" in dataset and (is_deflated or len(file.read(9)) > 8)
            return _File(path, dataset, has_pixels and "Rows" in dataset)
        except Exception:  # noqa: BLE001 - pydicom has many ways to reject a file
            dataset = pydicom.Dataset()
    try:
        dataset.file_meta = pydicom.filereader.read_file_meta_info(path)
    except Exception:  # noqa: BLE001
        dataset.file_meta = pydicom.dataset.FileMetaDataset()
    return _File(path, dataset, False)


def _no_image(path: Path, files: list[_File]) -> InputError:
    if not files:
        return InputError(
            f"{path} is no image that can be read. "
            "Use DICOM, NRRD, NIfTI, MetaImage, MGZ, PNG, JPEG or TIFF."
        )
    if files[0].is_cut_short:
        return cut_short(path)
    return InputError(f"{path} is a DICOM file that holds no image. Choose another.")


def _with_stumps(stack: Stack, stumps: list[_File], files: list[_File]) -> Stack:
    """A file that ends before it names its series may belong to any in its folder."""
    series = str(stack.frames[0].dataset.get("SeriesInstanceUID", ""))
    folders = {path.parent for path in stack.files}
    for stump in stumps:
        is_near = stump.path.parent in folders and series.startswith(stump.series)
        near = {f.series for f in files if f.has_pixels and f.path.parent == stump.path.parent}
        if (stump.series and stump.series == series) or (is_near and len(near) == 1):
            advice = "Copy the series again, or remove that file if it is not needed."
            return replace(stack, problem=InputError(f"{stump.path} is cut short. {advice}"))
        if is_near:
            note = f"{stump.path.name} is cut short, and may be a slice of this series."
            stack = replace(stack, warnings=(*stack.warnings, note))
    return stack


def _without_copies(files: list[_File]) -> list[_File]:
    """An instance's UID alone does not tell a copy, since anonymisers may give all the same."""

    def label(file: _File) -> Hashable:
        names = "SOPInstanceUID", "InstanceNumber", "ImagePositionPatient", "TriggerTime"
        return tuple(str(file.dataset.get(name, "")) for name in names)

    def content(file: _File) -> Hashable:
        return hash(pydicom.dcmread(file.path, force=True).get("PixelData"))

    kept = []
    for alike in grouped(files, label):
        syntaxes = {file.dataset.file_meta.get("TransferSyntaxUID") for file in alike}
        differing = grouped(alike, content) if len(alike) > len(syntaxes) else [alike]
        kept += [copies[-1] for copies in differing]
    return kept


def _split(files: list[_File]) -> list[Stack]:
    """The largest first, and among those the magnitude and the first echo."""
    try:
        frames = [Frame(f.path, f.dataset, n) for f in files for n in range(_checked_count(f))]
    except InputError as problem:
        return [Stack([Frame(file.path, file.dataset, 0) for file in files], problem=problem)]
    planes: list[Frame] = []

    def plane(frame: Frame) -> Hashable:
        for known in planes:
            sizes = np.subtract(known.pixel_size, frame.pixel_size)
            if max(np.abs(known.orientation - frame.orientation).max(), *np.abs(sizes)) < 1e-3:
                return known
        planes.append(frame)
        return frame

    parts = grouped(frames, lambda frame: (plane(frame), _identity(frame)))
    stacks = [stack for part in parts for stack in _by_contrast(part)]
    stacks.sort(key=lambda s: (bool(s.frames[0].kind), -len(s.frames), s.frames[0].echo_time))
    most = max(len(stack.frames) for stack in stacks)
    return [
        replace(stack, is_reference=len(parts) > 1 and _is_reference(stack, most))
        for stack in stacks
    ]


def _identity(frame: Frame) -> Hashable:
    """What the frames of one scan share. Each cine is a scan of its own."""
    names = "Rows", "Columns", "SamplesPerPixel", "SOPClassUID", "SeriesNumber", "PatientID"
    is_cine = frame.count > 1 and hints_in_dicom(frame.dataset).is_cine
    return *(str(frame.dataset.get(name)) for name in names), is_cine and frame.path


def _is_reference(stack: Stack, most: int) -> bool:
    count = len(stack.frames)
    is_marked = "LOCALIZER" in stack.frames[0].image_type
    return count < most and (is_marked or (count <= _MOST_REFERENCE_PICTURES and 2 * count < most))


def _by_contrast(frames: list[Frame]) -> list[Stack]:
    """Magnitude and phase, or echoes, are no points in time."""
    stacks, kinds = [], grouped(frames, lambda frame: frame.kind)
    for of_kind in kinds:
        echoes = grouped(of_kind, lambda frame: frame.echo_time)
        # An echo time may also drift from slice to slice, or differ for a DWI's baseline.
        covered = {(len(echo), len({str(frame.position) for frame in echo})) for echo in echoes}
        places = len({str(frame.position) for frame in of_kind})
        if len(covered) > 1 or covered.pop()[1] < places:
            echoes = [of_kind]
        for echo in echoes:
            details = [echo[0].kind or "magnitude"] * (len(kinds) > 1)
            details += [f"TE {echo[0].echo_time:g} ms"] * (len(echoes) > 1)
            stacks.append(Stack(echo, ", ".join(details)))
    return stacks


def _checked_count(file: _File) -> int:
    dataset, count = file.dataset, frame_count(file.dataset)
    syntax = dataset.file_meta.get("TransferSyntaxUID")
    is_packed = syntax and (
        not syntax.is_transfer_syntax or syntax.is_compressed or syntax.is_deflated
    )
    # JPEG can pack a blank frame far tighter than deflate.
    room = file.path.stat().st_size * (100 * DEFLATE if is_packed else 1)
    pixels = max(dataset.Rows * dataset.Columns, 1)
    if count > file.path.stat().st_size:
        raise cut_short(file.path, f": its header describes {count:,} frames")
    check_size(file.path, [math.ceil(count * pixels * dataset.BitsAllocated / 8)], 1, room)
    return count
