"""Named settings in a file, and as a command. A stored format: see docs/reference.md."""

from __future__ import annotations

import json
import re
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sharpvoxel.engine.method import Method
from sharpvoxel.engine.settings import Settings
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.methods import all_methods, method_offering
from sharpvoxel.records import provenance
from sharpvoxel.records.atomic_writes import write_bytes
from sharpvoxel.records.text_files import read_text

FORMAT = "sharpvoxel-preset"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Step:
    method: Method[Any]
    settings: Settings

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel to a cluster's worker as plain values."""
        return Step.from_keywords, (self.keywords(),)

    @classmethod
    def from_keywords(cls, keywords: Any) -> Step:
        if not isinstance(keywords, dict) or "method" not in keywords:
            raise InputError(_('Each step must name its method, as in {"method": "smoothed"}.'))
        method = method_offering(all_methods(), keywords["method"] or "")
        return cls(method, method.settings.from_keywords(keywords))

    def keywords(self) -> dict[str, Any]:
        """The method, and the settings that differ from their defaults."""
        specs, values = self.settings.specs(), self.settings.keywords()
        return {k: v for k, v in values.items() if k == "method" or v != specs[k].default}

    def as_command(
        self, source: str, target: str, keep_type: bool, further: Sequence[str] = ()
    ) -> str:
        words = ["sharpvoxel", self.method.command, *["--keep-type"] * keep_type]
        for name, value in self.keywords().items():
            flag = name.replace("_", "-")
            if isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
            else:
                words.append(
                    f"--{flag}={','.join(map(str, value)) if isinstance(value, tuple) else value}"
                )
        if further and self.method.further and self.method.works_alone:
            words, further = [*words, f"--{self.method.further.name}={further[0]}"], ()
        quote = _quote_for_cmd if sys.platform == "win32" else shlex.quote
        return " ".join(map(quote, [*words, "--", source, *further, target]))


def _quote_for_cmd(word: str) -> str:
    """Windows' cmd knows only double quotes, which no name there may hold. Even in them, it would
    expand %NAME%."""
    if re.fullmatch(r"[\w.:/\\=+-]+", word):
        return word
    parts = (re.sub(r"\\+$", r"\g<0>\g<0>", part) for part in word.replace('"', "").split("%"))
    return "^%".join(f'"{part}"' for part in parts)


def _whole_number(text: str) -> float:
    """One that is too long for a float reads as infinite, which every setting refuses by name."""
    return int(text) if len(text) < 300 else float(text)


def save_preset(path: Path, name: str, steps: Sequence[Step]) -> None:
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, "name": name}
    text = json.dumps(content | {"steps": [step.keywords() for step in steps]}, indent=2)
    write_bytes(path, f"{text}\n".encode())


def load_preset(path: Path) -> list[Step]:
    """The steps of a preset. A provenance record serves as a preset of what made its result."""
    try:
        content = json.loads(read_text(path), parse_int=_whole_number)
    except json.JSONDecodeError as error:
        raise InputError(
            _("{path} is not valid JSON at line {lineno}: {msg}.").format(
                path=path, lineno=error.lineno, msg=error.msg
            )
        ) from None
    except RecursionError:
        content = None
    kind = content.get("format") if isinstance(content, dict) else None
    try:
        if kind == provenance.FORMAT:
            steps = provenance.chain_settings(provenance.parse_record(json.dumps(content)))
        elif kind != FORMAT:
            raise InputError(_("This is not a SharpVoxel preset. Save one from a module's panel."))
        elif not isinstance(content.get("format_version"), int | float):
            raise InputError(_('A preset needs a "format_version", as a number without quotes.'))
        elif content["format_version"] > FORMAT_VERSION:
            raise InputError(_("This preset was written by a newer SharpVoxel. Update to read it."))
        elif not isinstance(steps := content.get("steps"), list) or not steps:
            raise InputError(_('A preset needs a list of "steps".'))
        return [Step.from_keywords(step) for step in steps]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
