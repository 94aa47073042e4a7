"""Gathers what a check needs from the scene, and puts the volumes that it gives there."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import slicer

from sharpvoxel.checks.evidence import WINDOW_COLORS, Case, Check, Evidence
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, usual_range
from sharpvoxel.records.presets import Step
from sharpvoxel.scene.comparison.arrangements import Extras
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.comparison.places import Focus
from sharpvoxel.scene.comparison.views import View
from sharpvoxel.scene.nodes import (
    display,
    figures,
    filing,
    further_inputs,
    kinds,
    regions,
    results,
    scan_types,
    volumes,
)
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.parameters import Parameters
from sharpvoxel.scene.summary import role_of


def subjects(check: Check, parameters: Parameters) -> tuple[Node, ...]:
    """The input, and its result if the check needs one and there is one."""
    pair = parameters.last_pair() if "result" in check.needs else None
    return pair or (parameters.reference("Input"),)


def gather_case(check: Check, parameters: Parameters) -> Case:
    """It holds views on the scene's voxels, so that gathering takes no time."""
    original, *made = subjects(check, parameters)
    volumes.check_volumes([original])
    centre = COMPARISON.centre(original) if COMPARISON.possible else None
    case = Case(
        volumes.view_image([original]),
        parameters.methods,
        parameters.request().settings,
        gradients=kinds.Kind.of(original).gradients,
        focus=None if centre is None else regions.to_indices(original, centre[np.newaxis])[0],
        unit=scan_types.unit_of(original),
    )
    if "result" not in check.needs:
        return case
    if not made:
        raise InputError(
            _("“{name}” has no result yet. Press Apply first.").format(name=original.GetName())
        )
    (result,) = made
    case = _with_result(case, original, result)
    if "further" in check.needs:
        others = further_inputs.of_result(result)
        case = replace(case, original=further_inputs.attach(case.original, original, others))
    if "segments" in check.needs:
        node = parameters.reference("Segments")
        masks = _masks(original, node)
        own = "threshold" in check.needs and not volumes.same_grid(original, result)
        case = replace(case, segments=masks, result_segments=_masks(result, node) if own else masks)
    if "line" in check.needs:
        points = slicer.util.arrayFromMarkupsControlPoints(parameters.reference("Line"), world=True)
        if len(points) < 2:
            raise InputError(_("The line needs both of its ends."))
        case = replace(case, line=regions.to_indices(original, points))
    if "reference" in check.needs:
        if (reference := parameters.reference("Reference")) is None:
            raise InputError(
                _("Choose the reference volume: the truth that the result should match.")
            )
        volumes.check_volumes([reference])
        volumes.check_same_grid(result, reference)
        case = replace(case, reference=volumes.channels_of(reference)[0])
    return case


def _with_result(case: Case, original: Node, result: Node) -> Case:
    others = [
        node
        for node in results.companions_of(result)
        if results.source_of(node) not in (None, original)
    ]
    record = results.record_of(result)
    return replace(
        case,
        original=volumes.view_image([original, *map(results.source_of, others)]),
        result=volumes.view_image([result, *others]),
        grid=volumes.grid_between(original, result),
        facts=record["facts"],
        made_with=Step.from_keywords(record["settings"]).settings,
        role=role_of(result),
    )


def _masks(volume: Node, segmentation: Node) -> dict[str, Array]:
    """Numbered, since two segments may share a name."""
    return {
        f"{number}. {name}": regions.segment_mask(volume, segmentation, key)
        for number, (key, name) in enumerate(regions.segment_names(segmentation).items(), 1)
    }


def add_line(view: View) -> Node:
    """A line across the middle of a view, for the user to drag."""
    to_world = slicer.util.arrayFromVTKMatrix(view.slice_node.GetXYToRAS())
    width, height, _depth = view.slice_node.GetDimensions()
    reach = 0.25 * min(width, height)
    line = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsLineNode", _("Profile"))
    line.CreateDefaultDisplayNodes()
    line.GetDisplayNode().PropertiesLabelVisibilityOff()
    for side in (-reach, reach):
        line.AddControlPointWorld((to_world @ (width / 2 + side, height / 2, 0, 1))[:3])
    return line


def keep_volumes(evidence: Evidence, scan: Node) -> dict[str, Node]:
    """Ordinary nodes beside the scan, by name. Those from the same check before are used again."""
    kept, place = {}, volumes.Geometry.of(scan)
    for name, voxels in evidence.volumes.items():
        key, like_scan = f"{evidence.title}/{name}", name in evidence.like_scan
        if node := figures.find(kinds.SCALAR.class_name, key, [scan]):
            volumes.write_volume(node, voxels, place)
        else:
            node = volumes.add_volume(f"{scan.GetName()}: {name}", voxels, place, like=scan)
            figures.mark(node, key, [scan])
            filing.file_beside(scan, node, as_series=False)
        if like_scan:
            filing.copy_meaning(scan, node, same_slices=True)
        else:
            low, high = usual_range(voxels)
            display.draw_plainly(node, min(low, 0), high if high > min(low, 0) else 1)
        kept[name] = node
    return kept


def evidence_extras(evidence: Evidence, about: Sequence[Node]) -> Extras:
    scan, place = about[0], volumes.Geometry.of(about[0])
    pictures = {
        caption: volumes.add_temporary(caption, voxels, place, kinds.RGB)
        for caption, voxels in evidence.pictures.items()
    }
    for node in pictures.values():
        display.set_window(node, 0, 255)
    temporary, windows, labels, focus = list(pictures.values()), None, None, None
    if evidence.windows is not None:
        windows = volumes.add_temporary(_("Windows"), evidence.windows, place, kinds.LABELS)
        temporary += [windows, _color_windows(windows, int(evidence.windows.max()))]
        focus = Focus.on(scan, evidence.windows, small=True)
    if evidence.result_labels is not None:
        on_result = volumes.Geometry.of(about[-1])
        values = evidence.result_labels.astype(np.uint8, copy=False)
        labels = volumes.add_temporary(evidence.title, values, on_result, kinds.LABELS)
        temporary.append(labels)
    kept = keep_volumes(evidence, scan)
    return Extras(
        pictures | kept,
        like_scan=[kept[name] for name in evidence.like_scan],
        windows=windows,
        labels=labels,
        figure=figures.add_figure(evidence, about),
        focus=focus,
        temporary=temporary,
    )


def _color_windows(windows: Node, count: int) -> Node:
    table = slicer.vtkMRMLColorTableNode()
    table.SetTypeToUser()
    table.SetNumberOfColors(count + 1)
    table.SetColor(0, 0, 0, 0, 0)
    for label, color in zip(range(1, count + 1), itertools.cycle(WINDOW_COLORS.values())):
        table.SetColor(label, *color, 1)
    table.SaveWithSceneOff()
    windows.GetDisplayNode().SetAndObserveColorNodeID(slicer.mrmlScene.AddNode(table).GetID())
    return table
