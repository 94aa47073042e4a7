"""What Slicer shows about a module in its menus and its Help section."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sharpvoxel.i18n import tr as _


def describe_module(module: Any, title: str, purpose: str, papers: Sequence[str]) -> None:
    module.title = title
    module.categories = ["Filtering.SharpVoxel"]
    module.contributors = ["SharpVoxel contributors"]
    module.helpText = (
        f"<p>{purpose}</p><p>{_('This is research software, not a certified medical device.')}</p>"
    )
    module.acknowledgementText = f"<p>{_('The methods follow:')}</p>" + "".join(
        f"<p>{paper}</p>" for paper in papers
    )
