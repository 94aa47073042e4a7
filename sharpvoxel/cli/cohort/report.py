"""A cohort's report.csv, and report.html, which is one file without scripts or links."""

from __future__ import annotations

import base64
import json
from collections import Counter
from collections.abc import Sequence
from html import escape
from pathlib import Path

from sharpvoxel.cli.cohort.job import Row
from sharpvoxel.cli.cohort.outliers import oddities
from sharpvoxel.files.names import printable
from sharpvoxel.records.atomic_writes import write_bytes
from sharpvoxel.records.presets import Step
from sharpvoxel.records.provenance import chain_settings
from sharpvoxel.records.text_files import write_csv
from sharpvoxel.version import __version__

_COLUMNS = ("input", "output", "status", "noise_before", "noise_after", "settings", "error")
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; \
style-src 'unsafe-inline'">
<title>SharpVoxel cohort report</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; background: #16181b; color: #e4e6e8;
  max-width: 1240px; margin: 0 auto; padding: 1em; overflow-wrap: anywhere }
section { background: #22252a; border-left: 4px solid #454b54; margin: 1em 0; padding: .6em 1em }
section.failed { border-color: #ff7b72 } section.unusual { border-color: #f0b849 }
h2 { font-size: 1.05em; margin: .2em 0 } p { margin: .3em 0 }
.failed .note { color: #ff9c95 } .unusual .note { color: #f0b849 }
.aside, figcaption, th { color: #a6adb6; font-size: .9em; font-weight: normal }
.panels { display: flex; flex-wrap: wrap; gap: 8px; align-items: flex-start; margin-top: .5em }
figure { margin: 0 } table { margin-left: .5em } th { text-align: left; padding-right: 1em }
td { text-align: right; font-variant-numeric: tabular-nums }
img { display: block; width: 280px; height: 280px; object-fit: contain; background: #000;
  image-rendering: pixelated }
</style></head><body><h1>SharpVoxel cohort report</h1>
"""
_GUIDE = (
    "Failures and unusual scans come first. Pictures show the middle slice. What was removed "
    "should look like noise, without anatomy. For an enlarged scan it is the difference from the "
    "nearest input voxel, and shows edges. Figures other than the noise are of that slice."
)


def write(folder: Path, rows: Sequence[Row]) -> None:
    write_csv(folder / "report.csv", [_COLUMNS, *map(_cells, rows)])
    write_bytes(folder / "report.html", _page(folder, rows).encode("utf-8", "replace"))


def _cells(row: Row) -> list[object]:
    if not row.record:
        return [row.name, "", row.status, "", "", "", row.error]
    noise = (row.record["batch"][name] for name in _COLUMNS[3:5])
    settings = json.dumps(chain_settings(row.record))
    return [row.name, printable(row.task.target), row.status, *noise, settings, ""]


def _page(folder: Path, rows: Sequence[Row]) -> str:
    def urgency(pair: tuple[Row, dict[str, float]]) -> tuple[object, ...]:
        row, odd = pair
        worst = max(odd.values(), default=0)
        return row.status != "failed", -worst, not row.record.get("warnings"), not row.glimpse

    pairs = sorted(zip(rows, oddities(rows), strict=True), key=urgency)
    counts = [f"{n} {status}" for status, n in Counter(row.status for row in rows).items()]
    unusual = sum(bool(odd) for _, odd in pairs)
    steps = ", then ".join(step.settings.method for step in rows[0].task.steps)
    summary = f"{', '.join(counts)}; {unusual} unusual. Steps: {steps}."
    return "\n".join(
        [
            f'{_HEAD}<p>{escape(summary)}</p><p class="aside">{_GUIDE}</p>',
            *(_section(folder, row, list(odd)) for row, odd in pairs),
            f'<p class="aside">SharpVoxel {__version__}. For research use.</p></body></html>\n',
        ]
    )


def _section(folder: Path, row: Row, odd: list[str]) -> str:
    notes = [row.error] if row.error else [*odd, *row.record.get("warnings", ())]
    style = "failed" if row.status == "failed" else "unusual" if notes and row.record else ""
    facts = [row.status, f"from {row.name}", *([row.glimpse.grid] if row.glimpse else [])]
    name = printable(row.task.target.relative_to(folder).as_posix())
    return "".join(
        [
            f'<section class="{style}"><h2>{escape(name)}</h2>',
            f'<p class="aside">{escape(" · ".join(facts))}</p>',
            *(f'<p class="note">{escape(printable(note))}</p>' for note in notes),
            _panels(row),
            "</section>",
        ]
    )


def _panels(row: Row) -> str:
    if not (seen := row.glimpse):
        return ""
    captions = (
        "Before",
        "After",
        f"Removed, from −{seen.removed_range:.3g} to +{seen.removed_range:.3g}",
    )
    pictures = (
        f'<figure><img alt="{caption}" src="data:image/png;base64,{png.decode()}">'
        f"<figcaption>{caption}</figcaption></figure>"
        for caption, png in zip(captions, map(base64.b64encode, seen.pictures), strict=True)
    )
    figures = {
        "Noise before": f"{row.record['batch']['noise_before']:.3g}",
        "Noise after": f"{row.record['batch']['noise_after']:.3g}",
        "Removed, RMS": f"{seen.removed:.3g}",
        "Shift in brightness": f"{seen.shift:+z.1%} of the window",
    }
    cells = (f"<tr><th>{name}</th><td>{value}</td></tr>" for name, value in figures.items())
    steps = map(Step.from_keywords, chain_settings(row.record))
    settings = " · ".join(line for step in steps for line in step.settings.summary())
    return (
        f'<div class="panels">{"".join(pictures)}<table>{"".join(cells)}</table></div>'
        f'<p class="aside">{escape(settings)}</p>'
    )
