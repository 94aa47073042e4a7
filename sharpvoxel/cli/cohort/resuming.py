"""Decides from an output's record whether it is this very work."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path

from sharpvoxel.cli.pipeline import Task
from sharpvoxel.files import writing
from sharpvoxel.files.scan import Scan
from sharpvoxel.records.provenance import Record
from sharpvoxel.version import __version__


def work_key(task: Task, scan: Scan) -> str:
    """Changes with the steps, and with the content of any file that was read."""
    contents = [writing.checksum(path) for path in dict.fromkeys(scan.sources)]
    steps = [step.keywords() for step in task.steps]
    return _digest([contents, task.source.series, steps, task.keep_type])


def is_done(task: Task, key: str, earlier: Record) -> bool:
    if _key_in(earlier) != key or earlier.get("sharpvoxel_version") != __version__:
        return False
    files = {task.target.name: earlier.get("file_sha256"), **earlier.get("companions", {})}
    paths = {task.target.with_name(name): checksum for name, checksum in files.items()}
    return all(path.is_file() and writing.checksum(path) == paths[path] for path in paths)


def may_replace(task: Task, scan: Scan, key: str, earlier: Record) -> bool:
    """Whether the output is this same work, damaged or from another version."""
    if _key_in(earlier) == key:
        return True
    if not earlier or _key_in(earlier) != _key_by_dates(task, earlier):
        return False
    first_step = earlier.get("earlier_steps", [earlier])[0]
    then = first_step["inputs"][0]
    if (first_step["shape"], then["type"]) != ([*scan.voxels.shape[1:4]], scan.voxels.dtype.name):
        return True  # that version misread it, as it did mosaics
    # Another subject's file may have the same size and date.
    voxels = hashlib.sha256()
    for frame in scan.frames():
        for channel in frame.channels:
            voxels.update(channel.tobytes())
    return bool(then["sha256"] == voxels.hexdigest())


def _key_by_dates(task: Task, earlier: Record) -> str:
    """As version 0.1 made it."""
    path = task.source.path
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    stamps = [(s.st_size, s.st_mtime_ns) for s in map(Path.stat, filter(Path.is_file, files))]
    steps = [step.keywords() for step in task.steps]
    return _digest([earlier.get("sharpvoxel_version"), stamps, steps, task.keep_type])


def _key_in(record: Record) -> object:
    batch = record.get("batch")
    return batch.get("key") if isinstance(batch, dict) else None


def _digest(values: object) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()
