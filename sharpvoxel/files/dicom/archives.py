"""A zip of DICOM files."""

from __future__ import annotations

import contextlib
import re
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from sharpvoxel.errors import InputError
from sharpvoxel.files import staging
from sharpvoxel.headers import starts_as_dicom

_MOST_FILES = 200_000
_MOST_GROWTH = 200  # scans shrink by 2 to 10; only blank ones come near this
_ALWAYS_ALLOWED = 100e6


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[list[Path]]:
    """In the order of their names. No member chooses where it goes, or is larger than it says."""
    with zipfile.ZipFile(path) as archive, staging.plain_folder() as folder:
        members = sorted(archive.infolist(), key=lambda member: PurePosixPath(member.filename))
        if any(member.flag_bits & 1 for member in members):
            raise InputError(f"{path} has a password. Unpack it, and choose the folder.")
        if any(member.compress_type not in (0, zipfile.ZIP_DEFLATED) for member in members):
            raise InputError(
                f"{path} is packed in an unusual way. Unpack it, and choose the folder."
            )
        size = sum(member.file_size for member in members)
        most = max(_ALWAYS_ALLOWED, _MOST_GROWTH * path.stat().st_size)
        if len(members) > _MOST_FILES or size > min(most, shutil.disk_usage(folder).free / 2):
            raise InputError(
                f"{path} is too large to unpack here ({len(members):,} files, {size:,} bytes). "
                "Unpack it yourself, and choose a series' folder."
            )
        files = []
        for index, member in enumerate(members):
            with archive.open(member) as packed:
                if not starts_as_dicom(start := packed.read(132)):
                    continue
                name = re.sub(r"[^\w.]", "_", PurePosixPath(member.filename).name, flags=re.ASCII)
                files.append(folder / f"{index}_{name[-60:]}")
                with files[-1].open("xb") as file:
                    file.write(start)
                    shutil.copyfileobj(packed, file)
        try:
            yield files
        except InputError as error:
            place = rf"{re.escape(str(folder))}.\d+_"
            error.args = (re.sub(place, lambda _: f"{path}: ", str(error)),)
            raise
