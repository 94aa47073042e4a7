"""What Slicer shows about a module in its menus, its module finder and its Help section."""

from __future__ import annotations

import html
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sharpvoxel.homepage import HOMEPAGE
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel import manual

# The module finder searches only titles, so each title ends with the words that people look for.
_KEYWORDS_AND_PAGE = {
    "AnisotropicFilter": (_("denoise"), "anisotropic-filter.md"),
    "PartialVolumeTools": (_("upsample, isotropic"), "partial-volume-tools.md"),
    "EdgeDirectedInterp": (_("upsample"), "edge-directed-interp.md"),
}
titles: dict[str, str] = {}  # of the modules that are loaded, by name


def describe_module(module: Any, title: str, purpose: str, papers: Sequence[str]) -> None:
    name = Path(module.path).stem
    keywords, page = _KEYWORDS_AND_PAGE[name]
    titles[name] = title
    module.title = f"{title} (SharpVoxel: {keywords})"
    module.categories = ["Filtering.SharpVoxel"]
    module.contributors = ["SharpVoxel contributors"]
    paragraphs = (
        purpose,
        _link(page),
        _("This is research software, not a certified medical device."),
    )
    module.helpText = "".join(f"<p>{text}</p>" for text in paragraphs)
    module.acknowledgementText = f"<p>{_('The methods follow:')}</p>" + "".join(
        f"<p>{paper}</p>" for paper in papers
    )


def _link(page: str) -> str:
    """To the published page, or else to the copy that came with the modules."""
    address = f"{HOMEPAGE}/blob/main/docs/{page}" if HOMEPAGE else (manual.FOLDER / page).as_uri()
    return f'<a href="{html.escape(address)}">{_("Read this module’s page in the manual.")}</a>'
