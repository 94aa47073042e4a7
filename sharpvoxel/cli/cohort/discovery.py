"""Finds the scans in a tree of folders."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sharpvoxel.cli.pipeline import Source
from sharpvoxel.errors import InputError
from sharpvoxel.files import slice_folders
from sharpvoxel.files.names import PLAIN_PICTURES, TIFF, VOXEL_HALVES, split_name
from sharpvoxel.files.reading import explained
from sharpvoxel.headers import is_dicom

_BIDS_ASIDE = ("code", "derivatives", "sourcedata", "stimuli")
_BIDS_LABELS = re.compile(r"sub-.*_(mask|dseg|defacemask)")


@dataclass(frozen=True)
class Found:
    """The output is named after `place`, and mirrors it from `anchor` down."""

    source: Source
    place: Path
    anchor: Path


def scans_in(given: Path, output_folder: Path) -> list[Found]:
    """What is no folder, or holds no scan, is returned as it is, for the reader to explain."""
    if given.name.upper() == "DICOMDIR":
        return scans_in(given.parent, output_folder)
    whole = [Found(Source(given), given, given.parent)]
    if not os.path.isdir(given):  # noqa: PTH112 - Path.is_dir raises for a name that is too long
        if split_name(given)[1] == ".zip":
            return _opened(whole[0]) or whole
        stacks = _stacks(given, [given], ()) if is_dicom(given) else []
        return _named(stacks, given.parent) or whole
    volumes, pictures, dicom = _sorted_files(given, output_folder)
    if series := _series_among(dicom):  # beside DICOM, pictures are a viewer's thumbnails
        volumes = [s for s in volumes if not s.members or split_name(s.members[0])[1] in TIFF]
    sources = [*volumes, *series] or pictures
    if len(sources) == 1 and sources[0].members:  # the folder is one scan, and names it
        return [
            Found(
                replace(sources[0], path=given if series else sources[0].path), given, given.parent
            )
        ]
    return [each for found in _named(sources, given) for each in _opened(found)] or whole


def _sorted_files(top: Path, output_folder: Path) -> tuple[list[Source], list[Source], list[Path]]:
    """Volumes, loose pictures and DICOM files."""
    volumes, pictures, dicom = [], [], []
    for folder, files in _walk(top, output_folder):
        slices = _slices(files or [])
        if slices or files is None:
            volumes.append(Source(folder, members=slices))
        for path in sorted(set(files or []) - set(slices)):
            stem, ending = split_name(path)
            if ending == ".dcm" or (ending in ("", ".img") and is_dicom(path)):
                dicom.append(path)
            elif ending in PLAIN_PICTURES:
                pictures.append(Source(path))
            elif ending and ending not in VOXEL_HALVES and not _BIDS_LABELS.fullmatch(stem):
                volumes.append(Source(path))
    return volumes, pictures, dicom


def _named(sources: Sequence[Source], anchor: Path) -> list[Found]:
    """Scans that share a folder or a file are numbered within it."""
    crowd, seen, found = Counter(source.path for source in sources), Counter[Path](), []
    for source in sources:
        place = source.path
        if crowd[place] > 1 or place == anchor:
            seen[place] += 1
            folder = place if place == anchor else place.with_name(split_name(place)[0])
            place = folder / f"series-{seen[place]}"
        found.append(Found(source, place, anchor))
    return found


def _opened(found: Found) -> list[Found]:
    """A zip counts for the series that it holds."""
    path = found.source.path
    if split_name(path)[1] != ".zip" or found.source.members:
        return [found]
    from sharpvoxel.files.dicom import archives

    try:
        with explained(path), archives.unpacked(path) as files:
            return _named(_stacks(path, files, ()), found.anchor)
    except InputError:
        return [found]


def _walk(top: Path, output_folder: Path) -> Iterator[tuple[Path, list[Path] | None]]:
    """Each folder with its files, or with None if it may not be read."""
    try:
        entries = sorted(path for path in top.iterdir() if not path.name.startswith("."))
        files = [path for path in entries if path.is_file() or not path.exists()]
    except OSError:
        yield top, None
        return
    yield top, files
    aside = _BIDS_ASIDE if top / "dataset_description.json" in files else ()
    for path in filter(Path.is_dir, entries):
        leads_back = path.is_symlink() and any(path.samefile(up) for up in path.parents)
        if path.name not in aside and path.resolve() != output_folder.resolve() and not leads_back:
            yield from _walk(path, output_folder)


def _slices(files: Sequence[Path]) -> list[Path]:
    """Numbered pictures make one volume, unless each is a stack of its own."""
    runs = slice_folders.numbered_runs(files)
    paths = [path for run in runs for path in run.values()]
    if paths and split_name(paths[0])[1] in TIFF:
        from sharpvoxel.files import tiff

        try:
            with explained(paths[0]):
                return paths * tiff.is_one_picture(paths[0])
        except InputError:
            return paths
    return paths


def _series_among(files: Sequence[Path]) -> list[Source]:
    """A series may lie in several folders, so files are sorted by what they say."""
    if not files:
        return []
    from sharpvoxel.files.dicom import catalog

    by_series, unnamed = defaultdict(list), defaultdict(list)
    for path in files:
        if uid := catalog.series_of(path):
            by_series[uid].append(path)
        else:
            unnamed[path.parent].append(path)
    # A file that is cut short must be seen by the series beside it.
    taken = {path.parent for members in by_series.values() for path in members}
    groups = [
        [*members, *(p for folder in {m.parent for m in members} for p in unnamed.get(folder, ()))]
        for members in by_series.values()
    ]
    sources = []
    for members in [*groups, *(paths for f, paths in unnamed.items() if f not in taken)]:
        folder = Path(os.path.commonpath([path.parent for path in members]))
        named = members[0] if len(members) == 1 else folder
        sources += _stacks(named, sorted(members), sorted(members))
    return sources


def _stacks(path: Path, files: Sequence[Path], members: Sequence[Path]) -> list[Source]:
    """One source for each stack in `files` that is no localizer."""
    from sharpvoxel.files.dicom import catalog

    try:
        with explained(path):
            stacks = catalog.stacks_in(path.parent, files)
    except InputError:
        return [Source(path, members=members)]
    return [Source(path, key, members) for key, stack in stacks.items() if not stack.is_reference]
