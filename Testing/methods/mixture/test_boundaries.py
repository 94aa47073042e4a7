import numpy as np
import pytest
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.compute import resampling
from sharpvoxel.compute.progress import Progress
from sharpvoxel.image import Grid, as_image
from sharpvoxel.measure import phantoms
from sharpvoxel.methods.mixture import METHOD
from sharpvoxel.methods.mixture.boundaries import boundary_map
from Testing.methods.mixture import reference
from Testing.scans import load_scan


@pytest.mark.parametrize("shape", [(30, 41), (9, 12, 21)])
def test_the_map_matches_the_reference(shape):
    values = np.random.default_rng(0).normal(0, 10, shape).astype("f4")
    blurred = resampling.resample(values, Grid.of(as_image(values)), resampling.gaussian(0.7))
    sides = np.ones(len(shape))
    found = boundary_map(values, list(range(len(shape))), sides, 5, Progress())
    assert 0.1 < found.mean() < 0.6
    assert np.mean(found != reference.boundary_map(blurred, sides, 5)) < 0.002


def test_in_textured_tissue_it_marks_the_boundaries_and_little_else():
    tissues, rng = phantoms.block_means(phantoms.lobed_object(2), (2, 2)), np.random.default_rng(0)
    texture = ndimage.gaussian_filter(rng.normal(0, 25, tissues.shape), 2)
    marked = sv.restore_mixture_sites(tissues + texture + rng.normal(0, 2, tissues.shape)).mixture
    edges = ndimage.morphological_gradient(tissues, 3) > 0
    assert edges[marked].mean() > 0.97
    assert ndimage.binary_dilation(marked, np.ones((3, 3)))[edges].mean() > 0.95


@pytest.mark.parametrize(
    ("name", "preset", "air", "most"),
    [
        ("mr_stroke_t1.nii.gz", "mri", 0, 0.3),
        ("ct_abdomen.nrrd", "ct", -300, 0.15),
        ("ct_sarcoma_noisy.nii.gz", "ct", -300, 0.15),
    ],
)
def test_a_real_scan_gets_its_preset_and_a_thin_map(name, preset, air, most):
    voxels, spacing = load_scan(name)
    voxels = voxels[len(voxels) // 2 :][:8]
    outcome = METHOD.run(as_image(voxels, spacing), METHOD.settings())
    assert outcome.settings.preset == preset
    assert 0.02 < outcome.labels[0][voxels > air].mean() < most


def test_pet_and_ultrasound_are_said_not_to_suit_before_the_run():
    for code, warned in (("PT", True), ("US", True), ("MR", False), ("CT", False)):
        assert (
            bool(METHOD.cautions(as_image(np.ones((4, 4)), modality=code), METHOD.settings()))
            == warned
        )
