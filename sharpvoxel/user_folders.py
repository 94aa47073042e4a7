"""Where SharpVoxel keeps what it can make again."""

from __future__ import annotations

import os
import sys
from pathlib import Path


def cache_folder() -> Path:
    if root := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        return Path(root, "sharpvoxel")
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "sharpvoxel"
