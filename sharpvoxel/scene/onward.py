"""Carries a result out of its panel: to a segmentation on its grid, or to a file."""

from __future__ import annotations

import hashlib
import json
import tempfile
from collections.abc import Callable
from pathlib import Path

import slicer

from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.records import atomic_writes
from sharpvoxel.records.text_files import record_path
from sharpvoxel.scene.nodes import filing, regions, results, sequences, volumes
from sharpvoxel.scene.nodes.observing import Node

_CHUNK_BYTES = 1 << 24


def segmentation_for(result: Node, current: Node) -> Node:
    """One to paint on the result's grid. `current` is the one in Segment Editor, or None.

    Segments that were drawn on another grid of the same scan are copied, and never changed.
    """
    scene, role = (
        slicer.mrmlScene,
        slicer.vtkMRMLSegmentationNode.GetReferenceImageGeometryReferenceRole(),
    )
    drawn = bool(regions.segment_names(current))
    drawn_on = current.GetNodeReference(role) if drawn else None
    if volumes.has_voxels(drawn_on) and volumes.same_grid(drawn_on, result):
        return current
    node = current
    if current is None or drawn:
        name = scene.GenerateUniqueName(_("{name} segments").format(name=result.GetName()))
        node = scene.AddNewNodeByClass(regions.SEGMENTATION, name)
        node.CreateDefaultDisplayNodes()
        filing.file_beside(result, node, as_series=False)
    if drawn_on and results.first_source(drawn_on) is results.first_source(result):
        node.GetSegmentation().DeepCopy(current.GetSegmentation())
        node.SetAndObserveTransformNodeID(current.GetTransformNodeID())
        current.SetDisplayVisibility(False)
    node.SetReferenceImageGeometryParameterFromVolumeNode(result)
    return node


def start_saving(result: Node, path: Path) -> Callable[[Progress], None]:
    """Returns the part for a worker, which puts the NRRD file and its record in place together."""
    for node in slicer.util.getNodesByClass("vtkMRMLVolumeNode"):
        if (
            node is not result
            and not results.is_result(node)
            and volumes.file_of(node) == path.resolve()
        ):
            raise InputError(
                _(
                    "{path} is the file of “{name}”, which is never replaced. Choose another name."
                ).format(path=path, name=node.GetName())
            )
    record, whole = results.record_of(result), sequences.sequence_of(result) or result
    folder = tempfile.TemporaryDirectory(prefix="sharpvoxel-")
    draft = Path(folder.name, "result.nrrd" if whole is result else "result.seq.nrrd")
    storage = whole.CreateDefaultStorageNode()
    storage.UnRegister(None)
    storage.SetFileName(str(draft))
    storage.SetUseCompression(False)  # which would hold up the main thread
    if not storage.WriteData(whole):
        raise InputError(_("The result could not be written. Check the temporary folder's space."))

    def finish(progress: Progress) -> None:
        progress.begin(_("Saving"))
        digest = hashlib.sha256()
        with folder, draft.open("rb") as source, atomic_writes.writing(path) as files:
            target = files.open(path)
            while chunk := source.read(_CHUNK_BYTES):
                target.write(chunk)
                digest.update(chunk)
                progress.advance(source.tell() / draft.stat().st_size)
            text = json.dumps(record | {"file_sha256": digest.hexdigest()}, indent=2)
            files.open(record_path(path)).write(f"{text}\n".encode())

    return finish
