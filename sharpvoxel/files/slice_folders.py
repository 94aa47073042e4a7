"""A folder of numbered pictures, one for each slice, as micro-CT and microscopes write them."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.files.names import PLAIN_PICTURES, TIFF, split_name
from sharpvoxel.files.scan import Scan, check_size


def numbered_runs(files: Iterable[Path]) -> list[dict[int, Path]]:
    """Pictures whose names differ only in their last number, the longest run first."""
    runs: dict[tuple[str, ...], dict[int, Path]] = defaultdict(dict)
    for path in files:
        stem, ending = split_name(path)
        match = re.fullmatch(r"((?!\.).*?)(\d+)(\D*)", stem)
        if match and ending in (*TIFF, *PLAIN_PICTURES):
            runs[match[1], match[3], ending][int(match[2])] = path
    found = (dict(sorted(run.items())) for run in runs.values() if len(run) > 1)
    return sorted(found, key=len, reverse=True)


def read(folder: Path, runs: list[dict[int, Path]], read_file: Callable[[Path], Scan]) -> Scan:
    run = runs[0]
    if len(runs) > 1 and 2 * len(runs[1]) > len(run):
        first, second = (next(iter(each.values())).name for each in runs[:2])
        raise InputError(
            f"{folder} holds several runs of pictures, such as {first} and {second}. Put one in a "
            "folder of its own."
        )
    step = np.diff(list(run)).min()
    for before, after in itertools.pairwise(run):
        if after - before != step:
            raise InputError(
                f"A slice is missing from {folder}, between {run[before].name} and "
                f"{run[after].name}. Copy all the slices again."
            )
    paths = list(run.values())
    scan = read_file(paths[0])
    check_size(folder, [len(paths), scan.voxels.size], scan.voxels.itemsize)
    planes = [scan.voxels, *(read_file(path).voxels for path in paths[1:])]
    for path, plane in zip(paths, planes, strict=True):
        if plane.shape[:4] != (1, 1, *planes[0].shape[2:4]) or plane.dtype != planes[0].dtype:
            raise InputError(
                f"{path} is not one slice of the size and type of {paths[0].name}. Name one file, "
                "or keep only slices in the folder."
            )
    voxels = np.concatenate(np.broadcast_arrays(*planes), axis=1)  # a colour run may have grey ones
    matrix = scan.ijk_to_ras.copy()
    matrix[2, 2] = scan.spacing[0]
    return replace(
        scan, voxels=voxels, ijk_to_ras=matrix, is_color=voxels.shape[-1] == 3, sources=tuple(paths)
    ).warning(f"Pictures give no slice spacing. It was taken as the pixels' {matrix[2, 2]:.4g} mm.")
