"""Slicer's own readers put a written file where its scan was."""

import numpy as np
import pytest
import slicer

from sharpvoxel.files.writing import write_scan
from sharpvoxel.scene.nodes import kinds, volumes
from Testing.files.samples import SCANS, WRITABLE_AS

PLAIN = [
    (k, e)
    for k, e in WRITABLE_AS
    if not SCANS[k].times and (k, e) != ("dwi", ".nii.gz") and e not in (".png", ".tif", ".tiff")
]


@pytest.mark.parametrize(("kind", "ending"), PLAIN)
def test_slicer_opens_it_in_place(scene, tmp_path, kind, ending):
    write_scan(path := tmp_path / f"a{ending}", scan := SCANS[kind], {})
    node = (
        slicer.app.applicationLogic()
        .GetModuleLogic("Volumes")
        .AddArchetypeVolume(str(path), "a", 0)
    )
    np.testing.assert_array_equal(
        slicer.util.arrayFromVolume(node).squeeze(), scan.voxels.squeeze()
    )
    np.testing.assert_allclose(volumes.Geometry.of(node).ijk_to_ras, scan.ijk_to_ras, atol=1e-4)
    if scan.gradients:
        tables = kinds.Kind.of(node).gradients, scan.gradients
        np.testing.assert_allclose(*(t.directions @ t.frame.T for t in tables), atol=1e-6)
        np.testing.assert_allclose(*(t.b_values for t in tables))


@pytest.mark.parametrize("kind", ["series", "colour cine"])
def test_slicer_opens_a_series_as_a_sequence(scene, tmp_path, kind):
    write_scan(path := tmp_path / "a.seq.nrrd", scan := SCANS[kind], {})
    sequence = slicer.app.applicationLogic().GetModuleLogic("Sequences").AddSequence(str(path))
    assert tuple(map(sequence.GetNthIndexValue, range(3))) == scan.times
    np.testing.assert_array_equal(
        slicer.util.arrayFromVolume(sequence.GetNthDataNode(2)).squeeze(), scan.voxels[2].squeeze()
    )
