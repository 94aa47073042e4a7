"""Marks text for translation. Outside desktop Slicer it stays in English."""

from __future__ import annotations

import re
import sys

_PLACEHOLDER = re.compile(r"\{[^{}]*\}")


def tr(text: str) -> str:
    """Import it as `_`, the name that Slicer's string extraction looks for."""
    i18n = sys.modules.get("slicer.i18n")
    if i18n is None:
        return text
    translated = str(i18n.translate(i18n.getContext(sys._getframe(1).f_code.co_filename), text))
    # A translated placeholder would make `format` fail.
    intact = sorted(_PLACEHOLDER.findall(translated)) == sorted(_PLACEHOLDER.findall(text))
    return translated if intact else text
