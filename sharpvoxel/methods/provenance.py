"""The record of how a result was made. A stored format: see docs/reference.md."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.image import Image
from sharpvoxel.methods.method import Method, Outcome
from sharpvoxel.version import __version__

FORMAT = "sharpvoxel-provenance"
FORMAT_VERSION = 1

Record = dict[str, Any]


def make_record(
    method: Method[Any], outcome: Outcome, image: Image, names: Sequence[str]
) -> Record:
    """`names` has one entry for each channel of `image`."""
    several = len(outcome.channel_settings) > 1
    each = {"channel_settings": [s.keywords() for s in outcome.channel_settings]} if several else {}
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "sharpvoxel_version": __version__,
        "method": method.name,
        "settings": outcome.settings.keywords(),
        **each,
        "facts": outcome.facts,
        "remarks": list(outcome.remarks),
        "shape": list(image.shape),
        "spacing": list(image.spacing),
        "inputs": [
            {
                "name": name,
                "type": channel.dtype.name,
                "sha256": hashlib.sha256(np.ascontiguousarray(channel).data).hexdigest(),
            }
            for name, channel in zip(names, image.channels, strict=True)
        ],
    }


def parse_record(text: str) -> Record:
    try:
        record: Record = json.loads(text)
        ours, newer = record["format"] == FORMAT, record["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        ours = newer = False
    if not ours:
        raise InputError("This is not a SharpVoxel provenance record, or it is damaged.")
    if newer:
        raise InputError("This record was written by a newer SharpVoxel. Update to read it.")
    return record
