"""The record of how a result was made. A stored format: see docs/reference.md."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from sharpvoxel.engine.further_inputs import affine_of
from sharpvoxel.engine.method import Method, Outcome
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Image
from sharpvoxel.version import __version__

FORMAT = "sharpvoxel-provenance"
FORMAT_VERSION = 1

Record = dict[str, Any]


def make_record(
    method: Method[Any],
    outcome: Outcome,
    image: Image,
    inputs: Sequence[tuple[str, Sequence[Array]]],
) -> Record:
    """`inputs` has each input's name and its arrays: one, or one for each channel and frame.

    Those in `image.further` are listed after them.
    """
    record: Record = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "sharpvoxel_version": __version__,
        "method": method.name,
        "settings": outcome.settings.keywords(),
        "facts": outcome.facts,
        "remarks": list(outcome.remarks),
        "warnings": list(outcome.warnings),
        "shape": list(image.shape),
        "spacing": list(image.spacing),
        "inputs": [_describe(name, arrays) for name, arrays in inputs],
    }
    if image.further and method.further:
        record["inputs"][0] |= _placing(image)
        record["inputs"] += [
            _describe(other.name, other.channels) | {"role": method.further.name} | _placing(other)
            for other in image.further
        ]
    if len(outcome.channel_settings) > 1:
        record["channel_settings"] = [settings.keywords() for settings in outcome.channel_settings]
    return record


def _describe(name: str, arrays: Sequence[Array]) -> dict[str, str]:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return {"name": name, "type": arrays[0].dtype.name, "sha256": digest.hexdigest()}


def _placing(image: Image) -> dict[str, Any]:
    return {
        "shape": list(image.shape),
        "slice_thickness": image.slice_thickness,
        "affine": affine_of(image).tolist(),
    }


def chain_settings(record: Record) -> list[Any]:
    """The settings of each step that led to a result, in order."""
    return [step.get("settings") for step in (*record.get("earlier_steps", ()), record)]


def parse_record(text: str) -> Record:
    try:
        record: Record = json.loads(text)
        ours, newer = record["format"] == FORMAT, record["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        ours = newer = False
    if not ours:
        raise InputError(_("This is not a SharpVoxel provenance record, or it is damaged."))
    if newer:
        raise InputError(_("This record was written by a newer SharpVoxel. Update to read it."))
    return record
